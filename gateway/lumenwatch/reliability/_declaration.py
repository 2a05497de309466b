"""What a maker declares: the light code and the minimum warranty (STO 5.3.3, 5.4.6)."""

import math
import re
from dataclasses import dataclass
from typing import Self

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import not_negative, within

RA_RANGES = {6: (57, 66), 7: (67, 77), 8: (78, 86), 9: (87, 100)}
STEPS = (4, 7)
STAGE_YEARS = (2021, 2024, 2027)
# The cells of STO table 3 in which the warranty is the whole service life: for lives under
# 5 years from 2024, and up to 7 years from 2027. The other cells' fractions were not legible.
_WHOLE_LIFE_FROM = {"under 5": 2024, "5 to 7": 2027}


@dataclass(frozen=True)
class LightCode:
    """The six-character code, such as 840/479, which `str` gives. Tunable white has none."""

    ra_range: tuple[int, int]
    cct_k: int
    initial_steps: int
    maintained_steps: int
    min_maintenance_pct: int

    @classmethod
    def of(
        cls,
        ra: float,
        cct_k: float,
        initial_steps: float,
        maintained_steps: float,
        maintenance_pct: float,
    ) -> Self:
        """The code that measured values earn.

        Steps are MacAdam steps from the nominal chromaticity. The maintained values are those
        after a quarter of the rated life, or 6,000 h if that is sooner.
        """
        whole_ra = _round_half_up(within("Ra", ra, 56.5, 100))
        return cls(
            next(band for band in RA_RANGES.values() if whole_ra <= band[1]),
            100 * _round_half_up(within("CCT (K)", cct_k, 1000, 9900) / 100),
            _steps_class("initial", initial_steps),
            _steps_class("maintained", maintained_steps),
            min(int(within("the maintained flux (%)", maintenance_pct, 70, 150) // 10), 9) * 10,
        )

    @classmethod
    def parse(cls, code: str) -> Self:
        match = re.fullmatch(r"\s*([0-9])([1-9][0-9])\s*/\s*([0-9])([0-9])([0-9])\s*", code)
        if not match:
            raise InputError(f"{code!r} is not a light code: it has six digits, as in 840/479")
        ra, cct, initial, maintained, flux = map(int, match.groups())
        for meaning, digit, allowed in (
            ("Ra", ra, tuple(RA_RANGES)),
            ("initial MacAdam steps", initial, STEPS),
            ("maintained MacAdam steps", maintained, STEPS),
            ("maintained flux", flux, (7, 8, 9)),
        ):
            if digit not in allowed:
                raise InputError(
                    f"{code}: the STO's digits for {meaning} are {allowed}, not {digit}"
                )
        return cls(RA_RANGES[ra], 100 * cct, initial, maintained, 10 * flux)

    def __str__(self) -> str:
        ra = next(digit for digit, band in RA_RANGES.items() if band == self.ra_range)
        steps = f"{self.initial_steps}{self.maintained_steps}"
        return f"{ra}{self.cct_k // 100}/{steps}{self.min_maintenance_pct // 10}"


def minimum_warranty_years(
    service_years: float, year: int, share: float | None = None
) -> float | None:
    """The shortest warranty that STO 5.4.6 allows in a calendar `year`; 0 before 2021.

    It is a share of the service life. Where the copy of table 3 that we worked from does not
    show that share, the result is None unless you give `share` from your own.
    """
    not_negative("service_years", service_years)
    if share is not None:
        within("share", share, 0, 1)
    if year < STAGE_YEARS[0]:
        return 0.0
    band = "under 5" if service_years < 5 else "5 to 7" if service_years <= 7 else "over 7"
    if year >= _WHOLE_LIFE_FROM.get(band, math.inf):
        return service_years
    return None if share is None else share * service_years


def _steps_class(when: str, steps: float) -> int:
    for limit in STEPS:
        if round(not_negative(f"{when} steps", steps), 6) <= limit:
            return limit
    raise InputError(f"the {when} colour is {steps:.2f} MacAdam steps out; no code allows over 7")


def _round_half_up(value: float) -> int:
    return math.floor(value + 0.5)
