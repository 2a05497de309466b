"""The evidence for a warranty claim."""

from datetime import date

from pydantic import BaseModel, Field

from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.parts import Failure, Kind
from lumenwatch.maintenance.plan import Warranty, warranty_status
from lumenwatch.maintenance.service_record import Entry, service_record
from lumenwatch.maintenance.warranty import Exposure, exposure
from lumenwatch.profile import Profile
from lumenwatch.store import (
    Db,
    profile_history,
)
from lumenwatch.store.luminaires import parse_profile
from lumenwatch.web.views.luminaire import LimitState, Luminaire, details


class Claim(BaseModel):
    limit_state: LimitState = Field(description="With the part that its repair has named")
    warranty: Warranty = Field(description="On the day of the limit state")
    exposure: Exposure | None = Field(description="Of the part that failed, until that day")
    installed: date | None = Field(description="Of the luminaire in place then, like the next two")
    batch: str | None
    warranty_until: date | None


class Rating(BaseModel):
    """Of the capacitor: so many hours at this Tc."""

    rated_life_h: float | None = Field(description="Null if a curve gives it")
    rated_temp_c: float | None


class RatingChange(BaseModel):
    old: Rating
    new: Rating
    is_correction: bool = Field(description="The past has been counted again by the new one")


class Dossier(BaseModel):
    made: date
    time_zone: str = Field(description="Of its dates. Its times are UTC's")
    luminaire: Luminaire = Field(description="With today's parts' initial values")
    profile: Profile | None = Field(description="The rated conditions")
    warranty_until: date | None
    claims: list[Claim] = Field(description="Each limit state but false alarms and mere dirt")
    rating_changes: list[RatingChange] = Field(description="Oldest first")
    driver: Exposure | None = Field(description="Today's; null with no report and no work")
    module: Exposure | None
    service: list[Entry]


def dossier_of(db: Db, forecasting: Forecasting, today: date) -> Dossier:
    record, parts = forecasting.record, forecasting.parts

    def claim(failure: Failure) -> Claim:
        life = parts.that_failed(failure)
        whole = life.luminaire
        return Claim(
            limit_state=LimitState.of(failure.state).model_copy(update={"part": failure.part}),
            warranty=warranty_status(
                whole.warranty_until, record.date_at(failure.moment.time), today
            ),
            exposure=exposure(db, record, life, failure.moment),
            installed=whole.installed,
            batch=whole.batch,
            warranty_until=whole.warranty_until,
        )

    def todays(kind: Kind) -> Exposure | None:
        has_record = record.row["open_day"] is not None or parts.entries
        return exposure(db, record, parts.todays(kind), parts.now) if has_record else None

    return Dossier(
        made=today,
        time_zone=record.time_zone.key,
        luminaire=details(db, forecasting),
        profile=record.profile,
        warranty_until=parts.luminaires[-1].warranty_until,
        claims=list(map(claim, parts.failures)),
        rating_changes=_rating_changes(db, record.id),
        driver=todays("driver"),
        module=todays("module"),
        service=service_record(db, record.id),
    )


def _rating_changes(db: Db, luminaire_id: int) -> list[RatingChange]:
    def rating(profile_json: str) -> Rating:
        return Rating.model_validate(parse_profile(profile_json).driver, from_attributes=True)

    changes, held = [], None
    for counted_by, corrected in profile_history.as_counted(db, luminaire_id):
        first, last = rating(counted_by), rating(corrected or counted_by)
        changes += [RatingChange(old=held or last, new=last, is_correction=False)]
        changes += [RatingChange(old=first, new=last, is_correction=True)]
        held = last
    return [x for n, x in enumerate(changes) if x.old != x.new and x not in changes[:n]]
