"""OPT4048 tristimulus sensor: illuminance and CIE 1976 u'v'."""

import struct

from lumenwatch_edge.drivers import Driver, Fault
from lumenwatch_edge.drivers._i2c import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_CHANNELS, _CONFIG, _STATUS, _ID = 0x00, 0x0A, 0x0C, 0x11
_AUTO_RANGE_100_MS_CONTINUOUS = 0x3238
_OVERLOAD = 0x08
_FIRST_RESULT_MS = 900  # two rounds of the four channels, as the first may change the range
_MAX_EXPONENT = 8
_LUX_PER_CODE = 2.15e-3
_MIN_COLOUR_LUX = 10  # dimmer, stray light and the step of one code spoil u'v'
_TO_XYZ = (
    (2.34892992e-4, 4.07467441e-5, 9.28619404e-5),
    (-1.89652390e-5, 1.98958202e-4, -1.69739553e-5),
    (1.20811684e-5, -1.58848115e-5, 6.74021520e-4),
)
# What each check bit covers, of a channel's 28 bits: exponent (4), mantissa (20), counter (4).
_PARITIES = (0xFFFFFFF, 0xAAAAAAA, 0x8888888, 0x0808080)


class Sensor(Driver):
    BUS = "i2c"
    MEASURES = ("lux", "u_prime", "v_prime")
    KEYS = {"address": (0x44, 0x44, 0x47)}

    def open(self) -> None:
        self._chip = Registers(self)

    def start(self) -> int:
        self._chip.expect(_ID, 0x0821, "wrong_device")
        return _FIRST_RESULT_MS * self._chip.keep(_CONFIG, _AUTO_RANGE_100_MS_CONTINUOUS)

    def read(self, known: "Values") -> "Values":
        data = self._chip.block(_CHANNELS, 16)
        if not any(data):  # passes the check, and would pass for a dead lamp
            raise Fault("not_ready")
        codes = [_code(*struct.unpack_from(">HH", data, at)) for at in (0, 4, 8)]
        self._chip.expect(_STATUS, 0, "saturated", mask=_OVERLOAD)
        lux = _LUX_PER_CODE * codes[1]
        self.refuse_if_stuck(data if lux >= _MIN_COLOUR_LUX else None)
        u, v = _chromaticity(codes) if lux >= _MIN_COLOUR_LUX else ("too_dim", "too_dim")
        return {"lux": lux, "u_prime": u, "v_prime": v}


def _code(high: int, low: int) -> float:
    bits = high << 12 | low >> 4
    for place, covered in enumerate(_PARITIES):
        if (bin(bits & covered).count("1") ^ low >> place) & 1:
            raise Fault("checksum")
    if bits >> 24 > _MAX_EXPONENT:
        raise Fault("bad_frame")
    return float((bits >> 4 & 0xFFFFF) << (bits >> 24))


def _chromaticity(codes: list[float]) -> tuple[float, float] | tuple[str, str]:
    x, y, z = (sum(weight * code for weight, code in zip(row, codes)) for row in _TO_XYZ)
    if y <= 0 or z < -y / 10:  # the matrix leaves amber light a little below zero in Z
        return "implausible", "implausible"
    total = x + 15 * y + 3 * z
    return 4 * x / total, 9 * y / total
