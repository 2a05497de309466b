"""The alert job: looks at each luminaire that has changed, and now and then at the quiet ones."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from lumenwatch.alerts import daytime, lifecycle, worn_when_fitted
from lumenwatch.alerts.detectors import (
    early_warnings,
    misreadings,
    node_faults,
    sensor_faults,
    unconfirmed,
)
from lumenwatch.alerts.grouping import Grouping
from lumenwatch.alerts.silence import Silence, usual_dark_s
from lumenwatch.rules import LimitState, Thresholds
from lumenwatch.settings import Alerts
from lumenwatch.store import (
    Db,
    alerts,
    daily_summaries,
    judging,
    limit_states,
    luminaires,
    service,
    transaction,
)
from lumenwatch.store.alerts import Cause, Subject
from lumenwatch.store.database import snapshot
from lumenwatch.store.initial_pulsation import Group
from lumenwatch.store.queues import ALERTS, WorkItem

_MOST_PER_STEP = 100
_IDLE_S = 0.3
_PAUSE_S = 0.1  # so that a waiting ingest gets the write lock
_SWEEP_EVERY_S = 60
_HOLD_PER_GROUP_S = 10  # by default, time for two reports from each neighbour
_RECENT_DAYS = 22  # three weekends


class _Review(NamedTuple):
    subject: Subject
    states: list[LimitState]
    found: list[Cause]
    dark_s: int
    initial_pulsation: dict[Group, float]


class AlertJob:
    def __init__(self, db: Db, settings: Alerts) -> None:
        self._db, self._settings = db, settings
        self._silence = Silence(db, settings.silent_after_s)
        hold_s = _HOLD_PER_GROUP_S * settings.group_s
        self._grouping = Grouping(db, hold_s, self._silence.stragglers_s)
        shortest_s = min(settings.silent_after_s, settings.sensor_fault_after_s)
        self._sweep_every_s = min(_SWEEP_EVERY_S, shortest_s / 4)
        self._swept = 0.0
        self._sweeping: Iterator[None] | None = None

    def run(self, now: float) -> float:
        busy = self._review_some(now)
        if self._sweeping is None and not 0 <= now - self._swept < self._sweep_every_s:
            self._sweeping = self._sweep(now)
        for _ in self._sweeping or ():
            return _PAUSE_S
        self._sweeping = None
        return 0 if busy else _IDLE_S

    def catch_up(self, now: float) -> None:
        self._queue_changed_faults()
        while self._review_some(now):
            pass
        for _ in self._sweep(now):
            pass

    def _sweep(self, now: float) -> Iterator[None]:
        self._queue_changed_faults()
        yield from self._silence.sweep(now)
        self._grouping.update(now)
        alerts.unshelve(self._db, now)
        self._swept = now

    def _queue_changed_faults(self) -> None:
        since = self._swept - self._sweep_every_s
        if changed := alerts.with_changed_sensor_faults(self._db, since):
            with transaction(self._db):
                ALERTS.add(self._db, changed)

    def _review_some(self, now: float) -> bool:
        db = self._db
        with snapshot(db):
            items = ALERTS.first(db, _MOST_PER_STEP)
            reviews = [self._review(item.luminaire_id, now) for item in items]
        if items:
            with transaction(db):
                for item, review in zip(items, reviews, strict=True):
                    self._save(item, review, now)
        return bool(items)

    def _save(self, item: WorkItem, review: _Review | None, now: float) -> None:
        db, key = self._db, item.luminaire_id
        ALERTS.finish(db, item)
        if review is None:
            return
        lifecycle.reconcile_limit_states(db, review.subject, review.states, now)
        lifecycle.reconcile(db, review.subject, ["warning", "sensor_fault"], review.found, now)
        self._silence.nodes.save_usual_dark(key, review.dark_s)
        ALERTS.add(db, worn_when_fitted.save(db, key, review.initial_pulsation))

    def _review(self, luminaire_id: int, now: float) -> _Review | None:
        """None while its past waits to be judged again, after which it comes back here."""
        db, settings, judged = self._db, self._settings, judging.load(self._db, luminaire_id)
        if judged.changed_from is not None:
            return None
        row = luminaires.fleet_row(db, luminaire_id)
        subject = Subject(row["site"], luminaire_id)
        days = daily_summaries.load(db, luminaire_id, (row["open_day"] or 0) - _RECENT_DAYS)
        if row["retired"]:
            return _Review(subject, [], [], usual_dark_s(days), {})
        present = {(x.severity, x.cause): x for x in alerts.present(db, subject).values()}
        warned = [cause for severity, cause in present if severity == "warning"]
        profile = luminaires.profile_of(db, luminaire_id)
        thresholds = Thresholds.of(profile)
        entries = service.in_force(db, luminaire_id).entries
        warnings = {x.cause: x for x in early_warnings(days, entries, thresholds, settings, warned)}
        warnings |= {x.cause: x for x in unconfirmed(judged.findings)}
        faulty = present.get(("sensor_fault", "sensor"))
        found = [
            *(each for each in warnings.values() if each.cause not in row["criteria"].split()),
            *daytime.warnings(db, row, days, present.get(("warning", "daytime"))),
            *node_faults(json.loads(row["notices"] or "[]"), now),
            *misreadings(judged.sensor_faults, row["time"], settings.sensor_fault_after_s),
        ]
        if faulty or row["faults"]:
            found += sensor_faults(db, luminaire_id, settings.sensor_fault_after_s, faulty)
        initial = worn_when_fitted.learnt(db, luminaire_id, profile, bool(row["simulated"]))
        if "pulsation" not in row["criteria"].split():
            found += worn_when_fitted.warnings(db, initial, now)
        states = limit_states.load(db, luminaire_id)
        return _Review(subject, states, found, usual_dark_s(days), initial)
