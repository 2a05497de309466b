"""What operators have said of each site: its title, its time zone and its prices."""

from math import inf
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from lumenwatch.errors import NotFoundError
from lumenwatch.store.database import Db, scalar
from lumenwatch.times import time_zone_named

TIME_ZONE = "coalesce(json_extract(site_details.json, '$.time_zone'), 'UTC')"

Money = Annotated[float, Field(ge=0, le=1e12)]
_ONE_LINE = r"^[^\x00-\x1f\x7f]*$"


class PartCosts(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    driver_cost: Money | None = None
    module_cost: Money | None = None
    luminaire_cost: Money | None = None


class SiteDetails(PartCosts):
    """It is stored: add fields with defaults."""

    title: Annotated[str, Field(max_length=200, pattern=_ONE_LINE)] | None = Field(
        None, description="What its reports are headed with"
    )
    time_zone: Annotated[str, AfterValidator(time_zone_named)] = Field(
        "UTC", examples=["Europe/Berlin"]
    )
    currency: Annotated[str, Field(max_length=8, pattern=_ONE_LINE)] = Field("", examples=["EUR"])
    visit_cost: Money | None = Field(None, description="Of a trip to one luminaire, without parts")
    group_visit_cost: Money | None = Field(None, description="Of each further one on that trip")
    types: dict[Annotated[str, Field(max_length=100, pattern=_ONE_LINE)], PartCosts] = Field(
        {}, max_length=500, description="By the name of a type whose parts cost something else"
    )

    @model_validator(mode="after")
    def _group_is_cheaper(self) -> Self:
        if (self.group_visit_cost or 0) > (inf if self.visit_cost is None else self.visit_cost):
            raise ValueError(
                "group_visit_cost is for each further luminaire, so at most visit_cost"
            )
        return self

    def part_cost(self, type_name: str | None, part: str) -> float | None:
        costs = (getattr(x, f"{part}_cost", None) for x in (self.types.get(type_name or ""), self))
        return next((cost for cost in costs if cost is not None), None)


def load(db: Db, site: str) -> SiteDetails:
    row = db.execute("SELECT json FROM site_details WHERE site = ?", (site,)).fetchone()
    return SiteDetails.model_validate_json(row[0] if row else "{}")


def require(db: Db, site: str) -> SiteDetails:
    if not scalar(db, "SELECT count(*) FROM tally WHERE site = ?", (site,)):
        raise NotFoundError(f"there is no site {site:.70}")
    return load(db, site)


def save(db: Db, site: str, details: SiteDetails) -> None:
    text = details.model_dump_json(exclude_defaults=True)
    db.execute("REPLACE INTO site_details VALUES (?, ?)", (site, text))


def time_zone(db: Db, site: str | None = None) -> ZoneInfo:
    """Without a site, that of all sites if they agree, and otherwise UTC."""
    sites = "SELECT ?1 AS site" if site else "SELECT DISTINCT site FROM tally WHERE ?1 IS NULL"
    query = f"SELECT DISTINCT {TIME_ZONE} FROM ({sites}) LEFT JOIN site_details USING (site)"
    names = db.execute(f"{query} LIMIT 2", (site or None,)).fetchall()
    return ZoneInfo(names[0][0] if len(names) == 1 else "UTC")
