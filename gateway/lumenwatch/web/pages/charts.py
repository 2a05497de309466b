"""A luminaire's charts: each quantity as the rules judge it, from new towards its limit."""

from bisect import bisect_left
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, NamedTuple

from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance.facts import Facts
from lumenwatch.rules import DAY_S, Day, Monitor, Terms
from lumenwatch.rules.settling import FULL_BAND
from lumenwatch.store import Db, findings
from lumenwatch.web.api.forecast import FullForecast
from lumenwatch.web.pages.formats import MISSING, number
from lumenwatch.web.pages.plots import Chart, Line, Plot, Point, Rule, present, thinned

Span = Literal["life", "year", "month"]

_SPAN_DAYS: dict[Span, int] = {"life": 100 * 365, "year": 365, "month": 31}
_LEAST_AHEAD_DAYS = 2 * 365
_PPB_PER_PCT = 1e7

_Step = tuple[float, float, float, float]  # of a forecast: time, and three percentiles


class _Quantity(NamedTuple):
    title: str
    unit: str
    digits: int
    when_new: float


_QUANTITIES = {
    "capacitor": _Quantity("Capacitor life used", "%", 1, 0),
    "flux": _Quantity("Light output", "%", 1, 100),
    "pulsation": _Quantity("Rise in pulsation", "points", 1, 0),
    "power_factor": _Quantity("Drop in power factor", "%", 1, 0),
    "colour": _Quantity("Colour shift", "Δu′v′", 4, 0),
}


def charts(db: Db, facts: Facts, forecast: FullForecast, span: Span) -> list[Chart]:
    """Of what is measured or forecast; none before the first report."""
    monitor = findings.monitor(db, facts.id)
    days = findings.days(db, facts.id, monitor.time // DAY_S - _SPAN_DAYS[span])
    if not days:
        return []
    ahead_days = min(_SPAN_DAYS[span], max(days[-1].day - days[0].day, _LEAST_AHEAD_DAYS))
    past = _Past(days, monitor, Terms.of(facts.profile), forecast, ahead_days)
    limits = past.terms
    drawn = [
        past.wear("capacitor", past.capacitor_pct(), 100),
        past.wear("flux", past.of("flux_pct"), limits.flux_min_pct),
        past.wear("pulsation", past.of("pulsation_rise_pp"), limits.pulsation_rise_pp),
        past.wear("power_factor", past.of("pf_drop_pct"), limits.power_factor_drop_pct),
        past.wear("colour", past.of("colour_shift"), limits.colour_shift_max),
        past.heat(),
    ]
    return [chart for chart in drawn if any(line.points for line in chart.plot.lines)]


def _up_to_limit(ahead: list[_Step], when_new: float, limit: float) -> list[Point]:
    """The median, which means nothing once it has passed the limit."""
    points = []
    for time, _, median, _ in ahead:
        points.append((time, median))
        if (median - when_new) / (limit - when_new) >= 1:
            break
    return points


@dataclass(frozen=True)
class _Past:
    days: list[Day]
    monitor: Monitor
    terms: Terms
    forecast: FullForecast
    ahead_days: int

    def of(self, quantity: str) -> list[Point]:
        return present((day.day * DAY_S, getattr(day, quantity)) for day in self.days)

    def capacitor_pct(self) -> list[Point]:
        """Of the driver that was in place at the end of each day."""
        fitted = [each for each in self.monitor.services if "driver" in each.effect.renews]
        before_ppb = [0, *(each.totals.cap_used_ppb if each.totals else 0 for each in fitted)]
        points = []
        for time, total_ppb in self.of("cap_used_ppb"):
            driver = bisect_left(fitted, time + DAY_S, key=attrgetter("time"))
            points.append((time, round(max(0, total_ppb - before_ppb[driver]) / _PPB_PER_PCT, 2)))
        return points

    def wear(self, mechanism: str, points: list[Point], limit: float) -> Chart:
        title, unit, digits, when_new = _QUANTITIES[mechanism]
        ahead = self._ahead(mechanism)
        plot = Plot(
            unit,
            digits,
            [
                Line("measured", "daily", thinned(points)),
                Line("forecast", "forecast", _up_to_limit(ahead, when_new, limit)),
            ],
            [
                Rule("reference", self._reference(mechanism), when_new),
                Rule("limit", f"Limit: {limit:g} {unit}", limit),
            ],
            [(time, low, high) for time, low, _, high in ahead],
            self._services(),
        )
        latest = number(points[-1][1], unit, digits) if points else "not measured"
        return Chart(title, latest, plot, self._outlook(mechanism))

    def heat(self) -> Chart:
        usual, peaks, most_c = self.of("tc_c"), self.of("tc_peak_c"), self.terms.tc_max_c
        plot = Plot(
            "°C",
            1,
            [Line("peak", "peak", thinned(peaks, max)), Line("measured", "daily", thinned(usual))],
            [] if most_c is None else [Rule("limit", f"Limit: {most_c:g} °C", most_c)],
            events=self._services(),
        )
        latest = number(usual[-1][1], "°C", 1) if usual else MISSING
        outlook = "The thin line is the day's peak."
        if declared_c := self.terms.tc_at_25c_c:
            outlook += f" It is also judged by the {declared_c:g} °C declared for 25 °C ambient."
        return Chart("Driver temperature", latest, plot, outlook)

    def _is_reached(self, mechanism: str) -> bool:
        left = self.forecast.forecast[mechanism]
        return left is not None and left["basis"] == "reached"

    def _outlook(self, mechanism: str) -> str:
        if self._is_reached(mechanism):
            return "It has reached its limit."
        explanation = self.forecast.explanations.get(mechanism)
        return f"Life left: {explanation}." if explanation else "There is no forecast."

    def _ahead(self, mechanism: str) -> list[_Step]:
        """About as far ahead as the past goes back, so that neither squeezes the other."""
        band = self.forecast.bands.get(mechanism)
        if band is None or self._is_reached(mechanism):
            return []
        times = [float(day_of(each) * DAY_S) for each in band.dates]
        steps = bisect_left(times, times[0] + self.ahead_days * DAY_S) + 1
        return list(zip(times, band.p05, band.p50, band.p95, strict=True))[:steps]

    def _reference(self, mechanism: str) -> str:
        if mechanism == "power_factor" and self.terms.power_factor:
            return f"Rated: {self.terms.power_factor:g}"
        band = self.monitor.judge.bands.get(FULL_BAND)
        initial = (band.initial if band else {}) | self.terms.declared
        if mechanism == "pulsation" and "pulsation_pct" in initial:
            return f"When new: {initial['pulsation_pct']:.1f} %"
        return "When new"

    def _services(self) -> list[float]:
        done = (each for each in self.monitor.services if each.effect.closes)
        return [each.time // DAY_S * DAY_S for each in done]
