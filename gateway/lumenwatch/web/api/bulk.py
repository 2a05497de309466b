"""Changes to many luminaires or alerts at once, and their undoing."""

import time
from typing import Annotated

from fastapi import APIRouter, Depends, Path
from pydantic import Field

from lumenwatch.alerts import lifecycle
from lumenwatch.errors import InputError
from lumenwatch.maintenance.bulk import Bulk
from lumenwatch.messages import NAME_PATTERN
from lumenwatch.rules import Action
from lumenwatch.store import Db, bulk_changes
from lumenwatch.web.dependencies import Database, UserName, judge_at_once
from lumenwatch.web.schemas import Body, Confirm, Details, EntryDetails, IfMatch, Note
from lumenwatch.web.views.fleet import BulkChange

router = APIRouter(tags=["many at once"])

FullName = Annotated[str, Field(pattern=f"^{NAME_PATTERN.pattern}/{NAME_PATTERN.pattern}$")]
Names = Annotated[list[FullName], Field(min_length=1, description="Each as site/node")]


class NewEntries(EntryDetails):
    luminaires: Names
    action: Action | Annotated[list[Action], Field(min_length=1, max_length=3)] = Field(
        description="A list makes an entry for each, as when both parts were replaced"
    )


class SharedDetails(Details):
    luminaires: Names


class Acknowledgement(Body):
    alerts: list[Annotated[int, Field(ge=1, le=2**53)]] = Field([], description="Their ids")
    luminaires: list[FullName] = Field([], description="For all their new alerts")
    note: Note = ""


def _bulk(db: Database, user: UserName, confirm: Confirm = False) -> Bulk:
    return Bulk(db, user, time.time(), confirm)


Checked = Annotated[Bulk, Depends(_bulk)]


@router.post("/service", status_code=201)
def record(bulk: Checked, new: NewEntries, if_match: IfMatch = None) -> BulkChange:
    """Records the same work on each luminaire: on all of them, or on none."""
    actions = [new.action] if isinstance(new.action, str) else dict.fromkeys(new.action)
    works = [new.work(action, bulk.user, bulk.now) for action in actions]
    if new.cost:  # only the first action carries the visit's cost
        works[1:] = [work._replace(cost=0) for work in works[1:]]
    return _once_applied(bulk.db, bulk.record(new.luminaires, works, if_match))


@router.patch("/luminaires")
def edit(bulk: Checked, details: SharedDetails) -> BulkChange:
    """Sets the keys that are given on each luminaire: on all of them, or on none."""
    values = details.model_dump(mode="json", exclude_unset=True, exclude={"luminaires"})
    if not values:
        raise InputError("there is nothing to change")
    return _once_applied(bulk.db, bulk.edit(details.luminaires, values))


@router.post("/alerts/acknowledge")
def acknowledge(db: Database, user: UserName, body: Acknowledgement) -> BulkChange:
    """Marks the alerts as seen. Shelved and closed ones are passed over, and not counted."""
    if not (body.alerts or body.luminaires):
        raise InputError("name the alerts or the luminaires")
    bulk = _bulk(db, user)

    def handle(alert_id: int) -> None:
        lifecycle.handle(db, alert_id, "acknowledged", user, body.note, bulk.now)

    return _once_applied(db, bulk.acknowledge(body.alerts, body.luminaires, handle))


@router.post("/bulk-changes/{change_id}/undo")
def undo(
    db: Database, user: UserName, change_id: Annotated[str, Path(pattern="^[0-9a-f]{16}$")]
) -> BulkChange:
    """Takes the whole change back, within 30 days. What was changed again since then stays."""
    _bulk(db, user).undo(change_id)
    return _once_applied(db, change_id)


def _once_applied(db: Db, token: str) -> BulkChange:
    steps = bulk_changes.steps(db, token)
    judge_at_once(
        db, [each.luminaire_id for each in steps if each.service_id and each.luminaire_id]
    )
    return BulkChange.of(bulk_changes.one(db, token))
