"""The alert job: looks at each luminaire that has changed, and now and then at the quiet ones."""

import json
from typing import NamedTuple

from lumenwatch.alerts import lifecycle, limit_state_alerts, worn_when_fitted
from lumenwatch.alerts.detectors import early_warnings, node_faults, sensor_faults
from lumenwatch.alerts.lifecycle import Cause, Severity, Subject
from lumenwatch.alerts.silence import Silence, usual_dark_s
from lumenwatch.rules import LimitState, Thresholds
from lumenwatch.settings import Alerts
from lumenwatch.store import (
    Db,
    daily_summaries,
    limit_states,
    luminaires,
    rule_states,
    select,
    service,
    transaction,
)
from lumenwatch.store.database import snapshot
from lumenwatch.store.initial_pulsation import Group
from lumenwatch.store.queues import ALERTS, WorkItem

_JUDGED_HERE: list[Severity] = ["warning", "sensor_fault"]
_MOST_PER_STEP = 100
_IDLE_S = 0.3
_SWEEP_EVERY_S = 60
_DAYS_OF_HABIT = 22  # three weekends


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
        shortest_s = min(settings.silent_after_s, settings.sensor_fault_after_s)
        self._sweep_every_s = min(_SWEEP_EVERY_S, shortest_s / 4)
        self._swept = 0.0

    def run(self, now: float) -> float:
        busy = self._review_some(now)
        if not 0 <= now - self._swept < self._sweep_every_s:
            self._sweep(now)
        return 0 if busy else _IDLE_S

    def catch_up(self, now: float) -> None:
        self._ask_about_faults()
        while self._review_some(now):
            pass
        self._sweep(now)

    def _sweep(self, now: float) -> None:
        self._ask_about_faults()
        self._silence.sweep(now)
        lifecycle.unshelve(self._db, now)
        self._swept = now

    def _ask_about_faults(self) -> None:
        """Where the newest report and the alerts disagree."""
        differing = self._db.execute(
            "SELECT luminaire_id FROM latest WHERE NOT retired AND (faults IS NOT NULL) != ("
            " luminaire_id IN (SELECT luminaire_id FROM alert"
            " WHERE cleared IS NULL AND severity = 'sensor_fault' AND cause = 'sensor'))"
            " AND received >= ?",
            (self._swept - self._sweep_every_s,),
        ).fetchall()
        if differing:
            with transaction(self._db):
                ALERTS.add(self._db, (key for (key,) in differing))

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

    def _save(self, item: WorkItem, review: _Review, now: float) -> None:
        db, key = self._db, item.luminaire_id
        limit_state_alerts.reconcile(db, review.subject, review.states, now)
        lifecycle.reconcile(db, review.subject, _JUDGED_HERE, review.found, now)
        db.execute("REPLACE INTO usual_dark VALUES (?, ?)", (key, review.dark_s))
        ALERTS.finish(db, item)
        affected = worn_when_fitted.save(db, key, review.initial_pulsation)
        ALERTS.add(db, affected)

    def _review(self, luminaire_id: int, now: float) -> _Review:
        db, settings = self._db, self._settings
        (row,) = select(db, "SELECT * FROM fleet WHERE id = ?", (luminaire_id,))
        subject = Subject(row["site"], luminaire_id)
        days = daily_summaries.load(db, luminaire_id, (row["open_day"] or 0) - _DAYS_OF_HABIT)
        if row["retired"]:
            return _Review(subject, [], [], usual_dark_s(days), {})
        standing = {(x.severity, x.cause): x for x in lifecycle.present(db, subject).values()}
        warned = [cause for severity, cause in standing if severity == "warning"]
        profile = luminaires.profile_of(db, luminaire_id)
        thresholds = Thresholds.of(profile)
        warnings = early_warnings(
            days, service.in_force(db, luminaire_id), thresholds, settings, warned
        )
        faulty = standing.get(("sensor_fault", "sensor"))
        found = [
            *(each for each in warnings if each.cause not in row["criteria"].split()),
            *node_faults(json.loads(row["notices"] or "[]"), now),
        ]
        if faulty or row["faults"]:
            found += sensor_faults(db, luminaire_id, settings.sensor_fault_after_s, faulty)
        rule_state = rule_states.load_if_readable(db, luminaire_id)
        initial = worn_when_fitted.learnt(rule_state, profile, bool(row["simulated"]))
        if "pulsation" not in row["criteria"].split():
            found += worn_when_fitted.warnings(db, initial, now)
        states = limit_states.load(db, luminaire_id)
        return _Review(subject, states, found, usual_dark_s(days), initial)
