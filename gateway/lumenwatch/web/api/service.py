"""The service record."""

import time
from math import inf

from fastapi import APIRouter

from lumenwatch.maintenance import edits, plausibility
from lumenwatch.maintenance.service_record import Entry, entries_of, service_record
from lumenwatch.rules import Action
from lumenwatch.store import Db, service, transaction
from lumenwatch.store.fleet import Text
from lumenwatch.web.dependencies import Database, LuminaireId, UserName, judge_at_once
from lumenwatch.web.schemas import (
    LUMINAIRE,
    Confirm,
    EntryDetails,
    Id,
    IfMatch,
    InPeriod,
    Page,
    Paged,
)

router = APIRouter(tags=["service record"])


class NewEntry(EntryDetails):
    action: Action


@router.get("/service")
def all_entries(
    db: Database, period: InPeriod, paging: Paged, site: Text = None, work_order: Text = None
) -> Page[Entry]:
    """The service records of all luminaires, oldest first, undone entries included."""
    filters = {"site": site, "work_order": work_order, **period.unix_s()}
    rows, total = service.page(db, filters, paging.offset, paging.limit)
    return paging.page(entries_of(db, rows), total)


@router.get(LUMINAIRE + "/service")
def entries(db: Database, luminaire_id: LuminaireId, period: InPeriod) -> list[Entry]:
    """The luminaire's service record, oldest first, undone entries included."""
    since, until = period.unix_s().get("since", 0), period.unix_s().get("until", inf)
    return [x for x in service_record(db, luminaire_id) if since <= x.time.timestamp() < until]


@router.post(LUMINAIRE + "/service", status_code=201)
def record(
    db: Database,
    luminaire_id: LuminaireId,
    user: UserName,
    new: NewEntry,
    confirm: Confirm = False,
    if_match: IfMatch = None,
) -> Entry:
    """Records work that was done. The node need not be online."""
    now = time.time()
    work = new.work(new.action, user, now)
    with transaction(db):
        edits.require_unchanged(db, luminaire_id, if_match)
        plausibility.enforce(edits.objections_to_work(db, luminaire_id, work), confirmed=confirm)
        entry_id = work.record(db, luminaire_id, now)
    return _once_applied(db, luminaire_id, entry_id)


@router.post(LUMINAIRE + "/service/{entry_id}/undo")
def undo(db: Database, luminaire_id: LuminaireId, user: UserName, entry_id: Id) -> Entry:
    """The entry stays in the record, and counters and limit states are as if it had not been."""
    service.undo(db, luminaire_id, entry_id, author=user, now=time.time())
    return _once_applied(db, luminaire_id, entry_id)


def _once_applied(db: Db, luminaire_id: int, entry_id: int) -> Entry:
    judge_at_once(db, [luminaire_id])
    return next(entry for entry in service_record(db, luminaire_id) if entry.id == entry_id)
