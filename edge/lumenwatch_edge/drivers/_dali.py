"""The memory banks of DALI control gear (IEC 62386-102; DiiA parts 252 and 253).

The only thing ever written is a bank's latch byte: nothing here can dim or configure a lamp.
"""

from lumenwatch_edge.compat import ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Board
    from lumenwatch_edge.drivers._lw14 import Bus

    Field = tuple[int, int]  # first location, bytes

_DTR0, _DTR1, _WRITE_WITHOUT_REPLY = 0xA3, 0xC3, 0xC9
_ENABLE_WRITE, _QUERY_DTR0, _QUERY_DTR1, _READ = 0x81, 0x98, 0x9C, 0xC5
_BROADCAST = 0xFF
_LATCH_BYTE, _LATCH, _RELEASE = 0x02, 0xAA, 0xFF
_LATCHING_BANKS = range(202, 207)
_BANK_MS = 2000  # about thrice what the longest takes on a quiet bus


class Gear:
    def __init__(self, bus: "Bus", board: "Board", short_address: int | None) -> None:
        self._bus, self._board = bus, board
        self._address = _BROADCAST if short_address is None else short_address << 1 | 1
        self._started_ms = 0

    def read(self, bank: int, *fields: "Field") -> list[bytes]:
        """The fields as they were at one moment. One that the gear lacks is empty."""
        self._started_ms = self._board.ticks_ms()
        self._set_latch(bank, _LATCH)
        try:
            found = [self._field(*field) for field in fields]
            self._confirm(_QUERY_DTR1, bank)
            return found
        finally:
            self._set_latch(bank, _RELEASE)

    def _set_latch(self, bank: int, value: int) -> None:
        self._bus.send(_DTR1, bank)
        if bank in _LATCHING_BANKS:
            for _ in range(2):  # it counts only when sent twice, and any read cancels it
                self._bus.send(self._address, _ENABLE_WRITE)
            self._bus.send(_DTR0, _LATCH_BYTE)
            self._bus.send(_WRITE_WITHOUT_REPLY, value)

    def _field(self, location: int, size: int) -> bytes:
        self._bus.send(_DTR0, location)
        data = bytearray()
        for _ in range(size):
            if (byte := self._query(_READ)) is None:
                return b""
            data.append(byte)
        self._confirm(_QUERY_DTR0, location + size)
        return bytes(data)

    def _confirm(self, query: int, expected: int) -> None:
        """Every controller on the bus shares the two pointers, and may have moved them."""
        answer = self._query(query)
        if answer is None:
            raise self._bus.trouble("no_gear", "no_reply")
        if answer != expected:
            raise self._bus.trouble("busy", "not_ready")

    def _query(self, opcode: int) -> int | None:
        if ticks_diff(self._board.ticks_ms(), self._started_ms) > _BANK_MS:
            raise self._bus.trouble("busy", "not_ready")
        return self._bus.query(self._address, opcode)


def number(data: bytes, unit: float = 1, offset: float = 0) -> float | str:
    """A field's value, or the reason that it has none: absent, MASK or TMASK."""
    if data[:-1] == b"\xff" * (len(data) - 1) and data[-1:] in (b"", b"\xff", b"\xfe"):
        return "not_ready" if data[-1:] == b"\xfe" else "unavailable"
    return int.from_bytes(data, "big") * unit + offset


def scaled(data: bytes) -> float | str:
    """A field that starts with its power of ten, in which 0xFF is -1 and not MASK."""
    if not data:
        return "unavailable"
    exponent = data[0] - 256 if data[0] & 0x80 else data[0]
    return number(data[1:], 10.0**exponent) if -6 <= exponent <= 6 else "bad_frame"
