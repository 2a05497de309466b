"""One change to many luminaires or alerts. It is made whole or not at all, and can be undone."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from lumenwatch.forecast.results import date_of
from lumenwatch.maintenance import edits, plausibility
from lumenwatch.maintenance.edits import WorkDone
from lumenwatch.maintenance.plausibility import Objection
from lumenwatch.rules import DAY_S
from lumenwatch.store import (
    Db,
    Row,
    alert_search,
    alerts,
    bulk_changes,
    luminaires,
    service,
    transaction,
)
from lumenwatch.store.bulk_changes import Step
from lumenwatch.store.spelling import SHARED

_OBJECTIONS_SHOWN = 3
_UNSHELVED = ("raised", "acknowledged")


@dataclass(frozen=True)
class Bulk:
    """Luminaires are named as site/node. Each change returns the token by which it is undone."""

    db: Db
    user: str
    now: float
    confirmed: bool = False

    def record(self, names: Iterable[str], works: Sequence[WorkDone], version: str | None) -> str:
        with transaction(self.db):
            ids = self._find(names)
            for key in ids.values():
                edits.require_unchanged(self.db, key, version)
            for work in works:
                self._check(ids, edits.objections_to_work, work)
            steps = [
                Step(_site(name), key, work.record(self.db, key, self.now))
                for name, key in ids.items()
                for work in works
            ]
            return self._keep(" ".join(work.action for work in works), len(ids), steps)

    def edit(self, names: Iterable[str], values: Mapping[str, Any]) -> str:
        with transaction(self.db):
            ids = self._find(names)
            self._check(ids, edits.objections_to_details, values, date_of(int(self.now) // DAY_S))
            rows = [luminaires.fleet_row(self.db, key) for key in ids.values()]
            for row in rows:  # cleared first, so that a zone can be given another letter case
                luminaires.describe(self.db, row["id"], dict.fromkeys(values.keys() & SHARED))
            return self._keep("edit", len(ids), [self._edit(row, values) for row in rows])

    def _edit(self, before: Row, values: Mapping[str, Any]) -> Step:
        luminaires.describe(self.db, before["id"], values)
        after = luminaires.fleet_row(self.db, before["id"])
        old, new = ({key: row[key] for key in values} for row in (before, after))
        return Step(before["site"], before["id"], old=old, new=new)

    def acknowledge(
        self, alert_ids: Iterable[int], names: Iterable[str], handle: Callable[[int], None]
    ) -> str:
        """With the luminaires' new alerts. One that is shelved or closed is passed over."""
        db = self.db
        with transaction(db):
            own = [alert_search.new_of(db, key) for key in self._find(names).values()]
            found = [alert_search.one(db, key) for key in dict.fromkeys(chain(alert_ids, *own))]
            steps = [self._handle(each, handle) for each in found if each["state"] in _UNSHELVED]
            return self._keep("acknowledge", len(steps), steps)

    def _handle(self, alert: Row, handle: Callable[[int], None]) -> Step:
        old = alerts.handling_of(self.db, alert["id"])
        handle(alert["id"])
        new = alerts.handling_of(self.db, alert["id"])
        return Step(alert["site"], alert["luminaire_id"], alert_id=alert["id"], old=old, new=new)

    def undo(self, token: str) -> None:
        """What has been changed again since then stays as it is."""
        with transaction(self.db):
            if bulk_changes.one(self.db, token)["undone"] is None:
                edits_back = [self._undo(step) for step in bulk_changes.steps(self.db, token)]
                for luminaire_id, old in filter(None, edits_back):
                    luminaires.describe(self.db, luminaire_id, old)
                bulk_changes.mark_undone(self.db, token, self.now)

    def _undo(self, step: Step) -> tuple[int, dict[str, Any]] | None:
        """Returns the details to put back, once all have let go of the new spelling."""
        db, key, old, new = self.db, step.luminaire_id or 0, step.old or {}, step.new or {}
        if step.service_id:
            service.undo(db, key, step.service_id, author=self.user, now=self.now)
        elif not step.alert_id:
            row = luminaires.fleet_row(db, key)
            unchanged = {x: old[x] for x in old if row[x] == new[x]}
            luminaires.describe(db, key, dict.fromkeys(unchanged.keys() & SHARED))
            return key, unchanged
        elif alerts.handling_of(db, step.alert_id) == new:
            alerts.restore_handling(db, step.alert_id, old)
        return None

    def _find(self, names: Iterable[str]) -> dict[str, int]:
        return {name: luminaires.require(self.db, *name.split("/")) for name in names}

    def _check(
        self, ids: dict[str, int], objections: Callable[..., Iterator[Objection]], *change: object
    ) -> None:
        found = [
            each._replace(cause=f"{name}: {each.cause}")
            for name, key in ids.items()
            for each in objections(self.db, key, *change)
        ]
        found.sort(key=lambda each: not each.is_certain)
        if (more := len(found) - _OBJECTIONS_SHOWN) > 0:
            found[_OBJECTIONS_SHOWN:] = [Objection(f"and {more:,} more")]
        plausibility.enforce(found, confirmed=self.confirmed)

    def _keep(self, what: str, count: int, steps: list[Step]) -> str:
        return bulk_changes.add(self.db, what, count, steps, self.user, self.now)


def _site(name: str) -> str:
    return name.partition("/")[0]
