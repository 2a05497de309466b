"""Request and reply on a UART, with a deadline and a bounded buffer."""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import ticks_diff
from lumenwatch_edge.drivers import Fault

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lumenwatch_edge.drivers import Driver

    Measure = Callable[[bytes, int], int]

_CHUNK_BYTES = 64
_KEPT_BYTES = 128  # more than the longest frame
_STALE_CHUNKS = 64  # a Linux terminal's whole buffer
_POLL_MS = 2


class Port:
    def __init__(self, driver: "Driver", baud: int, parity: str = "none") -> None:
        self._board, self._notes = driver.board, driver.notes
        self._uart = driver.board.uart(driver.entry, baud, parity)
        self._request = self._received = b""
        self._sent_ms = 0

    def send(self, request: bytes) -> None:
        """Drops what arrived earlier, so that a late reply is never taken for this one's."""
        for _ in range(_STALE_CHUNKS):
            if not self._uart.read(_CHUNK_BYTES):
                break
        self._request, self._received = request, b""
        self._uart.write(request)
        self._sent_ms = self._board.ticks_ms()

    def elapsed_ms(self) -> int:
        return ticks_diff(self._board.ticks_ms(), self._sent_ms)

    def next_frame(self, measure: "Measure", deadline_ms: int) -> bytes | None:
        """The next good frame, or None once `deadline_ms` have passed since the request.

        `measure(data, at)` is the length of a good frame that starts at `at`, or 0. Whatever
        comes before one is skipped: line noise, or the echo of an RS-485 adapter.
        """
        frame = self._take(measure)
        late_chunks = 0
        while frame is None and late_chunks * _CHUNK_BYTES < _KEPT_BYTES:
            late_chunks += self.elapsed_ms() >= deadline_ms  # what came in time is still read
            if chunk := self._uart.read(_CHUNK_BYTES):
                self._received = self._received[-_KEPT_BYTES:] + chunk
                frame = self._take(measure)
            elif not late_chunks:
                self._board.sleep_ms(_POLL_MS)
        return frame

    def ask(self, request: bytes, measure: "Measure", deadline_ms: int) -> bytes:
        """The reply, at the first or the second asking."""
        for _ in range(2):
            self.send(request)
            if frame := self.next_frame(measure, deadline_ms):
                return frame
        raise self.silence()

    def silence(self) -> Fault:
        """Why no frame came."""
        self._notes["echo"] = echo = self._received == self._request
        return Fault("checksum" if self._received.strip(b"\0") and not echo else "no_reply")

    def _take(self, measure: "Measure") -> bytes | None:
        data = self._received
        for at in range(len(data)):
            if length := measure(data, at):
                self._received = data[at + length :]
                return data[at : at + length]
        return None
