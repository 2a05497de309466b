"""The units in which a header or a cell may give a quantity."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple


class Unit(NamedTuple):
    scale: float = 1
    offset: float = 0

    def convert(self, value: float) -> float:
        """Rounded to 14 digits, so that 185 °F is 85 °C and not a hair above a limit."""
        return float(f"{(value + self.offset) * self.scale:.14g}")


Units = Mapping[str, Unit]
SAME = Unit()

_SYMBOLS = str.maketrans({"%": "pct", "μ": "u", "φ": "phi", "'": "prime", "′": "prime"})


def key(text: str) -> str:
    """Text without its case, accents, spaces and punctuation."""
    plain = unicodedata.normalize("NFKD", text.replace("º", "")).casefold()
    return re.sub(r"[\W_]", "", plain.translate(_SYMBOLS))


def _units(spellings: Mapping[str, Unit]) -> Units:
    return {key(word): unit for words, unit in spellings.items() for word in words.split()}


def _durations(base_s: float) -> Units:
    seconds = {
        "ns nanoseconds": 1e-9,
        "us µs usec microseconds мкс": 1e-6,
        "ms msec millis milliseconds мс 毫秒": 1e-3,
        "s sec secs second seconds с сек 秒": 1,
        "min mins minute minutes мин 分钟": 60,
        "h hr hrs hour hours std ч час часы часов 小时": 3600,
        "d day days сут 天": 86_400,
        "kh khr khrs": 3.6e6,
    }
    return _units({words: Unit(each / base_s) for words, each in seconds.items()})


ANY: Units = {}  # the unit does not matter, and is ignored
SECONDS = _durations(1)
HOURS = _durations(3600)
CELSIUS = _units(
    {
        "C degC degreesC celsius С градС 摄氏度": SAME,
        "F degF degreesF fahrenheit": Unit(5 / 9, -32),
        "K kelvin К": Unit(1, -273.15),
    }
)
WATTS = _units({"W watt watts Вт 瓦": SAME, "kW кВт 千瓦": Unit(1e3), "mW": Unit(1e-3)})
VOLTS = _units({"V volt volts В 伏": SAME, "kV кВ": Unit(1e3), "mV мВ": Unit(1e-3)})
AC_VOLTS = {**VOLTS, **_units({"Vac Vrms AC rms": SAME})}
MILLIAMPS = _units({"mA мА 毫安": SAME, "A amp amps А": Unit(1e3), "µA": Unit(1e-3)})
LUX = _units(
    {"lx lux лк": SAME, "klx klux": Unit(1e3), "fc footcandles lum/ft² lm/ft²": Unit(10.76391)}
)
NANOMETRES = _units({"nm нм": SAME, "µm": Unit(1e3)})
LATITUDE = _units({"deg degrees dd wgs84 N": SAME, "S": Unit(-1)})
LONGITUDE = _units({"deg degrees dd wgs84 E": SAME, "W": Unit(-1)})
PERCENT = _units({"% percent %RH": SAME})

# Columns in these two say by their values whether they hold fractions or percentages.
RATIO = _units({"ratio pu": SAME, "% percent": Unit(0.01)})  # read as 0 to 1
SHARE = dict(PERCENT)  # read as 0 to 100, for quantities that are never all within 1 %
