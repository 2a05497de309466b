"""`life warranty`: the claims and cost to expect over a warranty period."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions, load_profile
from lumenwatch.life import system, weibull
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Plot,
    Section,
    Series,
    Source,
    amount,
    hours,
    inputs,
    method,
    percent,
)
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.lives import Plan, read_lives
from lumenwatch.profile import Service
from lumenwatch.reliability import Weibull, downtime_cost, expected_claims, fit_weibull

_METHOD = method(
    "A luminaire is claimed if it fails within the warranty, so the claims are the fleet times "
    "1 − R(T). If failed ones are replaced and covered to the same end date, the claims follow the "
    "renewal function instead. Their cost is the claims times the cost of each.",
    "The cost by the hour is Kuzmenko's, Σ (1 − R(t)) w Δt (doi:10.22213/2413-1172-2025-4-12-21): "
    "it charges w for each hour that a luminaire spends failed, as if none were repaired. All are "
    "expected values, and do not include the uncertainty of R.",
)


class Life(NamedTuple):
    """R(t), and where it came from."""

    reliability: Callable[[Any], Any]
    figures: Sequence[Figure]
    sources: Sequence[Source] = ()
    warnings: Sequence[str] = ()
    observed_h: float = math.inf


@dataclass(frozen=True)
class WarrantyTerms:
    """Those that are None come from the profile's [service]."""

    profile: Path | None
    years: float | None
    hours_per_year: float | None
    cost_per_claim: float | None
    cost_per_h: float | None
    fleet: int
    renewed: bool


def stated_life(shape: float, scale_h: float) -> Life:
    figure = Figure("Life", f"Weibull, shape {shape:g}, scale {hours(scale_h)}")
    return Life(Weibull(shape, scale_h).reliability, [figure])


def fitted_life(path: Path, options: TableOptions, plan: Plan) -> Life:
    lives, source = read_lives(path, options, plan)
    with blaming(path):
        fit = fit_weibull(lives)
    figures = [
        *stated_life(fit.shape, fit.scale_h).figures,
        Figure("Fitted to units", weibull.census(lives)),
    ]
    return Life(fit.reliability, figures, [source], fit.warnings, float(lives.hours.max()))


def modelled_life(files: system.Files) -> Life:
    _, life, sources = prediction = system.predict(files)
    figure = Figure("Life", f"the system model, median {hours(life.life_h(0.5))}")
    return Life(life.reliability, [figure], sources, prediction.warnings)


def analyse(life: Life, terms: WarrantyTerms) -> Analysis:
    service = load_profile(terms.profile).service if terms.profile else Service()
    years = terms.years or service.warranty_years
    hours_per_year = terms.hours_per_year or service.hours_per_year
    if not years or not hours_per_year:
        raise InputError(
            "give --years and --hours-per-year, or a --profile whose [service] has them"
        )
    cost_per_claim = (
        service.cost_per_claim if terms.cost_per_claim is None else terms.cost_per_claim
    )
    ends = [min(year, years) for year in range(1, math.ceil(years) + 1)]
    by_year = [_until(life, terms, year, year * hours_per_year, cost_per_claim) for year in ends]
    data = {"fleet": terms.fleet, **by_year[-1], "by_year": by_year}
    warnings = list(life.warnings)
    if data["warranty_h"] > life.observed_h:
        warnings.append(
            f"the lives were observed to {hours(life.observed_h)}; the rest is extrapolated"
        )
    sections = [
        Section(
            f"Over {years:g} years, or {hours(data['warranty_h'])}",
            _figures(data, terms),
            warnings=warnings,
        ),
        Section("To the end of each year", grid=_grid(by_year), plot=lambda: _plot(by_year)),
        inputs([*life.figures, *_terms_figures(terms, hours_per_year, cost_per_claim)]),
        _METHOD,
    ]
    sources = [*life.sources, *([Source(terms.profile)] if terms.profile else [])]
    return Analysis("Expected warranty claims", data, sections, sources)


def _until(
    life: Life, terms: WarrantyTerms, years: float, warranty_h: float, cost_per_claim: float | None
) -> dict[str, Any]:
    claims = terms.fleet * expected_claims(life.reliability, warranty_h, renewed=terms.renewed)
    downtime = None
    if terms.cost_per_h is not None:
        downtime = terms.fleet * downtime_cost(life.reliability, warranty_h, terms.cost_per_h)
    return {
        "years": years,
        "warranty_h": warranty_h,
        "failed_pct": 100 * expected_claims(life.reliability, warranty_h),
        "claims": claims,
        "claims_cost": None if cost_per_claim is None else claims * cost_per_claim,
        "downtime_cost": downtime,
    }


def _figures(data: dict[str, Any], terms: WarrantyTerms) -> list[Figure]:
    fleet = f"from {terms.fleet:,} luminaires" if terms.fleet > 1 else "per luminaire"
    figures = [
        Figure("Failed", percent(data["failed_pct"] / 100), "of the original luminaires"),
        Figure("Claims", amount(data["claims"]), fleet + ", with replacements" * terms.renewed),
    ]
    for label, key, option in (
        ("Cost of claims", "claims_cost", "--cost-per-claim"),
        ("Cost by the hour", "downtime_cost", "--cost-per-h"),
    ):
        known = data[key] is not None
        figures.append(
            Figure(label, amount(data[key]))
            if known
            else Figure(label, "not known", hint=f"give {option}")
        )
    return figures


def _terms_figures(
    terms: WarrantyTerms, hours_per_year: float, cost_per_claim: float | None
) -> list[Figure]:
    given = {
        "Luminaires": terms.fleet,
        "Hours a year": hours_per_year,
        "Cost per claim": cost_per_claim,
        "Cost per failed hour": terms.cost_per_h,
    }
    return [Figure(label, f"{value:,.10g}") for label, value in given.items() if value is not None]


def _grid(by_year: list[dict[str, Any]]) -> Grid:
    labels = {
        "claims": "Claims",
        "claims_cost": "Cost of claims",
        "downtime_cost": "Cost by the hour",
    }
    keys = [key for key in labels if by_year[0][key] is not None]
    rows = [
        [
            f"{each['years']:g}",
            percent(each["failed_pct"] / 100),
            *(amount(each[key]) for key in keys),
        ]
        for each in by_year
    ]
    return Grid(["Year", "Failed", *(labels[key] for key in keys)], rows)


def _plot(by_year: list[dict[str, Any]]) -> Plot:
    years, claims = ([0, *(each[key] for each in by_year)] for key in ("years", "claims"))
    series = [Series("Expected claims", years, claims, "points"), Series("", years, claims)]
    return Plot("Claims since the start of the warranty.", "Years", "Claims", series)
