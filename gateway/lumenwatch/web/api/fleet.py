"""The whole fleet in figures, and the messages that ingest has refused."""

from collections import Counter
from typing import get_args

from fastapi import APIRouter
from pydantic import BaseModel, Field

from lumenwatch.store import gaps, select, tally
from lumenwatch.web.api.shapes import Condition, Page, Paged, Time
from lumenwatch.web.needs import Database, ThisGateway

router = APIRouter(tags=["fleet"])


class Fleet(BaseModel):
    luminaires: int
    simulated: int = Field(description="How many of the luminaires are")
    conditions: dict[Condition, int]
    limit_states: dict[str, int] = Field(description="Open ones, by criterion")
    sites: dict[str, int]
    reports_stored: int = Field(description="Ever: retention does not lower it")
    reports_missing: int = Field(description="Known to exist, and being asked for")
    reports_lost: int = Field(description="No longer in their node's journal")
    reports_duplicate: int
    reports_with_wrong_clock: int
    messages_set_aside: int
    problems: list[str] = Field(description="Of the gateway itself")


@router.get("/fleet")
def fleet(db: Database, gateway: ThisGateway) -> Fleet:
    """The whole fleet in figures, and the gateway's own problems."""
    groups = select(
        db,
        "SELECT site, condition, criteria, count(*) AS count, sum(simulated) AS simulated,"
        " sum(reports_stored) AS reports FROM fleet GROUP BY 1, 2, 3",
    )
    conditions = Counter(dict.fromkeys(get_args(Condition), 0))
    sites: Counter[str] = Counter()
    criteria: Counter[str] = Counter()
    for group in groups:
        sites[group["site"]] += group["count"]
        conditions[group["condition"]] += group["count"]
        criteria.update(dict.fromkeys(group["criteria"].split(), group["count"]))
    counts, (missing, lost) = tally.counts(db), gaps.counts(db)
    return Fleet(
        luminaires=sites.total(),
        simulated=sum(group["simulated"] for group in groups),
        conditions=conditions,
        limit_states=criteria,
        sites=sites,
        reports_stored=sum(group["reports"] for group in groups),
        reports_missing=missing,
        reports_lost=lost,
        reports_duplicate=counts.get("duplicate", 0),
        reports_with_wrong_clock=counts.get("wrong_clock", 0),
        messages_set_aside=sum(n for name, n in counts.items() if name.startswith("set_aside")),
        problems=[*gateway.ingest_problems().values(), *gateway.job_problems().values()],
    )


class SetAside(BaseModel):
    received: Time
    topic: str
    kind: tally.Refusal
    reason: str
    payload: str = Field(description="Its beginning")


@router.get("/set-aside")
def set_aside(db: Database, paging: Paged) -> Page[SetAside]:
    """The latest refused messages, newest first."""
    query = "SELECT * FROM set_aside ORDER BY id DESC LIMIT ? OFFSET ?"
    items = [
        SetAside(**dict(row, payload=row["payload"].decode(errors="backslashreplace")))
        for row in select(db, query, (paging.limit, paging.offset))
    ]
    return paging.page(items, db.execute("SELECT count(*) FROM set_aside").fetchone()[0])
