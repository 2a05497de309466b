"""Types of luminaire. A name may hold any character, so it is not part of the path."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field

from lumenwatch.errors import InputError
from lumenwatch.maintenance import types
from lumenwatch.maintenance.plausibility import of_profile
from lumenwatch.profile import Profile
from lumenwatch.store import transaction
from lumenwatch.web.dependencies import Database, Querying, UserName
from lumenwatch.web.schemas import Body, Name
from lumenwatch.web.views.types import LuminaireType, luminaire_type

router = APIRouter(tags=["types"])


class NewValues(Body):
    values: dict[str, Any] = Field(
        description="The keys of the profile that change. Null removes one, and a list is replaced",
        examples=[{"driver": {"rated_life_h": 50000}}],
    )
    correct: bool = Field(
        False, description="The old values were a mistake, so count the life used so far again"
    )


TypeName = Annotated[Name, Query(description="The name in its profile")]


@router.get("/type")
def details(db: Database, name: TypeName) -> LuminaireType:
    """The profiles that the luminaires of this type have, and the progress of changes to them."""
    return luminaire_type(db, name)


@router.post("/types", status_code=201)
def add(db: Database, profile: Profile, query: Querying) -> LuminaireType:
    """Stores a new type, for the luminaires whose inventory names it."""
    with transaction(db):
        if types.add(db, profile):
            raise InputError(f"the type {profile.name} has a profile already; change that instead")
        query(of_profile(profile))
    return luminaire_type(db, profile.name)


@router.patch("/type", status_code=202)
def change(
    db: Database, user: UserName, name: TypeName, new: NewValues, query: Querying
) -> LuminaireType:
    """Changes the profile of every luminaire of this type. Each node is sent a command."""
    with transaction(db):
        query(types.change(db, name, new.values, new.correct, user, time.time()))
    return luminaire_type(db, name)
