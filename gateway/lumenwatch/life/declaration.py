"""From the lives of driver and module to what a maker declares (STO 5.4.3 to 5.4.6, 6.3)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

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


class Lives(NamedTuple):
    """One that is not known is infinite."""

    driver_h: float
    flux_h: float
    colour_h: float
    is_sound: bool
    is_past_tests: bool  # the LEDs run hotter or harder than they were tested (STO 6.1.6)

    @property
    def rated_h(self) -> float:
        return min(self.driver_h, self.flux_h, self.colour_h)

    @property
    def data(self) -> dict[str, Any]:
        return {
            "rated_life_h": self.rated_h,
            "limiting_part": "driver" if self.driver_h == self.rated_h else "module",
            "extrapolated": self.is_past_tests,
        }

    @property
    def headline(self) -> Figure:
        if self.is_past_tests:
            why = (
                f"the LEDs run beyond their LM-80 tests; extrapolated, it is {hours(self.rated_h)}"
            )
            return Figure("Rated life", "cannot be declared", why)
        causes = {self.colour_h: "module's colour", self.flux_h: "module", self.driver_h: "driver"}
        doubt = "" if self.is_sound else "; see the cautions below"
        return Figure(
            "Rated life", hours(self.rated_h), f"set by the {causes[self.rated_h]}{doubt}"
        )


def declare(lives: Lives, service: Service, sale: Sale) -> tuple[dict[str, Any], Section]:
    hours_per_year = sale.hours_per_year or service.hours_per_year
    years = minimum = None
    if hours_per_year:
        years = lives.rated_h / hours_per_year
        minimum = minimum_warranty_years(years, sale.year, sale.warranty_share)
    data = {
        **lives.data,
        "service_years": years,
        "maintainability": service.maintainability,
        "minimum_warranty_years": minimum,
        "sudden_failures_pct": sale.sudden_failures_pct,
    }
    of_service = _service_figures(years, hours_per_year, minimum, sale.year)
    if lives.is_past_tests:
        of_service = [Figure("Service life", "cannot be declared")]
    figures = [
        lives.headline,
        *of_service,
        _maintainability(service.maintainability),
        _sudden_failures(sale.sudden_failures_pct),
    ]
    warnings = _overclaims(service, lives.rated_h, minimum)
    return data, Section("Declaration", figures, warnings=warnings)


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
