"""The alert job: looks at each luminaire that has changed, and now and then at the quiet ones."""

from collections.abc import Iterator, Sequence

from lumenwatch.alerts import worn_when_fitted
from lumenwatch.alerts.grouping import Neighbours
from lumenwatch.alerts.review import Review, review
from lumenwatch.alerts.silence import Silence
from lumenwatch.alerts.wanted import Found, Situation, wanted
from lumenwatch.settings import Alerts
from lumenwatch.store import Db, alerts, silence, transaction, windows
from lumenwatch.store.alerts import Alert
from lumenwatch.store.database import snapshot
from lumenwatch.store.queues import ALERTS, WorkItem

_MOST_PER_STEP = 100
_IDLE_S = 0.3
_PAUSE_S = 0.1  # so that a waiting ingest gets the write lock
_SWEEP_EVERY_S = 60
_HOLD_PER_GROUP_S = 10  # by default, time for two reports from each neighbour


class AlertJob:
    def __init__(self, db: Db, settings: Alerts) -> None:
        self._db, self._settings = db, settings
        self._silence = Silence(db, settings.silent_after_s, self._agree)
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
        for site, is_any_held in alerts.unsettled_sites(self._db, now).items():
            self._settle(site, is_any_held, now)
        self._swept = now

    def _settle(self, site: str, is_any_held: bool, now: float) -> None:
        """It looks first, so that it takes the write lock only if something has changed."""
        db, hold_s = self._db, _HOLD_PER_GROUP_S * self._settings.group_s
        sizes = silence.sizes(db, site) if is_any_held else ({}, {})
        with snapshot(db):
            situation = self._situation(site, alerts.of_site(db, site), now)
        situation = situation._replace(
            neighbours=Neighbours(*sizes, hold_s, self._silence.stragglers_s)
        )
        if wanted(situation).alerts != situation.stored:
            with transaction(db):
                self._save(site, situation._replace(stored=alerts.of_site(db, site)))

    def _agree(self, site: str, found: Found, now: float) -> None:
        """Within a transaction."""
        stored = alerts.of_subject(self._db, site, found.luminaire_id)
        if stored or found.causes:
            self._save(site, self._situation(site, stored, now, [found]))

    def _situation(
        self, site: str, stored: list[Alert], now: float, found: Sequence[Found] = ()
    ) -> Situation:
        in_force = windows.in_force(self._db, site, now)
        causes = {x.cause for x in stored if x.is_open} | {x.cause for y in found for x in y.causes}
        quiet = self._silence.nodes.quiet_at(site) if in_force and "site_silent" in causes else ()
        return Situation(int(now), stored, found, in_force, quiet)

    def _save(self, site: str, situation: Situation) -> None:
        alerts.save(self._db, site, situation.stored, *wanted(situation), situation.now)

    def _queue_changed_faults(self) -> None:
        since = self._swept - self._sweep_every_s
        if changed := alerts.to_look_at_again(self._db, since):
            with transaction(self._db):
                ALERTS.add(self._db, changed)

    def _review_some(self, now: float) -> bool:
        db = self._db
        with snapshot(db):
            items = ALERTS.first(db, _MOST_PER_STEP)
            reviews = [review(db, item.luminaire_id, self._settings, now) for item in items]
        if items:
            with transaction(db):
                for item, seen in zip(items, reviews, strict=True):
                    self._finish(item, seen, now)
        return bool(items)

    def _finish(self, item: WorkItem, seen: Review | None, now: float) -> None:
        db, key = self._db, item.luminaire_id
        ALERTS.finish(db, item)
        if seen:
            self._agree(seen.site, seen.found, now)
            self._silence.nodes.save_usual_dark(key, seen.dark_s)
            ALERTS.add(db, worn_when_fitted.save(db, key, seen.initial_pulsation))
