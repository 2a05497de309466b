"""Types of luminaire: what their profiles say, and how far each change to them has come."""

import json
from datetime import date
from typing import Any, Self

from pydantic import BaseModel, Field

from lumenwatch.forecast.results import date_of
from lumenwatch.maintenance import types
from lumenwatch.maintenance.plausibility import of_profile
from lumenwatch.profile import Profile
from lumenwatch.store import Db, Row, luminaires, profile_changes, snapshot
from lumenwatch.times import Time

_CHANGES, _FAILED_NODES = 10, 10  # shown


class Version(BaseModel):
    profile: Profile | None = Field(description="Null if only the inventory names the type")
    luminaires: int


class Correction(BaseModel):
    luminaires: int = Field(description="Whose life has been counted again")
    first_day: date | None
    by_reports_h: float = Field(description="Powered hours, by each report's temperatures")
    by_days_h: float = Field(description="By daily medians, where reports are no longer kept")
    unmeasured_h: float = Field(description="With no stored temperature of their own")


class ProfileChange(BaseModel):
    time: Time
    author: str
    values: dict[str, Any]
    luminaires: int
    reached: int = Field(description="How many of them the gateway has dealt with")
    finished: bool
    correction: Correction | None = Field(description="Null unless the past was to be corrected")

    @classmethod
    def of(cls, row: Row) -> Self:
        correction = Correction(
            luminaires=row["recounted"],
            first_day=row["first_day"] and date_of(row["first_day"]),
            **{f"{x}_h": row[f"{x}_s"] / 3600 for x in ("by_reports", "by_days", "unmeasured")},
        )
        more = {"values": json.loads(row["patch"]), "finished": row["after"] is None}
        return cls(**dict(row), **more, correction=correction if row["correct"] else None)


class FailedNode(BaseModel):
    site: str
    node: str
    name: str | None
    error: str | None


class Nodes(BaseModel):
    applied: int = 0
    waiting: int = 0
    failed: int = 0
    first_failed: list[FailedNode]


class LuminaireType(BaseModel):
    name: str
    luminaires: int
    versions: list[Version] = Field(description="The commonest first; a waiting node's is its new")
    changes: list[ProfileChange] = Field(description="The latest ten, newest first")
    nodes: Nodes = Field(description="Whether each has taken the profile that it was last sent")
    warnings: list[str] = Field(description="What is unlikely in its profiles")


def luminaire_type(db: Db, name: str) -> LuminaireType:
    with snapshot(db):
        versions = [
            Version(profile=luminaires.parse_profile(text) if text else None, luminaires=count)
            for text, count in types.versions(db, name)
        ]
        failed = [FailedNode(**x) for x in profile_changes.failed_nodes(db, name, _FAILED_NODES)]
        return LuminaireType(
            name=name,
            luminaires=sum(each.luminaires for each in versions),
            versions=versions,
            changes=list(map(ProfileChange.of, profile_changes.history(db, name, _CHANGES))),
            nodes=Nodes(**profile_changes.nodes_by_state(db, name), first_failed=failed),
            warnings=sorted({x for v in versions if v.profile for x in of_profile(v.profile)}),
        )
