"""`life fit`: catastrophic failures of LEDs, from a rate in FIT (TM-26)."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Plot,
    Section,
    Series,
    Source,
    hours,
    inputs,
    method,
    percent,
)
from lumenwatch.life.lumen_life import HOURS_LABEL
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.rates import read_tm26
from lumenwatch.reliability import FailureRate, Weibull, tm26_rate

_FIT_H = 1e9
_METHOD = method(
    "IES TM-26. One FIT is one failure in 10⁹ device hours. The rate is the maker's reference rate "
    "times its current and temperature factors, λ = λref · πI · πT, or comes from the maker's "
    "table: at the nearest current at or above the real one, with ln λ linear in 1/T. The share "
    "failed is 1 − exp(−λt). It holds after early failures and before wear-out."
)


@dataclass(frozen=True)
class Request:
    path: Path | None
    options: TableOptions
    tj_c: float | None
    current_ma: float | None
    reference_fit: float | None
    pi_current: float | None
    pi_temp: float | None
    leds: int
    until_h: float


class _Rate(NamedTuple):
    rate: FailureRate
    inputs: Section
    sources: list[Source]


def analyse(request: Request) -> Analysis:
    rate, given, sources = _from_table(request.path, request) if request.path else _scaled(request)
    lives = {"LEDs": Weibull(1, _FIT_H / rate.fit)}
    lives["Luminaires with a failed LED"] = Weibull(1, _FIT_H / rate.fit / request.leds)
    led, luminaire = (1 - float(each.reliability(request.until_h)) for each in lives.values())
    by = f"by {hours(request.until_h)}"
    figures = [
        Figure("Failure rate", f"{rate.fit:,.4g} FIT", "outside the table" * bool(rate.warnings)),
        Figure("MTTF of one LED", hours(_FIT_H / rate.fit), "the inverse of the rate, not a life"),
        Figure("LEDs failed", percent(led), by),
    ]
    if request.leds > 1:
        each = f"{by}, with {request.leds:,} LEDs in each"
        figures.append(Figure("Luminaires with a failed LED", percent(luminaire), each))
    else:
        lives.popitem()
    data = {"fit": rate.fit, "rate_per_h": rate.fit / _FIT_H, "mttf_h": _FIT_H / rate.fit}
    data |= {"hours": request.until_h, "leds": request.leds, "led_failed_pct": 100 * led}
    data["luminaire_failed_pct"] = 100 * luminaire
    result = Section(
        "Sudden failures",
        figures,
        warnings=rate.warnings,
        plot=lambda: _plot(lives, request.until_h),
    )
    return Analysis("LED failure rate by TM-26", data, [result, given, _METHOD], sources)


def _from_table(path: Path, request: Request) -> _Rate:
    if request.reference_fit or request.pi_current or request.pi_temp:
        raise InputError("give a table, or --reference-fit with its factors, but not both")
    if request.tj_c is None or request.current_ma is None:
        raise InputError(f"{path}: give the --tj and --current-ma at which to read it")
    table, source = read_tm26(path, request.options)
    with blaming(path):
        rate = tm26_rate(table, request.tj_c, request.current_ma)
        if not 1e-9 <= rate.fit <= 1e12:
            raise InputError(f"{rate.fit:g} FIT is no failure rate of an LED")
    at = [Figure("Tj", f"{request.tj_c:g} °C"), Figure("Current", f"{request.current_ma:g} mA")]
    grid = Grid(["Tj, °C", "Current, mA", "FIT"], [[f"{each:g}" for each in row] for row in table])
    return _Rate(rate, inputs(at, grid), [source])


def _scaled(request: Request) -> _Rate:
    if request.reference_fit is None:
        raise InputError("give the maker's table of rates, or --reference-fit")
    if request.tj_c is not None or request.current_ma is not None:
        raise InputError(
            "--tj and --current-ma need a table; without one give --pi-temp and --pi-current"
        )
    terms = {
        "λref, FIT": request.reference_fit,
        "πI": request.pi_current or 1,
        "πT": request.pi_temp or 1,
    }
    given = [Figure(name, f"{value:g}") for name, value in terms.items()]
    return _Rate(FailureRate(float(np.prod(list(terms.values())))), inputs(given), [])


def _plot(lives: dict[str, Weibull], until_h: float) -> Plot:
    ages_h = np.linspace(0, until_h, 100)
    series = [
        Series(name, ages_h, 100 * (1 - life.reliability(ages_h)), "line", group)
        for group, (name, life) in enumerate(lives.items())
    ]
    return Plot("The share that has failed suddenly.", HOURS_LABEL, "Failed, %", series)
