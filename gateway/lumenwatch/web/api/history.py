"""A luminaire's past: daily summaries, and the raw reports that are still kept."""

import json
from datetime import date
from typing import TYPE_CHECKING, Any, get_type_hints

import msgspec
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field, create_model

from lumenwatch import messages, rules
from lumenwatch.forecast.results import day_of
from lumenwatch.store import select
from lumenwatch.web.api.schemas import LUMINAIRE, Page, Paged
from lumenwatch.web.dependencies import Database, LuminaireId

router = APIRouter(tags=["luminaires"])


def _model(struct: type[msgspec.Struct], **changed: Any) -> type[BaseModel]:
    fields: dict[str, Any] = get_type_hints(struct) | changed
    return create_model(struct.__name__, **fields)


_DOUBTS = {
    "left_out": (str | None, Field(description="Why the rules and totals do not use it")),
    "node_time": (int | None, Field(description="The node's own date, if `time` replaces it")),
}

if TYPE_CHECKING:
    Day = BaseModel
    Report = BaseModel
else:
    Day = _model(rules.Day, day=date)
    Report = _model(messages.Report, time=int, received=int, **_DOUBTS)

_DAY_KEYS = rules.Day.__struct_fields__


@router.get(LUMINAIRE + "/days", response_model=list[Day])
def days(
    db: Database, luminaire_id: LuminaireId, since: date = date.min, until: date = date.max
) -> Response:
    """One summary for each UTC day with reports, oldest first. Counters are running totals."""
    rows = db.execute(
        f"SELECT date(day * {rules.DAY_S}, 'unixepoch'), {', '.join(_DAY_KEYS[1:])} FROM day"
        " WHERE luminaire_id = ? AND day BETWEEN ? AND ? ORDER BY day",
        (luminaire_id, day_of(since), day_of(until)),
    )
    body = msgspec.json.encode([dict(zip(_DAY_KEYS, row, strict=True)) for row in rows])
    return Response(body, media_type="application/json")


@router.get(LUMINAIRE + "/reports")
def reports(db: Database, luminaire_id: LuminaireId, paging: Paged) -> Page[Report]:
    """Newest first, as the node sent them, but that each has a time. Odd ones are marked."""
    source = "FROM ledger JOIN report ON ledger_id = ledger.id WHERE luminaire_id = ?"
    rows = select(
        db,
        f"SELECT name AS ledger, report.* {source}"
        " ORDER BY started DESC, ledger.id DESC, seq DESC LIMIT ? OFFSET ?",
        (luminaire_id, paging.limit, paging.offset),
    )
    items = [
        Report(**dict(row) | {key: json.loads(row[key] or "null") for key in _JSON_COLUMNS})
        for row in rows
    ]
    (total,) = db.execute(f"SELECT count(*) {source}", (luminaire_id,)).fetchone()
    return paging.page(items, total)


_JSON_COLUMNS = ("flicker_flags", "faults")
