"""What a forecast says. Hours are operating hours, and count from the forecast's `as_of` day."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, NotRequired

import numpy as np
from typing_extensions import TypedDict  # pydantic refuses the one in Python 3.11

from lumenwatch.rules import CRITERION_SPECS

MECHANISMS = ("capacitor", "flux", "pulsation", "power_factor", "colour")
PARTS = {"driver": ("capacitor", "pulsation", "power_factor"), "module": ("flux", "colour")}
FAILED_PART: dict[str, str] = {
    x.criterion: x.part for x in CRITERION_SPECS.values() if x.part != "either"
}
PART_WORDS = {"driver": "driver", "module": "LED module"}
LEADING = {"driver": "pulsation", "module": "flux"}  # the mechanism that a data sheet rates
LIST_HORIZON_DAYS = 180  # how far the work list looks ahead, unless it is asked otherwise
CHANCE_DAYS = (0, 14, 30, 60, 90, 135, 180, 270, 365, 545, 730, 1095, 1826, 2922, 4018, 5479)

Basis = Literal["data_sheet", "model", "claim", "fleet", "measured", "reached"]

_BASIS_WORDS: dict[Basis, str] = {
    "data_sheet": "rests on the data sheet alone: the readings do not yet add to it",
    "model": "from the data sheet's model: no sensor's reading of this has been judged",
    "claim": "from the maker's claim, which no test or reading supports",
    "fleet": "from the fleet",
    "measured": "from this luminaire's measured trend",
    "reached": "a measured limit state",
}
_EPOCH = date(1970, 1, 1)


def date_of(day: float) -> date:
    return _EPOCH + timedelta(days=round(day))


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def three_figures(ratio: float) -> float:
    return float(f"{ratio:.3g}")


class Remaining(TypedDict):
    """Operating hours left, as percentiles, and their dates; a date past the horizon is null."""

    p05_h: float
    p50_h: float
    p95_h: float
    beyond_horizon: bool
    horizon_h: float
    p05_date: str | None
    p50_date: str | None
    p95_date: str | None
    basis: Basis
    limiting: NotRequired[str | None]  # of "system" only
    counted_from: NotRequired[str]  # of "colour" only: "nominal", its white, or "new"


@dataclass(frozen=True)
class Outlook:
    """When one mechanism, or the whole luminaire, reaches its limit."""

    basis: Basis
    p05_h: float
    p50_h: float
    p95_h: float
    beyond_horizon: bool  # the median is past `horizon_h`: an extrapolation, not to be quoted
    horizon_h: float
    p05_date: date | None  # None past the horizon
    p50_date: date | None
    p95_date: date | None
    as_of: date
    chances: tuple[float, ...]  # of being at the limit, CHANCE_DAYS after `as_of`
    speed: float | None = None  # measured; 2 is twice as fast as the data sheet, in equal heat
    fleet: str | None = None  # what other luminaires have taught it, in words
    shared: float | None = None  # as in `FleetPrior`
    failed_part: str | None = None  # it has no life left, since its part has failed in another way
    counted_from: Literal["nominal", "new"] | None = None  # of the colour: its white, or its start

    def chance_by(self, when: date) -> float:
        return float(np.interp((when - self.as_of).days, CHANCE_DAYS, self.chances))

    def in_words(self) -> str:
        if self.failed_part:
            return f"none, since the {PART_WORDS[self.failed_part]} has failed"
        if self.basis == "reached":
            return "limit reached"
        if self.p50_date is None:
            early = f", though possibly from {self.p05_date:%b %Y}" if self.p05_date else ""
            return f"beyond the horizon{early}"
        upper = f"{_hours(self.p95_h)} h" if self.p95_date else "beyond the horizon"
        median = f"about {_hours(self.p50_h)} h, {self.p50_date:%b %Y}" if self.p50_h else "due now"
        return f"{median} (90 %: {_hours(self.p05_h)} h to {upper})" if self.p95_h else median

    def basis_in_words(self) -> str:
        words = _BASIS_WORDS[self.basis]
        if self.counted_from == "nominal":
            words += ", to the edge of its nominal white"
        if self.fleet is None:
            return words
        return f"{words}{' and the fleet' * (self.basis == 'measured')}: {self.fleet}"

    def summary(self) -> Remaining:
        found: Remaining = {
            "p05_h": self.p05_h,
            "p50_h": self.p50_h,
            "p95_h": self.p95_h,
            "beyond_horizon": self.beyond_horizon,
            "horizon_h": self.horizon_h,
            "p05_date": _iso(self.p05_date),
            "p50_date": _iso(self.p50_date),
            "p95_date": _iso(self.p95_date),
            "basis": self.basis,
        }
        if self.counted_from:
            found["counted_from"] = self.counted_from
        return found


def _iso(when: date | None) -> str | None:
    return None if when is None else when.isoformat()


def _hours(hours: float) -> str:
    """Two significant figures: no forecast is better than that."""
    return f"{float(f'{hours:.2g}'):,.0f}"


@dataclass(frozen=True)
class Usage:
    """How this luminaire is run, which turns wear into hours and dates."""

    hours_per_year: float
    days_observed: int  # 0: too few to tell, so `hours_per_year` is the profile's or a default
    capacitor_speed: float  # against running at the declared Tc, or else at the marked maximum
    led_speed: float  # against the LED's reference conditions


@dataclass(frozen=True)
class Dimming:
    """What running 20 % dimmer would add to the luminaire's median life."""

    added_h: float
    added_years: float
    tc_drop_k: float
    measured: bool  # at two levels; otherwise self-heating is taken as proportional to the level
    beyond_horizon: bool  # the gain is then a lower bound: it stops at the horizon


