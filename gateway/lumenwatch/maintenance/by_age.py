"""What is left of the life of a luminaire that nothing monitors: by its age and its type alone."""

from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np

from lumenwatch.forecast.results import CHANCE_DAYS, date_of, day_of
from lumenwatch.maintenance.spares import chance_between, wearing
from lumenwatch.rules import YEAR_DAYS

_DAYS = np.arange(0, CHANCE_DAYS[-1], 15, dtype=float)


class ByAge(NamedTuple):
    day: int  # on which it is taken to be working still
    chances: list[float]  # that it has failed, each of `_DAYS` later

    @classmethod
    def of(cls, row: Any, day: int) -> Self | None:
        """From the fields of a `PlanningRow`. None if its age or its rated life is not known."""
        if row["running_h"] is None or not row["rated_life_h"]:
            return None
        per_day_h = row["hours_per_year"] / YEAR_DAYS
        age_h = max(0, row["running_h"] + per_day_h * max(0, day - (row["running_day"] or day)))
        surviving = wearing(age_h + per_day_h * _DAYS, row["rated_life_h"])
        return cls(day, chance_between(surviving[0], surviving, _DAYS).tolist())

    def chance_by(self, when: date) -> float:
        return float(np.interp(day_of(when) - self.day, _DAYS, self.chances))

    def date_at(self, chance: float) -> date | None:
        """None past the horizon."""
        at = int(np.searchsorted(self.chances, chance))
        return date_of(self.day + int(_DAYS[at])) if at < len(_DAYS) else None
