"""INA226 on a shunt in the LED string. No pin of it may be above 36 V."""

from lumenwatch_edge.drivers import REQUIRED, Driver, Fault
from lumenwatch_edge.drivers._i2c import Registers, signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_CONFIG, _SHUNT, _BUS, _ID = 0x00, 0x01, 0x02, 0xFF
_MEAN_OF_256_CONTINUOUS = 0x0B27  # 0.56 s, which also averages PWM dimming
_FIRST_RESULT_MS = 650
_SHUNT_MV_PER_COUNT, _BUS_V_PER_COUNT = 0.0025, 0.00125
_FULL_SCALE = 0x7FF0
_MAX_BUS_V = 36


class Sensor(Driver):
    BUS = "i2c"
    MEASURES = ("if_ma",)
    KEYS = {
        "shunt_ohm": (REQUIRED, 0.0005, 10.0),
        "strings": (1, 1, 100),
        "address": (0x40, 0x40, 0x4F),
    }
    STUCK_S = 3 * 3600

    def open(self) -> None:
        self._chip = Registers(self)

    def start(self) -> int:
        self._chip.expect(_ID, 0x2260, "wrong_device", mask=0xFFF0)
        return _FIRST_RESULT_MS * self._chip.keep(_CONFIG, _MEAN_OF_256_CONTINUOUS, mask=0x0FFF)

    def read(self, known: "Values") -> "Values":
        """From the shunt register: the current register reads 0 after any reset."""
        shunt, bus = abs(signed(self._chip.steady_word(_SHUNT))), self._chip.steady_word(_BUS)
        self._chip.expect(_CONFIG, _MEAN_OF_256_CONTINUOUS, "not_ready", mask=0x0FFF)
        bus_v = bus * _BUS_V_PER_COUNT
        self.notes["bus_v"] = round(bus_v, 2)
        if shunt >= _FULL_SCALE or bus_v > _MAX_BUS_V:
            raise Fault("out_of_range")
        # A regulated current may stand still, but the string's voltage follows its temperature.
        self.refuse_if_stuck((shunt, bus) if shunt and bus else None)
        shunt_ma = shunt * _SHUNT_MV_PER_COUNT / self.entry["shunt_ohm"]
        return {"if_ma": shunt_ma / self.entry["strings"]}
