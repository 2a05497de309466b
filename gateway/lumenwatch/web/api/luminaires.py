"""Finding luminaires, and all that is known of one."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import msgspec
from fastapi import APIRouter, Depends, Header, Path, Response
from pydantic import BaseModel, Field, create_model

from lumenwatch import messages, rules
from lumenwatch.forecast.results import date_of, day_of
from lumenwatch.maintenance import edits, plausibility
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.messages import NAME_PATTERN
from lumenwatch.store import daily_summaries, deletion, luminaires, reports, transaction
from lumenwatch.store.fleet import Search
from lumenwatch.web.dependencies import Database, LuminaireId, Today
from lumenwatch.web.schemas import LUMINAIRE, After, Confirm, Details, Name, Page, Paged
from lumenwatch.web.views import fleet, luminaire
from lumenwatch.web.views.dossier import Dossier, dossier_of
from lumenwatch.web.views.fleet import Page_Summary_
from lumenwatch.web.views.luminaire import FullForecast, Luminaire

router = APIRouter()

Identifier = Annotated[str, Path(pattern=f"^{NAME_PATTERN.pattern}$")]


class Inventory(Details):
    name: Name | None = None
    device: Name | None = Field(None, description="The id by which a source knows it")
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None


class Deleted(BaseModel):
    deleted: int = Field(description="How many luminaires")


def _model(struct: type[msgspec.Struct], **changed: Any) -> type[BaseModel]:
    fields: dict[str, Any] = get_type_hints(struct) | changed
    return create_model(struct.__name__, **fields)


_ADDED_BY_INGEST = {
    "left_out": (str | None, Field(description="Why the rules and totals do not use it")),
    "node_time": (int | None, Field(description="The node's own date, if `time` replaces it")),
}

if TYPE_CHECKING:
    Day = BaseModel
    Report = BaseModel
else:
    Day = _model(rules.Day, day=date)
    Report = _model(messages.Report, time=int, received=int, **_ADDED_BY_INGEST)


@router.get("/luminaires", tags=["luminaires"])
def find(
    db: Database, search: Annotated[Search, Depends()], paging: Paged, after: After = None
) -> Page_Summary_:
    """The luminaires that match every filter that is given."""
    return fleet.summaries(db, search, paging, after)


@router.get(LUMINAIRE, tags=["luminaires"])
def details(db: Database, luminaire_id: LuminaireId, today: Today) -> Luminaire:
    """All that is known of a luminaire now: life used, limit states and forecast."""
    return luminaire.details(db, Forecasting.of(db, luminaire_id, today))


@router.patch(LUMINAIRE, tags=["luminaires"])
def describe(
    db: Database,
    today: Today,
    site: Identifier,
    node: Identifier,
    inventory: Inventory,
    confirm: Confirm = False,
    if_match: Annotated[str | None, Header(description="With `*`, none is added")] = None,
) -> Luminaire:
    """Sets the keys that are given, and adds the luminaire if it is new."""
    values = inventory.model_dump(mode="json", exclude_unset=True)
    with transaction(db):
        find = luminaires.require if if_match == "*" else luminaires.find_or_add
        luminaire_id = find(db, site, node)
        objections = edits.objections_to_details(db, luminaire_id, values, today)
        plausibility.enforce(objections, confirmed=confirm)
        luminaires.describe(db, luminaire_id, values)
    return luminaire.details(db, Forecasting.of(db, luminaire_id, today))


@router.delete(LUMINAIRE, tags=["luminaires"])
def delete(db: Database, luminaire_id: LuminaireId) -> Deleted:
    """Removes the luminaire and all that is stored of it. A node that reports on adds it anew."""
    deletion.delete(db, [luminaire_id])
    return Deleted(deleted=1)


@router.delete("/simulated-luminaires", tags=["luminaires"])
def delete_simulated(db: Database) -> Deleted:
    """Removes every simulated luminaire. One that was enrolled or imported keeps its details."""
    deletion.delete(db, simulated := deletion.simulated(db), keep_entered=True)
    return Deleted(deleted=len(simulated))


@router.get(LUMINAIRE + "/days", response_model=list[Day], tags=["luminaires"])
def days(
    db: Database, luminaire_id: LuminaireId, since: date = date.min, until: date = date.max
) -> Response:
    """One summary for each UTC day with reports, oldest first. Counters are running totals."""
    found = daily_summaries.load(db, luminaire_id, day_of(since), day_of(until))
    dated = [msgspec.structs.asdict(each) | {"day": date_of(each.day)} for each in found]
    return Response(msgspec.json.encode(dated), media_type="application/json")


@router.get(LUMINAIRE + "/reports", tags=["luminaires"])
def raw_reports(db: Database, luminaire_id: LuminaireId, paging: Paged) -> Page[Report]:
    """Newest first, as the node sent them, with a time for each. Unused ones say why."""
    rows, total = reports.page(db, luminaire_id, paging.offset, paging.limit)
    return paging.page([Report(**row) for row in rows], total)


@router.get(LUMINAIRE + "/dossier", tags=["luminaires"])
def dossier(db: Database, luminaire_id: LuminaireId, today: Today) -> Dossier:
    """The evidence for a warranty claim."""
    return dossier_of(db, Forecasting.of(db, luminaire_id, today), today)


@router.get(LUMINAIRE + "/forecast", tags=["forecasts"])
def forecast(db: Database, luminaire_id: LuminaireId) -> FullForecast:
    """The remaining life by each mechanism, with the bands that charts draw."""
    return luminaire.full_forecast(Forecasting.of(db, luminaire_id))
