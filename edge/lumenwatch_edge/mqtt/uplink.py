"""What a node sends, and when. Nothing here waits, and every queue has a bound.

A connection opens with `status` and `info`. Then the last few reports go out unasked; older
ones stay in the journal until the gateway asks, so a fleet that returns at dusk floods nobody.
"""

import json

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from lumenwatch_edge.journal.resend import Resend
    from lumenwatch_edge.journal.ring import Journal

    class Client(Protocol):
        on_message: Callable[[str, bytes, bool], None] | None
        connections: int

        @property
        def connected(self) -> bool: ...
        @property
        def in_flight(self) -> int: ...
        def poll(self, now_ms: int) -> None: ...
        def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool: ...

    Message = tuple[str, bytes, bool]  # last level of the topic, payload, retain


_MAX_UNSENT_REPORTS = const(4)
_MAX_UNSENT_ACKS = const(16)
_MAX_RESENDS = const(4)
_MESSAGES_PER_STEP = const(4)


def topic(site: str, node: str, leaf: str) -> str:
    return "lumenwatch/v1/%s/%s/%s" % (site, node, leaf)


class Uplink:
    @transient.at_start
    def __init__(
        self, client: "Client", prefix: str, journal: "Journal", info: "Callable[[], bytes]"
    ) -> None:
        self._client, self._prefix, self._journal, self._info = client, prefix, journal, info
        self._connection: int | None = None
        self.request: bytes | None = None  # for `pull`; one that is lost is made again
        self._status_due = self._info_due = False
        self._reports: list[tuple[str, bytes]] = []
        self._acks: list[bytes] = []
        self._resends: list[Resend] = []
        self._refused: Message | None = None  # by a full window; goes first next time

    @property
    def idle(self) -> bool:
        """Whether the broker has every report and answer that was due."""
        return not (self._reports or self._acks or self._refused or self._client.in_flight)

    def announce(self) -> None:
        self._info_due = True

    def report(self, packed: bytes) -> None:
        self._reports.append((self._journal.ledger_id, packed))
        del self._reports[:-_MAX_UNSENT_REPORTS]

    def answer(self, command_id: "str | int", error: str | None = None, **more: "Any") -> None:
        ack = dict(more, id=command_id, ok=error is None)
        if error is not None:
            ack["error"] = error
        self._acks.append(json.dumps(ack).encode())
        del self._acks[:-_MAX_UNSENT_ACKS]

    def resend(
        self, command_id: "str | int", first_seq: int, last_seq: int, ledger_id: str | None
    ) -> None:
        """Reports that do not exist yet are neither sent nor missing."""
        if any(each[0] == command_id for each in self._resends):
            return
        if len(self._resends) == _MAX_RESENDS:
            raise ValueError("resend: busy with earlier requests")
        if ledger_id is None or ledger_id == self._journal.ledger_id:
            ledger_id, last_seq = self._journal.ledger_id, min(last_seq, self._journal.last_seq)
        self._resends.append([command_id, ledger_id, first_seq, last_seq, []])

    def send(self) -> None:
        if not self._client.connected:
            return
        if self._connection != self._client.connections:
            self._connection = self._client.connections
            self._status_due = self._info_due = True
        for _ in range(_MESSAGES_PER_STEP):
            message, self._refused = self._refused or self._next_message(), None
            if message and not self._client.publish(self._prefix + message[0], *message[1:]):
                self._refused = message
                return
            if not (message or self._resends or self._acks):
                return

    def _next_message(self) -> "Message | None":
        if self._status_due:
            self._status_due = False
            return "status", b"online", True
        if self._info_due:
            self._info_due = False
            return "info", self._info(), True
        if self._reports:
            return _report(*self._reports.pop(0))
        if self._acks:
            return "ack", self._acks.pop(0), False
        if request := self.request:
            self.request = None
            return "pull", request, False
        return self._continue_resend(self._resends[0]) if self._resends else None

    def _continue_resend(self, request: "Resend") -> "Message | None":
        from lumenwatch_edge.journal.resend import next_record

        command_id, ledger_id, next_seq, last_seq, missing = request
        if next_seq > last_seq:
            self._resends.pop(0)
            self.answer(command_id, missing=missing)
        elif packed := next_record(request, self._journal):
            return _report(ledger_id, packed)
        return None


def _report(ledger_id: str, packed: bytes) -> "Message":
    from lumenwatch_edge.journal.record import to_json

    return "report", to_json(ledger_id, packed), False
