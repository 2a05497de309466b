"""The entries of the service record, as the API, the dashboard and webhooks give them."""

from functools import cache, partial

from pydantic import BaseModel, Field

from lumenwatch.maintenance.parts import counted
from lumenwatch.rules import Action, Totals
from lumenwatch.store import Db, Row, service
from lumenwatch.store.fleet import operating_h
from lumenwatch.times import Time


class Entry(BaseModel):
    id: int
    site: str
    node: str
    action: Action
    time: Time
    note: str
    author: str
    recorded: Time
    operating_h: float | None
    relearn: bool
    undone: Time | None
    undone_by: str | None
    work_order: str | None = Field(description="Another system's reference")
    cost: float | None = Field(description="Of the work, in the site's currency")


def service_record(db: Db, luminaire_id: int) -> list[Entry]:
    return entries_of(db, service.history(db, luminaire_id))


def entries_of(db: Db, rows: list[Row]) -> list[Entry]:
    in_force = cache(partial(service.in_force, db))

    def entry(row: Row) -> Entry:
        hours, order = row["operating_h"], (row["time"], row["id"])
        if hours is None and row["lit_s"]:
            earlier = [x for x in in_force(row["luminaire_id"]).entries if (x.time, x.id) < order]
            lit_s = counted(earlier, "luminaire", Totals(lit_s=row["lit_s"])).lit_s
            hours = operating_h(lit_s or None)
        return Entry.model_validate(dict(row, operating_h=hours))

    return list(map(entry, rows))
