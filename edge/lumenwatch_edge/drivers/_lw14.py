"""A DALI bus through Code Mercenaries' LED-Warrior14 on I2C.

Registers and status bits are as in the maker's Arduino sample and in davideloba/daliMaster.
"""

from lumenwatch_edge.compat import ticks_diff
from lumenwatch_edge.drivers import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Driver

_STATUS, _FRAME = 0x00, 0x01
_LENGTH, _REPLY_WINDOW, _VALID, _FRAME_ERROR = 0x03, 0x04, 0x08, 0x10
_OVERRUN, _BUSY, _BUS_FAULT = 0x20, 0x40, 0x80
_RECEIVED = _VALID | _FRAME_ERROR | _OVERRUN

_FRAME_MS = 16  # 19 bits at 1,200 bit/s
_REPLY_MS = 50  # gear has answered within 20 ms of the frame's end
_QUIET_MS = 200
_POLL_MS = 2


class Bus:
    def __init__(self, driver: "Driver") -> None:
        self._board, self._notes = driver.board, driver.notes
        self._i2c, self._address = driver.board.i2c(driver.entry), driver.entry["address"]

    def send(self, first: int, second: int) -> None:
        if self._wait_until_quiet() & _RECEIVED:
            self._register(_FRAME)  # so that an old frame is never taken for this one's answer
        self._i2c.writeto(self._address, bytes([_FRAME, first, second]))
        self._board.sleep_ms(_FRAME_MS)

    def query(self, first: int, second: int) -> int | None:
        """None if nothing answers."""
        self.send(first, second)
        self._wait_until_quiet()
        started_ms = self._board.ticks_ms()
        while not (status := self._status()) & _RECEIVED:
            if not self._pause(started_ms, _REPLY_MS):
                return None
        answer = self._register(_FRAME)
        if status & _FRAME_ERROR:
            raise Fault("ambiguous")  # answers that overlap
        if status & _OVERRUN or status & _LENGTH != 1:
            raise self.trouble("busy", "not_ready")  # another controller's frame
        return answer

    def trouble(self, note: str, reason: str) -> Fault:
        self._notes["dali"] = note
        return Fault(reason)

    def _wait_until_quiet(self) -> int:
        started_ms = self._board.ticks_ms()
        while (status := self._status()) & (_BUSY | _REPLY_WINDOW):
            if not self._pause(started_ms, _QUIET_MS):
                raise self.trouble("busy", "not_ready")
        return status

    def _pause(self, started_ms: int, deadline_ms: int) -> bool:
        self._board.sleep_ms(_POLL_MS)
        return ticks_diff(self._board.ticks_ms(), started_ms) < deadline_ms

    def _status(self) -> int:
        status = self._register(_STATUS)
        if status & _BUS_FAULT:
            raise self.trouble("bus_down", "line_low")
        return status

    def _register(self, register: int) -> int:
        self._i2c.writeto(self._address, bytes([register]))  # with a stop, as the maker does it
        return self._i2c.readfrom(self._address, 1)[0]
