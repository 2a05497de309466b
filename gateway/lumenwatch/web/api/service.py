"""The service record."""

import time

from fastapi import APIRouter

from lumenwatch.maintenance import edits, plausibility
from lumenwatch.rules import Action
from lumenwatch.store import Db, service, transaction
from lumenwatch.web.dependencies import Database, LuminaireId, UserName, judge_at_once
from lumenwatch.web.schemas import LUMINAIRE, Confirm, EntryDetails, Id, IfMatch
from lumenwatch.web.views.luminaire import Entry, service_record

router = APIRouter(tags=["service record"])


class NewEntry(EntryDetails):
    action: Action


@router.get(LUMINAIRE + "/service")
def entries(db: Database, luminaire_id: LuminaireId) -> list[Entry]:
    """The luminaire's service record, oldest first, undone entries included."""
    return service_record(db, luminaire_id)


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
