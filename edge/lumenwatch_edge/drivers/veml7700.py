"""VEML7700 illuminance sensor, always at its lowest gain: a change of gain would shift flux."""

from lumenwatch_edge.drivers import Driver, Fault
from lumenwatch_edge.drivers._i2c import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_CONFIG, _LIGHT, _WHITE = 0x00, 0x04, 0x05
_EIGHTH_GAIN, _SHUT_DOWN = 0x1000, 0x0001
_SHORT_MS, _LONG_MS = 100, 400  # whole periods of the ripple on either mains
_TIME_BITS = {_SHORT_MS: 0x0000, _LONG_MS: 0x0080}
_LUX_MS_PER_COUNT = 0.0042 * 800 * 16  # data sheet 1.7; earlier ones misprint 0.0036
_FULL_SCALE = 0xFFFF
_DIM_LUX = 2000  # a quarter of the long exposure's range
_MAX_LUX = 23_000  # corrected, this is the chip's 120 klx; beyond it the polynomial runs away
_FINE_COUNTS = 1000  # a smaller count may rightly stand still


class Sensor(Driver):
    BUS = "i2c"
    MEASURES = ("lux",)
    KEYS = {"address": (0x10, (0x10,))}
    STUCK_S = 3 * 3600

    def open(self) -> None:
        self._chip = Registers(self, "<")
        self._exposure_ms = _SHORT_MS

    def start(self) -> int:
        self._config = _EIGHTH_GAIN | _TIME_BITS[self._exposure_ms]
        self._chip.write(_CONFIG, self._config | _SHUT_DOWN)
        self._chip.write(_CONFIG, self._config)
        return 2 * self._exposure_ms  # it has no ready flag, and its clock is loose

    def read(self, known: "Values") -> "Values":
        counts = self._counts()
        if counts == _FULL_SCALE and self._exposure_ms == _LONG_MS:
            self._exposure_ms = _SHORT_MS
            self.board.sleep_ms(self.start())
            counts = self._counts()
        lux = counts * _LUX_MS_PER_COUNT / self._exposure_ms
        self._exposure_ms = _LONG_MS if lux < _DIM_LUX else _SHORT_MS
        if lux > _MAX_LUX:
            raise Fault("saturated")
        self.refuse_if_stuck((counts, self._chip.word(_WHITE)) if counts > _FINE_COUNTS else None)
        return {"lux": (((6.0135e-13 * lux - 9.3924e-9) * lux + 8.1488e-5) * lux + 1.0023) * lux}

    def _counts(self) -> int:
        counts = self._chip.steady_word(_LIGHT)
        # After a reset it is shut down and reads 0, which would pass for a dead lamp.
        self._chip.expect(_CONFIG, self._config, "not_ready")
        return counts
