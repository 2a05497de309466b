"""A luminaire's charts: each quantity as the rules judge it, from new towards its limit."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal

from lumenwatch.forecast.results import PART_WORDS, PARTS, day_of
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.parts import Kind, Moment, PartLife, Parts, thresholds_now
from lumenwatch.rules import DAY_S, Day, Thresholds, Totals
from lumenwatch.rules.daily_summary import FULL_BAND
from lumenwatch.store import Db, daily_summaries
from lumenwatch.web.pages.evidence import (
    QUANTITIES,
    Quantity,
    evidence,
    on_its_date,
    with_tc_at_25c,
)
from lumenwatch.web.pages.formats import number
from lumenwatch.web.pages.labels import STATUSES, UNJUDGED
from lumenwatch.web.pages.plots import Chart, Line, Plot, Point, Rule, present, thinned
from lumenwatch.web.views.luminaire import Check, FullForecast, Luminaire

Span = Literal["life", "year", "month"]

_SPAN_DAYS: dict[Span, int] = {"life": 100 * 365, "year": 365, "month": 31}
_LEAST_AHEAD_DAYS = 2 * 365

_Step = tuple[float, float, float, float]  # of a forecast: time, and three percentiles

_CAPACITOR = Quantity("cap_used_ppb", "Capacitor life used", "%", 1)
_RISE = Quantity("pulsation_rise_pp", "Rise in pulsation", "points", 1)
_DROP = Quantity("pf_drop_pct", "Drop in power factor", "%", 1)
_SUPPLY = Quantity("mains_v", "Supply voltage", "V", 0)


def charts(
    db: Db, forecasting: Forecasting, it: Luminaire, forecast: FullForecast, span: Span
) -> list[Chart]:
    """Of what is measured or forecast; none before the first report. Failures come first."""
    record, parts = forecasting.record, forecasting.parts
    first_day = (record.row["time"] or 0) // DAY_S - _SPAN_DAYS[span]
    days = [
        day for day in with_tc_at_25c(daily_summaries.load(db, record.id)) if day.day >= first_day
    ]
    if not days:
        return []
    ahead_days = min(_SPAN_DAYS[span], max(days[-1].day - days[0].day, _LEAST_AHEAD_DAYS))
    checks = {str(criterion): check for criterion, check in it.checks.items()}
    life = _LifeCharts(
        days,
        parts,
        it.initial_values.get(FULL_BAND, {}),
        thresholds_now(record, record.profile),
        checks,
        forecast,
        ahead_days,
    )
    drawn, failed = life.charts(), []
    for state in (each for each in parts.states if each.closed_by is None):
        if chart := evidence(state, days, life.services(), record.time_zone):
            failed.append(chart)
            drawn.pop(state.basis if state.basis in drawn else state.criterion, None)
    return [*failed, *(x for x in drawn.values() if x and any(y.points for y in x.plot.lines))]


def claim_charts(db: Db, forecasting: Forecasting) -> list[Chart | None]:
    """For each of the dossier's claims, over the days of the part that failed."""
    days = with_tc_at_25c(daily_summaries.load(db, forecasting.record.id))
    parts, time_zone = forecasting.parts, forecasting.record.time_zone
    return [
        evidence(x.state, _days_of(parts.that_failed(x), days), [], time_zone)
        for x in parts.failures
    ]


def _days_of(life: PartLife, days: list[Day]) -> list[Day]:
    first, last = life.start.day if life.start else 0, life.end.day if life.end else float("inf")
    return [day for day in days if first <= day.day <= last]


def _up_to_limit(ahead: list[_Step], when_new: float, limit: float) -> list[Point]:
    """The median, which means nothing once it has passed the limit."""
    points = []
    for time, _, median, _ in ahead:
        points.append((time, median))
        if (median - when_new) / (limit - when_new) >= 1:
            break
    return points