@dataclass(frozen=True)
class Band:
    """The expected course of a `Day` quantity, to draw after its history on a chart."""

    quantity: str
    limit: float
    dates: list[date]
    p05: list[float]
    p50: list[float]
    p95: list[float]


@dataclass(frozen=True)
class Trend:
    """What a part's readings say by themselves, as ln(share of the data sheet's)."""

    life: float
    life_sd: float
    at_least: bool  # they only rule a shorter life out
    shape: float | None = None
    shape_sd: float = 0


@dataclass(frozen=True)
class Wear:
    """How worn today's parts are, by the forecast's model. The years before the node count."""

    driver_used_pct: float  # of the life that is forecast for its capacitor
    rated_used_pct: float  # of the data sheet's, at its temperatures
    flux_pct: float | None  # None if it is not measured, and the type says nothing of its LEDs
    flux_measured: bool  # or else it is the model's
    rated_flux_pct: float | None  # by the data sheet
    before_node_h: dict[str, float]  # by part; estimated, and only of a part older than the node
    rated_used_before_node_pct: float


@dataclass(frozen=True)
class Forecast:
    as_of: date | None  # the last day with data; None, like the rest, if it has never been lit
    outlooks: dict[str, Outlook | None]  # MECHANISMS and "system"; None: nothing can be said
    limiting: str | None = None  # a mechanism, or the criterion already in a limit state
    usage: Usage | None = None
    dimming: Dimming | None = None
    wear: Wear | None = None
    trends: dict[str, Trend] = field(default_factory=dict)  # by part

    @property
    def due(self) -> date | None:
        """The day from which a limit state is more likely than not, if within the horizon."""
        medians = (each.p50_date for each in self.outlooks.values() if each and each.p50_date)
        return min(medians, default=None)

    def chance_by(self, when: date, part: str) -> float:
        """That the "driver" or the "module" is at a limit by then."""
        outlooks = (self.outlooks[name] for name in PARTS[part])
        return max((each.chance_by(when) for each in outlooks if each), default=0.0)

    @classmethod
    def none(cls) -> "Forecast":
        return cls(None, dict.fromkeys((*MECHANISMS, "system")))

    def summary(self) -> dict[str, Remaining | None]:
        """The `forecast` object of `replay --json`, the API and the `state` topic."""
        summary = {name: each.summary() if each else None for name, each in self.outlooks.items()}
        if system := summary["system"]:
            system["limiting"] = self.limiting
        return summary
