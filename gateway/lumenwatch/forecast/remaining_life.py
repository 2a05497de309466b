"""Degradations put into operating hours and dates, and combined into the luminaire's own."""

from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.degradation import Degradation
from lumenwatch.forecast.future_usage import DAYS, HORIZON_DAYS, FutureUsage
from lumenwatch.forecast.posterior import PERCENTILES
from lumenwatch.forecast.results import CHANCE_DAYS, PARTS, Outlook, date_of, three_figures
from lumenwatch.forecast.series import Array

_CHANCE_DAYS = np.array(CHANCE_DAYS, dtype=float)


def chances_of_any(chances: dict[str, Array]) -> Array:
    """The driver's three mechanisms are one capacitor drying; flux and colour are independent."""
    driver = [each for name, each in chances.items() if name in PARTS["driver"]]
    module = [1 - each for name, each in chances.items() if name not in PARTS["driver"]]
    return np.asarray(1 - (1 - np.maximum.reduce(driver)) * np.multiply.reduce(module))


class RemainingLife(NamedTuple):
    today: int
    future_usage: FutureUsage

    def of(self, degradations: dict[str, Degradation]) -> tuple[dict[str, Outlook], str]:
        """For each mechanism and for "system", and the mechanism likeliest to end it."""
        chances = {name: degradation.chances() for name, degradation in degradations.items()}
        days = {name: degradation.days_left() for name, degradation in degradations.items()}
        found = {
            name: self._one(each, days[name], chances[name]) for name, each in degradations.items()
        }

        system = chances_of_any(chances)
        left = np.minimum.reduce([np.interp(PERCENTILES, system, DAYS), *days.values()])
        limiting = max(days, key=lambda n: (np.interp(left[1], DAYS, chances[n]), -days[n][1]))
        found["system"] = self._one(degradations[limiting]._replace(speed=None), left, system)
        return found, limiting

    def at_limit(self, before: Outlook | None) -> Outlook:
        """Keeps the measured speed: a batch is judged by those that have failed too."""
        today, certain = date_of(self.today), (1.0,) * len(CHANCE_DAYS)
        horizon_h = round(self.future_usage.horizon_h)
        dates, speed = (today, today, today, today), before.speed if before else None
        return Outlook("reached", 0, 0, 0, False, horizon_h, *dates, certain, speed)

    def _one(self, degradation: Degradation, days: Array, chances: Array) -> Outlook:
        p05_h, p50_h, p95_h = map(round, np.interp(days, DAYS, self.future_usage.lit_h).tolist())
        horizon_h = round(min(degradation.horizon_h, self.future_usage.horizon_h))
        p05, p50, p95 = (
            date_of(self.today + min(after, HORIZON_DAYS)) if left_h <= horizon_h else None
            for after, left_h in zip(days.tolist(), (p05_h, p50_h, p95_h), strict=True)
        )
        fleet = degradation.fleet
        return Outlook(
            basis=degradation.basis,
            p05_h=p05_h,
            p50_h=p50_h,
            p95_h=p95_h,
            beyond_horizon=p50 is None,
            horizon_h=horizon_h,
            p05_date=p05,
            p50_date=p50,
            p95_date=p95,
            as_of=date_of(self.today),
            chances=tuple(np.interp(_CHANCE_DAYS, DAYS, chances).round(3).tolist()),
            speed=degradation.speed and three_figures(degradation.speed),
            fleet=fleet and fleet.in_words(),
            shared=fleet and round(fleet.shared, 2),
        )