@dataclass(frozen=True)
class _LifeCharts:
    days: list[Day]
    parts: Parts
    initial_values: dict[str, float]  # at full output
    thresholds: Thresholds
    checks: dict[str, Check]
    forecast: FullForecast
    ahead_days: int

    def charts(self) -> dict[str, Chart | None]:
        """Keyed by basis or criterion, so that a limit state's own chart can replace one."""
        thresholds = self.thresholds
        light = QUANTITIES["flux_clo" if thresholds.constant_light_output else "flux"]
        return {
            "capacitor": self._wear("capacitor", _CAPACITOR, 100),
            "flux": self._wear("flux", light, thresholds.flux_min_pct, when_new=100),
            "pulsation": self._wear("pulsation", _RISE, thresholds.pulsation_rise_pp),
            "power_factor": self._wear("power_factor", _DROP, thresholds.power_factor_drop_pct),
            "colour": self._wear(
                "colour", QUANTITIES["colour"], thresholds.colour_shift_limit(self.days)
            ),
            "tc_max": self._heat(),
            "tc_at_25c": self._heat_at_25c(),
            "supply": self._supply(),
        }

    def services(self) -> list[float]:
        done = (each for each in self.parts.entries if each.effect.closes)
        return [on_its_date(each.time, self.parts.luminaires[-1].time_zone) for each in done]

    def _capacitor_pct(self) -> list[Point]:
        """Of the driver that was in place at the end of each day."""
        drivers, points = self.parts.of("driver"), []
        for day in self.days:
            end = Moment.at_end_of(day.day, Totals.of(day))
            age = next(each for each in drivers if each.holds(end)).age_at(end)
            points.append((float(day.day * DAY_S), round(age.capacitor_life_used_pct, 2)))
        return points

    def _wear(self, mechanism: str, quantity: Quantity, limit: float, when_new: float = 0) -> Chart:
        points = self._capacitor_pct() if quantity is _CAPACITOR else quantity.points(self.days)
        ahead = self._ahead(mechanism)
        end = Rule("limit", f"Limit: {limit:g} {quantity.unit}", limit)
        if quantity is _CAPACITOR:  # the forecast, which may end sooner or later, decides
            end = Rule("reference", "Rated life", limit)
        elif mechanism == "colour" and self.thresholds.nominal_radius:
            end = Rule("limit", f"Limit, by its nominal white: {quantity.text(limit)}", limit)
        plot = Plot(
            quantity.unit,
            quantity.digits,
            [
                Line("measured", "daily", thinned(points)),
                Line("forecast", "forecast", _up_to_limit(ahead, when_new, limit)),
            ],
            [
                Rule("reference", self._reference(mechanism), when_new),
                end,
            ],
            [(time, low, high) for time, low, _, high in ahead],
            self.services(),
        )
        if quantity is _CAPACITOR:
            latest = f"{_latest(quantity, points)} of rated"
        else:
            latest = _latest(quantity, self._of_todays_part(mechanism, points))
        chart = Chart(quantity.title, latest, plot, self._outlook(mechanism))
        return self._unless_unjudged(mechanism, chart)

    def _of_todays_part(self, mechanism: str, points: list[Point]) -> list[Point]:
        fitted = self.parts.todays(_part_of(mechanism)).start
        since = fitted.time if fitted else -1
        return [point for point in points if point[0] > since]

    def _heat(self) -> Chart:
        most_c = self.thresholds.tc_max_c
        rules = [] if most_c is None else [Rule("limit", f"Limit: {most_c:g} °C", most_c)]
        outlook = "As measured, against the maximum marked on the driver. " * bool(rules)
        chart = self._plain(
            QUANTITIES["tc_max"], rules, f"{outlook}The thin line is the day's peak."
        )
        return self._unless_unjudged("tc_overshoot", chart)

    def _heat_at_25c(self) -> Chart | None:
        if (declared_c := self.thresholds.tc_at_25c_c) is None:
            return None
        limit_c = declared_c + self.thresholds.tc_tolerance_c
        rules = [
            Rule("reference", f"Declared: {declared_c:g} °C", declared_c),
            Rule("limit", f"Limit: {limit_c:g} °C", limit_c),
        ]
        outlook = "What the driver's case would reach in air of 25 °C, whatever the weather."
        chart = self._plain(QUANTITIES["tc_at_25c"], rules, outlook)
        return self._unless_unjudged("tc_overshoot", chart)

    def _supply(self) -> Chart:
        nominal_v = next(filter(None, (day.nominal_mains_v for day in reversed(self.days))), None)
        rules = [Rule("reference", f"Nominal: {nominal_v:g} V", nominal_v)] if nominal_v else []
        outlook = "The day's mean."
        if bad_s := sum(day.bad_supply_s for day in self.days):
            spell = number(bad_s / 3600, "h", 1) if bad_s >= 3600 else number(bad_s / 60, "min")
            outlook += f" It was out of tolerance for {spell} in all, at the red dots."
        chart = self._plain(_SUPPLY, rules, outlook)
        spells = present((day.day * DAY_S, day.bad_supply_v) for day in self.days)
        chart.plot.lines.append(Line("judged", "out of tolerance", thinned(spells)))
        return chart

    def _plain(self, quantity: Quantity, rules: list[Rule], outlook: str) -> Chart:
        lines = quantity.lines(self.days)
        plot = Plot(quantity.unit, quantity.digits, lines, rules, events=self.services())
        return Chart(quantity.title, _latest(quantity, lines[-1].points), plot, outlook)

    def _unless_unjudged(self, criterion: str, chart: Chart) -> Chart:
        """An old value, or a forecast, under a limit line must not pass for a verdict."""
        check = self.checks.get(criterion)
        if check is None or check.status not in UNJUDGED:
            return chart
        outlook = f"{check.detail} {chart.outlook}"
        return chart._replace(latest=STATUSES[check.status].name, outlook=outlook)

    def _has_ended(self, mechanism: str) -> bool:
        """Its part has failed, or may be the one that has."""
        failed = {x.state.spec.part for x in self.parts.failures if x.state.closed_by is None}
        return not failed.isdisjoint((_part_of(mechanism), "either"))

    def _outlook(self, mechanism: str) -> str:
        check, part = self.checks.get(mechanism), PART_WORDS[_part_of(mechanism)]
        if check and check.status == "limit_state":
            return "It has reached its limit."
        if self._has_ended(mechanism):
            return "There is no forecast until the luminaire has been repaired."
        if not (explanation := self.forecast.explanations.get(mechanism)):
            return "There is no forecast."
        is_other_failed = any(x.state.closed_by is None for x in self.parts.failures)
        whose = f"The {part} has not failed. Its life" if is_other_failed else "Life"
        return f"{whose} left: {explanation}."

    def _ahead(self, mechanism: str) -> list[_Step]:
        """About as far ahead as the past goes back, so that neither squeezes the other."""
        band = self.forecast.bands.get(mechanism)
        if band is None or self._has_ended(mechanism):
            return []
        times = [float(day_of(each) * DAY_S) for each in band.dates]
        steps = bisect_left(times, times[0] + self.ahead_days * DAY_S) + 1
        return list(zip(times, band.p05, band.p50, band.p95, strict=True))[:steps]

    def _reference(self, mechanism: str) -> str:
        if mechanism == "power_factor" and self.thresholds.power_factor:
            return f"Rated: {self.thresholds.power_factor:g}"
        initial = self.initial_values | self.thresholds.declared
        if mechanism == "pulsation" and "pulsation_pct" in initial:
            return f"When new: {initial['pulsation_pct']:.1f} %"
        return "When new"


def _part_of(mechanism: str) -> Kind:
    return "driver" if mechanism in PARTS["driver"] else "module"


def _latest(quantity: Quantity, points: list[Point]) -> str:
    return quantity.text(points[-1][1] if points else None)
