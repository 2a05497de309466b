"""Reading a DALI line, one address at a time. Ingest takes the readings like any device's."""

import time
from contextlib import ExitStack

import msgspec
from dali.exceptions import DALIError

from lumenwatch.errors import RetryableError
from lumenwatch.jobs.job import Context
from lumenwatch.settings import Source
from lumenwatch.sources import dali_interfaces
from lumenwatch.sources.dali import ADDRESSES, Line

_LONGEST_PAUSE_S = 10  # the broker must hear from us


class DaliJob:
    def __init__(self, source: Source, number: int, context: Context) -> None:
        self._source, self._mqtt = source, context.mqtt(f"dali{number}")
        self._connection = ExitStack()
        self._line: Line | None = None
        self._left: list[int] = []  # of this round's addresses
        self._round_at = 0.0

    def run(self, now: float) -> float:
        self._mqtt.poll(0.5 if self._mqtt.problem else 0)
        if self._mqtt.problem:  # ingest tells the operator
            return 0
        if not self._left:
            if (wait_s := self._round_at - time.monotonic()) > 0:
                return min(wait_s, _LONGEST_PAUSE_S)
            self._left, self._round_at = list(ADDRESSES), time.monotonic() + self._source.report_s
        address = self._left[0]
        if values := self._read(address):
            device = f"{self._source.line}-{address}"
            topic = str(self._source.dali_topic).format(device=device)
            payload = msgspec.json.encode(values | {"time": int(time.time())})
            if not self._mqtt.deliver([(topic, payload)], retain=False):
                raise RetryableError("the broker has not confirmed a driver's readings")
        del self._left[0]
        return 0

    def _read(self, address: int) -> dict[str, object] | None:
        source = self._source
        assert source.interface is not None and source.tc_offset_c is not None
        try:
            if self._line is None:
                send = self._connection.enter_context(dali_interfaces.connected(source.interface))
                self._line = Line(send, source.tc_offset_c)
            return self._line.read(address)
        except (OSError, DALIError) as error:
            self._line = None
            self._connection.close()
            cause = getattr(error, "strerror", None) or str(error) or "it does not answer"
            raise RetryableError(f"{source.interface}: {cause}") from error
