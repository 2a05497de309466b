"""The entries of the service record, as the API, the dashboard and webhooks give them."""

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
    return [entry_of(db, row) for row in service.history(db, luminaire_id)]


def entry_of(db: Db, row: Row) -> Entry:
    hours = row["operating_h"]
    if hours is None and row["lit_s"]:
        in_force = service.in_force(db, row["luminaire_id"]).entries
        earlier = [each for each in in_force if (each.time, each.id) < (row["time"], row["id"])]
        hours = operating_h(counted(earlier, "luminaire", Totals(lit_s=row["lit_s"])).lit_s or None)
    return Entry.model_validate(dict(row, operating_h=hours))
