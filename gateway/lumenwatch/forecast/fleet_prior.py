"""What one part tells the fleet of its life, and what the fleet tells it in return."""

from math import log
from typing import NamedTuple, Self

from lumenwatch.forecast.history import Fitted
from lumenwatch.forecast.results import MECHANISMS, PART_WORDS, PARTS, Trend

STEP = 0.03  # of ln(life). Evidence is rounded, so that it changes seldom and much of it is alike

_SHARE_WORDS = {1 / 4: "a quarter of", 1 / 3: "a third of", 1 / 2: "half", 1: "", 2: "twice"}
_EARLIEST_WEAR = 0.05  # of the rated life: an earlier failure is a defect
_MOVED_SPREADS = 0.2
_MOVED_SHARE = 0.12


class Failure(NamedTuple):
    """A part's first limit state."""

    criterion: str
    totals: Fitted  # the luminaire's, then

    def is_wear(self, part: str, is_sensed: bool) -> bool:
        """Where a sensor watches a part's wear, a dark lamp adds nothing to what that has shown."""
        if self.criterion in MECHANISMS:
            return self.criterion in (("flux",) if part == "module" else PARTS[part])
        return not is_sensed


class Evidence(NamedTuple):
    """From the part's own record and readings alone. Ages and lives are ln(share of the rated)."""

    age: float  # now, or when it wore out or was taken out
    age_sd: float = 0
    worn_out: bool = False
    life: float | None = None  # by its trend
    life_sd: float = 0
    at_least: bool = False  # the readings only rule a shorter life out
    shape: float | None = None  # ln(share of the prior's)
    shape_sd: float = 0

    @classmethod
    def of(cls, age: float, age_sd: float, worn_out: bool, trend: Trend | None) -> Self:
        """`age` is a share of the rated life."""
        worn_out = worn_out and age >= _EARLIEST_WEAR
        found = cls(_rounded(log(age), STEP), _rounded(age_sd, 0.1), worn_out)
        if trend and not worn_out:
            life_sd = _rounded((trend.life_sd**2 + age_sd**2) ** 0.5, 0.05)
            life = _rounded(trend.life, STEP)
            found = found._replace(life=life, life_sd=life_sd, at_least=trend.at_least)
        if trend and trend.shape is not None:
            shape, shape_sd = _rounded(trend.shape, 0.1), _rounded(trend.shape_sd, 0.1)
            found = found._replace(shape=shape, shape_sd=shape_sd)
        return found


def _rounded(value: float, step: float) -> float:
    return round(step * round(value / step), 2)


class FleetPrior(NamedTuple):
    """For one part, from the others of its batch and type."""

    life: float  # the median, as a share of the data sheet's
    spread: float  # as `Prior.life_spread`
    shape: float  # as a share of the prior's
    shape_sd: float
    shared: float  # how much of the doubt is about the whole batch, and so does not average out

    # What it rests on.
    part: str  # "driver" or "module"
    of_batch: bool  # or else of the type
    parts: int
    measured: int
    worn_out: int
    worn_out_at: float | None  # as a share of the data sheet's life

    def differs_from(self, other: "FleetPrior") -> bool:
        """By enough to make a forecast again."""
        return (
            abs(log(self.life / other.life)) > _MOVED_SPREADS * other.spread
            or _is_apart(self.spread, other.spread)
            or _is_apart(self.shape, other.shape)
        )

    def reads_like(self, other: "FleetPrior") -> bool:
        """Whether the other's words still hold."""
        counts = ((each.parts, each.measured, each.worn_out) for each in (self, other))
        return self.of_batch == other.of_batch and not any(map(_is_apart, *counts))

    def in_words(self) -> str:
        count = self.worn_out or self.measured or self.parts
        parts = f"{count:,} other {PART_WORDS[self.part]}{'s' * (count != 1)}"
        others = f"{parts} of this {'batch' if self.of_batch else 'type'}"
        expected = f"{_share_words(self.life)} the rated life"
        if self.worn_out_at is None:
            return f"the readings and ages of {others} point to {expected}"
        whose = "its" if count == 1 else "their"
        worn = f"{others} wore out at {_share_words(self.worn_out_at)} {whose} rated life"
        if _is_apart(self.life, self.worn_out_at):
            return f"{worn}, which with all else that is known points to {expected}"
        return worn


def _is_apart(one: float, other: float) -> bool:
    return abs(one - other) > _MOVED_SHARE * max(one, other)


def _share_words(share: float) -> str:
    words = (words for near, words in _SHARE_WORDS.items() if abs(log(share / near)) < 0.07)
    figure = f"{share:.1f} times" if share > 1 else f"{5 * round(20 * share)} % of"
    return f"about {next(words, figure)}".rstrip()
