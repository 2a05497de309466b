"""How a luminaire is run: its use in each month of the year, and how warm it gets."""

from msgspec import Struct, field

from lumenwatch.rules import YEAR_DAYS
from lumenwatch.rules.daily_summary import Day

MONTHS = 12
_KEPT_PER_DAY = 0.5 ** (MONTHS / YEAR_DAYS)  # last year's month weighs half of this year's
_LONGEST_SEASON_OFF_DAYS = 120  # a longer silence is storage or a wrong clock, not a habit
_HEAT_MEMORY_DAYS = 30
_MIN_LEVEL_STEP_PCT = 15


class Calendar(Struct, array_like=True):
    """For each twelfth of the year, sums of days, lit_s, cap_used_ppb and reduced_s."""

    months: list[list[float]] = field(default_factory=lambda: [[0.0] * 4 for _ in range(MONTHS)])
    days: int = 0

    def add(self, before: Day, after: Day) -> None:
        """Spreads the use between two summaries over the days between them, dark ones too."""
        days = after.day - before.day
        if days > _LONGEST_SEASON_OFF_DAYS:
            return
        daily = (
            1,
            max(0, after.lit_s - before.lit_s) / days,
            max(0, after.cap_used_ppb - before.cap_used_ppb) / days,
            max(0, after.reduced_s - before.reduced_s) / days,
        )
        for day in range(before.day + 1, after.day + 1):
            month = self.months[int(day % YEAR_DAYS / YEAR_DAYS * MONTHS)]
            month[:] = [_KEPT_PER_DAY * old + new for old, new in zip(month, daily, strict=True)]
        self.days += days


class Recent(Struct, array_like=True):
    """A mean over about the last month in which the quantity was read."""

    mean: float = 0.0
    days: int = 0

    def add(self, value: float | None) -> None:
        if value is not None:
            self.days += 1
            self.mean += (value - self.mean) / min(self.days, _HEAT_MEMORY_DAYS)

    def after(self, days: int) -> float | None:
        """The mean, once it rests on so many days."""
        return self.mean if self.days >= days else None


class Warmth(Struct, array_like=True):
    """One measuring point, Tc or Ts, at the day's highest level."""

    temperature_c: Recent = field(default_factory=Recent)
    above_ambient_k: Recent = field(default_factory=Recent)
    k_per_level_pct: Recent = field(default_factory=Recent)  # from days with two levels

    def add(self, day: Day, bright_c: float | None, dimmed_c: float | None) -> None:
        self.temperature_c.add(bright_c)
        if bright_c is None or day.ta_c is None:
            return
        self.above_ambient_k.add(bright_c - day.ta_c)
        if dimmed_c is None or day.dimmed_ta_c is None or day.dimmed_level_pct is None:
            return
        step_pct = (day.level_pct or 0) - day.dimmed_level_pct
        if step_pct >= _MIN_LEVEL_STEP_PCT:
            self.k_per_level_pct.add((bright_c - day.ta_c - dimmed_c + day.dimmed_ta_c) / step_pct)
