"""Other makers' devices, and the luminaires that they are tied to."""

from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import Field

from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.messages import NAME_PATTERN, device_key
from lumenwatch.store import devices, kept_ledgers, luminaires, transaction
from lumenwatch.web.dependencies import Database, LuminaireId, ThisGateway, Today
from lumenwatch.web.schemas import LUMINAIRE, Body, Name, Page, Paged
from lumenwatch.web.views import luminaire, sources
from lumenwatch.web.views.luminaire import Luminaire
from lumenwatch.web.views.sources import Device, DeviceSearch, SourceStatus

router = APIRouter(tags=["sources"])

Identifier = Annotated[str, Field(pattern=f"^{NAME_PATTERN.pattern}$")]


class Tie(Body):
    site: Identifier
    device: Name
    node: Identifier = Field(description="The luminaire, which is added if it is new")
    profile: Name | None = Field(None, description="Its type, if that is to be set too")


@router.get("/sources")
def list_sources(db: Database, gateway: ThisGateway) -> list[SourceStatus]:
    """Each `[[source]]` of the settings."""
    return sources.statuses(db, gateway.settings.source)


@router.get("/devices")
def list_devices(
    db: Database, search: Annotated[DeviceSearch, Depends()], paging: Paged
) -> Page[Device]:
    """What the sources have heard. `q` is a part of an id. Those that need attention are first."""
    return sources.heard(db, search, paging)


@router.post("/devices/tie")
def tie(db: Database, today: Today, new: Tie) -> Luminaire:
    """From its next message on, the device reports for this luminaire and no other."""
    values = {"device": new.device} | ({"inventory_profile": new.profile} if new.profile else {})
    with transaction(db):
        luminaire_id = luminaires.find_or_add(db, new.site, new.node)
        luminaires.describe(db, luminaire_id, values)
        for other in set(devices.nodes(db, new.site, device_key(new.device))) - {new.node}:
            luminaires.describe(db, luminaires.require(db, new.site, other), {"device": None})
    return luminaire.details(db, Forecasting.of(db, luminaire_id, today))


@router.delete(LUMINAIRE + "/new-driver")
def dismiss_new_driver(db: Database, luminaire_id: LuminaireId, today: Today) -> Luminaire:
    """Says that another serial number does not mean that its driver was replaced."""
    with transaction(db):
        kept_ledgers.dismiss_new_driver(db, luminaire_id)
    return luminaire.details(db, Forecasting.of(db, luminaire_id, today))
