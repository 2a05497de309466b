"""From the lives of driver and module to what a maker declares (STO 5.4.3 to 5.4.6, 6.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lumenwatch.life.analysis import Figure, Section, hours
from lumenwatch.profile import Service
from lumenwatch.reliability import minimum_warranty_years

_MAINTAINABILITY = {
    1: "driver and module replaceable in place, without special tools",
    2: "module replaceable in place",
    3: "driver replaceable in place",
    4: "repairable at the factory",
    5: "not repairable",
}


@dataclass(frozen=True)
class Sale:
    year: int
    hours_per_year: float | None
    warranty_share: float | None
    sudden_failures_pct: float | None


def declare(
    lives_h: Mapping[str, float], is_sound: bool, service: Service, sale: Sale
) -> tuple[dict[str, Any], Section]:
    part = min(lives_h, key=lives_h.__getitem__)
    hours_per_year = sale.hours_per_year or service.hours_per_year
    years = minimum = None
    if hours_per_year:
        years = lives_h[part] / hours_per_year
        minimum = minimum_warranty_years(years, sale.year, sale.warranty_share)
    data = {
        "rated_life_h": lives_h[part],
        "limiting_part": part,
        "service_years": years,
        "maintainability": service.maintainability,
        "minimum_warranty_years": minimum,
        "sudden_failures_pct": sale.sudden_failures_pct,
    }
    doubt = "" if is_sound else "; see the cautions below"
    figures = [
        Figure("Rated life", hours(lives_h[part]), f"set by the {part}{doubt}"),
        *_service_figures(years, hours_per_year, minimum, sale.year),
        _maintainability(service.maintainability),
        _sudden_failures(sale.sudden_failures_pct),
    ]
    ambient = "A declaration needs the Tc and Ts measured at 25 °C ambient."
    warnings = _overclaims(service, lives_h[part], minimum)
    return data, Section("Declaration", figures, warnings=warnings, text=[ambient])


def _service_figures(
    years: float | None, hours_per_year: float | None, minimum: float | None, year: int
) -> list[Figure]:
    if years is None:
        return [Figure("Service life", "not known", hint="give --hours-per-year")]
    life = Figure("Service life", f"{years:,.1f} years", f"at {hours(hours_per_year)} a year")
    if minimum is None:
        advice = f"give --warranty-share, from the STO's table 3 for {year}"
        return [life, Figure("Minimum warranty", "not known", hint=advice)]
    return [life, Figure("Minimum warranty", f"{minimum:,.1f} years", f"in {year}")]


def _maintainability(kind: int | None) -> Figure:
    if kind is None:
        return Figure(
            "Maintainability", "not stated", hint="set service.maintainability in the profile"
        )
    return Figure("Maintainability", f"type {kind}", _MAINTAINABILITY[kind])


def _sudden_failures(share_pct: float | None) -> Figure:
    if share_pct is None:
        return Figure("Sudden driver failures", "not stated", hint="give --sudden-failures-pct")
    return Figure("Sudden driver failures", f"{share_pct:g} %", "over the driver's life, as stated")


def _overclaims(service: Service, rated_h: float, minimum_years: float | None) -> list[str]:
    claims = []
    if service.rated_life_h and service.rated_life_h > rated_h:
        claims.append(
            f"the profile declares {hours(service.rated_life_h)}, more than is shown here"
        )
    if service.warranty_years and minimum_years and service.warranty_years < minimum_years:
        claims.append(f"the profile's warranty, {service.warranty_years:g} years, is too short")
    return claims
