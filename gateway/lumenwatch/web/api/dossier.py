"""The evidence for a warranty claim."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, Field

from lumenwatch.forecast.results import date_of
from lumenwatch.maintenance.tasks import Warranty, warranty_status
from lumenwatch.maintenance.warranty import Exposure, exposure
from lumenwatch.profile import Profile
from lumenwatch.rules import DAY_S
from lumenwatch.store import limit_states
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.web.api.luminaire import LimitState, Luminaire, luminaire
from lumenwatch.web.api.schemas import LUMINAIRE
from lumenwatch.web.api.service import Entry, entries
from lumenwatch.web.dependencies import Database, LuminaireId, Today

router = APIRouter(tags=["luminaires"])


class Claim(BaseModel):
    limit_state: LimitState
    warranty: Warranty = Field(description="On the day of the limit state")
    exposure: Exposure | None = Field(description="Of the part that failed, until that day")


class Dossier(BaseModel):
    made: date
    luminaire: Luminaire = Field(description="With today's parts' initial values")
    profile: Profile | None = Field(description="The rated conditions")
    warranty_until: date | None
    claims: list[Claim] = Field(description="One for each limit state but the false alarms")
    driver: Exposure | None = Field(description="Today's")
    module: Exposure | None
    service: list[Entry]


@router.get(LUMINAIRE + "/dossier")
def dossier(db: Database, luminaire_id: LuminaireId, today: Today) -> Dossier:
    """The evidence for a warranty claim."""
    record = LuminaireRecord.of(db, luminaire_id)
    claims = [
        Claim(
            limit_state=LimitState.of(state),
            warranty=warranty_status(record.warranty_until, date_of(state.time // DAY_S), today),
            exposure=exposure(db, record, state.spec.part, state.time),
        )
        for state in limit_states.load(db, luminaire_id)
        if not state.false_alarm
    ]
    return Dossier(
        made=today,
        luminaire=luminaire(db, luminaire_id),
        profile=record.profile,
        warranty_until=record.warranty_until,
        claims=claims,
        driver=exposure(db, record, "driver"),
        module=exposure(db, record, "module"),
        service=entries(db, luminaire_id),
    )
