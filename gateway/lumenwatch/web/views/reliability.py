"""The fleet's reliability: from the survey job if the fleet is large, or else worked out now."""

from datetime import UTC, date, datetime
from typing import TypeVar

from pydantic import BaseModel

from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance import peer_comparison, survey
from lumenwatch.maintenance.peer_comparison import FastBatch, HotLuminaire
from lumenwatch.maintenance.statistics import Reliability, reliability_of
from lumenwatch.maintenance.track_record import TrackRecord, track_record
from lumenwatch.store import Db, populations, snapshot
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.web.schemas import Page, Paging

Item = TypeVar("Item", bound=BaseModel)


class Figures:
    def __init__(self, db: Db, today: date, scope: Scope) -> None:
        self._db, self._today, self._scope = db, day_of(today), scope
        made = 0 if scope.profile or scope.batch else survey.last_made(db, scope.site or "")
        self.made = datetime.fromtimestamp(made, UTC) if made else None

    def groups(self, by: Grouping, paging: Paging) -> Page[Reliability]:
        if surveyed := self._surveyed(by, Reliability, paging):
            return surveyed
        shown, total = [], 0
        with snapshot(self._db):
            groups = populations.grouped(self._db, by, self._scope, self._today)
            for total, group in enumerate(groups, 1):
                if paging.offset < total <= paging.offset + paging.limit:
                    shown.append(reliability_of(group))
        return paging.page(shown, total)

    def hot_luminaires(self, paging: Paging) -> Page[HotLuminaire]:
        if surveyed := self._surveyed("hot", HotLuminaire, paging):
            return surveyed
        found = peer_comparison.hottest(self._db, self._today, self._scope)
        shown = [peer_comparison.hot_luminaire(self._db, heat) for heat in found[paging.slice]]
        return paging.page(shown, len(found))

    def fast_batches(self, paging: Paging) -> Page[FastBatch]:
        if surveyed := self._surveyed("fast", FastBatch, paging):
            return surveyed
        found = peer_comparison.fast_batches(self._db, self._scope)
        return paging.page(found[paging.slice], len(found))

    def track_record(self) -> TrackRecord:
        if surveyed := self._surveyed("track", TrackRecord, Paging()):
            return surveyed.items[0]
        return track_record(self._db, self._today, self._scope)

    def _surveyed(self, name: str, model: type[Item], paging: Paging) -> Page[Item] | None:
        site = self._scope.site or ""
        found = self.made and survey.stored(
            self._db, site, name, model, paging.offset, paging.limit
        )
        return paging.page(*found) if found else None
