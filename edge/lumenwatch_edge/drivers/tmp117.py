"""TMP117 or TMP119 temperature sensor."""

from lumenwatch_edge.drivers import TEMPERATURES, Driver, Fault
from lumenwatch_edge.drivers._i2c import Registers, signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_RESULT, _CONFIG, _ID = 0x00, 0x01, 0x0F
_ONE_SHOT_OF_EIGHT, _READY = 0x0C20, 0x2000
_NO_RESULT = 0x8000
_CONVERSION_MS = 150


class Sensor(Driver):
    BUS = "i2c"
    MEASURES = TEMPERATURES
    PICK_ONE = True
    KEYS = {"address": (0x48, 0x48, 0x4B)}

    def open(self) -> None:
        self._chip = Registers(self)

    def start(self) -> int:
        self._chip.expect(_ID, 0x117, "wrong_device", mask=0x0FFF)
        self._chip.write(_CONFIG, _ONE_SHOT_OF_EIGHT)
        return _CONVERSION_MS

    def read(self, known: "Values") -> "Values":
        self._chip.expect(_CONFIG, _READY, "not_ready", mask=_READY)
        word = self._chip.steady_word(_RESULT)
        # A line that stays high or low reads as 0 °C.
        self._chip.expect(_ID, 0x117, "no_reply", mask=0x0FFF)
        if word == _NO_RESULT:
            raise Fault("not_ready")
        self.refuse_if_stuck(word)
        celsius = signed(word) / 128
        return {self.measures[0]: celsius if -55 <= celsius <= 150 else "out_of_range"}
