"""The town's past, written into a gateway's store through the same ingest as live reports."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product
from random import Random
from typing import Any

import msgspec

from lumenwatch import __version__
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.jobs.verdicts import judge_now
from lumenwatch.messages import Info, topic
from lumenwatch.rules import DAY_S, Action
from lumenwatch.sim import town
from lumenwatch.sim.climate import HOUR_S, YEAR_DAYS, YEAR_S, Climate
from lumenwatch.sim.history import History
from lumenwatch.sim.town import Pole, Zone
from lumenwatch.sim.unit_variation import Faults
from lumenwatch.store import Db, limit_states, luminaires, service, transaction

REPORT_S = 10  # of the live agents

_SPREAD = 1.4
_LUX_DRIFT_SD_PCT = 0.2  # a year
# The step of the old reports, and one in how many nights has them. A driver that is wearing out
# has more, or its failure would be found weeks late.
_WHILE_SOUND, _WHILE_WEARING = (2 * HOUR_S, 42), (HOUR_S, 14)
_WEARING_PP = 3  # of rise in pulsation
_WORKED_OUT_NIGHTS = 21
_RECENT_S = 14 * DAY_S  # every night is
_LAST_HOURS_S, _LAST_HOURS_STEP_S = 12 * HOUR_S, 600
_LAST_MINUTES_STEP_S = 60
_ROUND_S = 42 * DAY_S  # how often the crew mends what has been flagged
_CLEANING_S = 3 * YEAR_S
_REVIEWS, _REVIEW_S = 3, 9 * _ROUND_S  # just over a year apart, and the last one now
_CREW = "simulated crew"


def write(
    db: Db,
    now: int,
    zones: Sequence[Zone] = town.ZONES,
    review: Callable[[], None] = lambda: None,
    progress: Callable[[float], None] = lambda _share: None,
) -> Iterator[tuple[str, History]]:
    """Returns each node, with the history that a live agent may carry on.

    The whole town lives up to each of a few days in turn, and is then given to `review`, which
    can know nothing of what is to come.
    """
    pipeline, climate = Pipeline(db), Climate.with_synthetic_weather(town.LATITUDE, town.LONGITUDE)
    pasts = [_Past(db, pipeline, pole, climate, now) for pole in town.poles(zones)]
    ends = [now - n * _REVIEW_S for n in reversed(range(_REVIEWS))]
    for step, (end, past) in enumerate(product(ends, pasts), 1):
        with transaction(db):
            past.write_until(end)
        if past is pasts[-1]:
            review()
        progress(step / (len(ends) * len(pasts)))
    return ((past.node, past.history) for past in pasts)


class _Past:
    def __init__(self, db: Db, pipeline: Pipeline, pole: Pole, climate: Climate, now: int) -> None:
        self._db, self._pipeline, self._pole, self._now = db, pipeline, pole, now
        # A crew fits four a day, in the morning.
        first_day = (now - round(pole.zone.age_years * YEAR_S)) // DAY_S
        self._time = self._cleaned = climate.midnight(first_day + pole.number // 4) + 10 * HOUR_S
        self._id = 0  # until it is fitted
        self._mishap = pole.zone.mishaps.get(pole.number)
        self.node, self.history = pole.node, _history(pole, climate, self._time)

    def write_until(self, end: int) -> None:
        if end <= self._time:
            return
        if not self._id:
            self._id = luminaires.find_or_add(self._db, self._pole.zone.site, self.node)
            luminaires.describe(self._db, self._id, _asset(self._pole, self._time)._asdict())
            self._hear("info", msgspec.json.encode(self._info()))
        if (mishap := self._mishap) and (when := self._now - round(mishap.days_ago * DAY_S)) <= end:
            self._live_until(when)
            self.history.luminaire.faults, self._mishap = deepcopy(mishap.faults), None
        if end == self._now and (days_ago := self._pole.zone.call_outs.get(self._pole.number)):
            self._call_out(end - days_ago * DAY_S)
        self._live_until(end)
        if end == self._now:
            self._hear("status", b"offline")
        self._pipeline.run_due_work(end, connected=False)
        judge_now(self._db, [self._id], end)

    def _call_out(self, time: int) -> None:
        """For a fault that no sensor sees."""
        self._live_until(time)
        self._record("report_failure", "A passer-by says that it buzzes.")
        self._live_until(time + round(Random(self.node).uniform(0.8, 3) * DAY_S))
        self._record("repair", "Loose terminal tightened.")

    def _info(self) -> Info:
        profile = self._pole.zone.profile.for_node()
        return Info(self.history.ledger_id, __version__, REPORT_S, profile, simulated=True)

    def _hear(self, leaf: str, payload: bytes) -> None:
        self._pipeline.store_batch(
            [(topic(self._pole.zone.site, self._pole.node, leaf), payload)], self._time
        )

    def _live_until(self, end: int) -> None:
        """The nearer the present, the finer the step."""
        recent = self._now - _RECENT_S
        while (visit := self._next_visit()) <= min(end, recent - _ROUND_S // 2):
            self._report_until(visit, *self._old_pace())
            self._mend()
        self._report_until(min(end, recent), *self._old_pace())
        self._report_until(min(end, self._now - _LAST_HOURS_S), HOUR_S)
        self._report_until(min(end, self._now - _LAST_HOURS_STEP_S), _LAST_HOURS_STEP_S)
        self._report_until(end, _LAST_MINUTES_STEP_S)

    def _old_pace(self) -> tuple[int, int]:
        is_wearing = self.history.luminaire.condition.pulsation_rise_pp > _WEARING_PP
        return _WHILE_WEARING if is_wearing else _WHILE_SOUND

    def _next_visit(self) -> int:
        """The morning after a reported night."""
        day = (self._time // _ROUND_S + 1) * _ROUND_S // DAY_S
        return self.history.luminaire.climate.midnight(day) + 11 * HOUR_S

    def _report_until(self, end: int, step_s: int, every_nights: int = 1) -> None:
        if end > self._time:
            step_s = min(step_s, self._pole.zone.step_s)
            reports = self.history.until(end, step_s, every_nights, _WORKED_OUT_NIGHTS)
            self._pipeline.store_reports(self._pole.zone.site, self._pole.node, reports, end)
            self._time = end

    def _mend(self) -> None:
        luminaire = self.history.luminaire
        # A sound luminaire's reports can wait, which is much quicker.
        if luminaire.ends or luminaire.faults != Faults():
            judge_now(self._db, [self._id], self._time)
        flagged = limit_states.open_now(self._db, self._id)
        if any(state.spec.part != "module" for state in flagged):
            spare_speed = _SPREAD ** Random(f"{self.node} {self._time}").uniform(-1, 1)
            luminaire.variation = replace(luminaire.variation, capacitor_speed=spare_speed)
            luminaire.replace_driver()
            self._record("replace_driver", "Driver exchanged on site.")
        if any(state.spec.part == "module" for state in flagged):
            luminaire.replace_module()
            luminaire.clean()
            self._record("replace_module", "LED module exchanged on site.")
        if self._pole.zone.cleaned and self._time - self._cleaned >= _CLEANING_S:
            self._cleaned = self._time
            luminaire.clean()
            self._record("clean", "Cover washed.")

    def _record(self, action: Action, note: str) -> None:
        time, prices = self._time, town.CUSTOMERS[self._pole.zone.site]
        part_cost = prices.part_cost(None, action.removeprefix("replace_")) or 0
        cost = None if action == "report_failure" else (prices.visit_cost or 0) + part_cost
        more: dict[str, Any] = {"note": note, "work_order": f"WO-{time // DAY_S}", "cost": cost}
        service.record(self._db, self._id, action, time, author=_CREW, now=time, **more)
        judge_now(self._db, [self._id], time)


def _history(pole: Pole, climate: Climate, installed: int) -> History:
    zone = pole.zone
    speed = zone.capacitor_factor * _SPREAD ** Random(pole.name).uniform(-1, 1)
    variation = {"capacitor_speed": speed, **zone.variation, **zone.oddities.get(pole.number, {})}
    return History(
        zone.profile,
        climate,
        installed,
        pole.node,
        schedule=zone.schedule,
        duty=zone.duty,
        spread=_SPREAD,
        fitted=zone.fitted,
        glitch_share=0,  # an old day may have only one reading to take the median of
        lux_drift_pct=Random(f"{pole.name} sensor").gauss(0, _LUX_DRIFT_SD_PCT),
        **variation,
    )


def _asset(pole: Pole, time: int) -> luminaires.Asset:
    zone, installed = pole.zone, datetime.fromtimestamp(time, UTC).date()
    warranty = timedelta(round((zone.profile.service.warranty_years or 0) * YEAR_DAYS))
    dates = installed.isoformat(), (installed + warranty).isoformat()
    return luminaires.Asset(
        pole.node, pole.name, zone.name, zone.batch, None, *pole.position, *dates
    )
