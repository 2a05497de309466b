"""What the headers and titles of a lumen maintenance table say."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from lumenwatch.files import Column, Header, aliases, numbers, units
from lumenwatch.life.reading.common import CURRENT, HOURS, UNIT

_FLUX = Column(
    "flux",
    aliases(
        "luminous flux, flux lm, lumens, lumen, lm, phi, phiv, lumen maintenance, "
        "lumen maintenance pct, flux maintenance, maintenance, maintenance pct, flux pct, "
        "lumen pct, relative flux, normalised flux, normalized flux, light output, output, "
        "radiant flux, kconv, reading, value, lichtstrom, световой поток, поток, 光通量, 光通维持率"
    ),
    measured=True,
)
_INITIAL = Column(
    "initial",
    aliases("initial flux, initial lumens, initial lm, initial luminous flux, 初始光通量"),
)
_TEMPERATURE = Column(
    "ts_c",
    aliases(
        "ts, tsp, case temperature, case temp, tcase, solder point temperature, tj, "
        "junction temperature, test temperature, temperature, temp, tc, temperatur, "
        "температура, 温度, celsius, deg c, degrees c, led temperature, oven temperature"
    ),
    units=units.CELSIUS,
    small=True,
)
_REGIME = Column(
    "regime", aliases("data set, set, test condition, condition, group, режим"), kind="text"
)
_INCIDENT = Column("incident_w", aliases("incident, incident power"), units=units.WATTS)
_HUMIDITY = Column(
    "rh_pct", aliases("rh, humidity, relative humidity, влажность"), units=units.SHARE
)
_UV = Column("uv", aliases("uv load, uv level, уф"))

COLUMNS = (UNIT, HOURS, _FLUX, _INITIAL, _TEMPERATURE, CURRENT, _REGIME, _INCIDENT)
STRESS_COLUMNS = (*COLUMNS, _HUMIDITY, _UV)

_MIN_STEP_H = 24  # closer than this, numbered columns are units, not times
_NUMBER = re.compile(r"\d{1,3}(?:[,.' ]\d{3})+(?!\d)|\d+(?:[.,]\d+)?")
_AROUND_A_TIME = re.compile(
    r"(?:lumens?|luminous|flux|maintenance|phiv?|lm|pct|initial|after|at|time|t)*+"
    r"(?P<unit>.*?)(?:lumens?|flux|lm|pct|initial|(?<=h)h)*"
)
_VALUE = r"(?<![\w.±-])(?<!\d,)(-?\d+(?:[.,]\d+)?)"  # not the tail of a part number
_NOT_THE_CASE = r"(?i:\bta\b\W{0,5}?|(?:ambient|\bair\b)[^\d;,]{0,30}?|(?:±|\+/-)\s)"
_CELSIUS = re.compile(rf"({_NOT_THE_CASE})?{_VALUE}(?<!\d{{4}})\s?(?:℃|[°º]?\s?[CС]\b)")
_CURRENT = re.compile(rf"{_VALUE}\s*(mA|мА|A|А)\b")


def time_columns(headers: Sequence[Header]) -> dict[Header, float]:
    """The columns headed by an age, such as "1,000 h" or "Flux 1000hrs (%)", with their hours."""
    found = {each: age_h for each in headers if (age_h := _hours_in(each.text)) is not None}
    steps = [late - early for early, late in pairwise(sorted(set(found.values())))]
    return found if steps and median(steps) >= _MIN_STEP_H else {}


def _hours_in(header: str) -> float | None:
    digits = _NUMBER.search(header := header[:100])
    number = numbers.parse(digits[0]) if digits else None
    if not digits or not number:
        return None
    around = _AROUND_A_TIME.fullmatch(units.key(header[: digits.start()] + header[digits.end() :]))
    symbol = around["unit"] if around else ""
    unit = units.HOURS.get({"": "h", "k": "kh"}.get(symbol, symbol))
    if unit is None or unit.scale < 1:  # "S1" is a sample, not a second
        return None
    # "1.000" is a thousand hours, but "1.000 kh" is one kilohour.
    return unit.convert((max if unit.scale == 1 else min)(number.values.values()))


def conditions_in(title: str) -> dict[str, float]:
    """Ts and current from a title such as "Data set 2: 85 °C, 700 mA", where it has one of each."""
    title = " ".join(title[:2000].split())
    temps = {_float(value) for other, value in _CELSIUS.findall(title) if not other}
    currents = {_milliamps(value, unit) for value, unit in _CURRENT.findall(title)}
    found = {"ts_c": temps, "current_ma": currents}
    return {name: values.pop() for name, values in found.items() if len(values) == 1}


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _milliamps(text: str, symbol: str) -> float:
    unit = units.MILLIAMPS[units.key(symbol)]
    is_grouped = unit.scale == 1 and re.fullmatch(r"\d[.,]\d{3}", text)
    return unit.convert(_float(text) * (1000 if is_grouped else 1))
