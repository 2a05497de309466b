"""The whole fleet in figures, and the messages that ingest has refused."""

from collections import Counter
from typing import get_args

from fastapi import APIRouter
from pydantic import BaseModel, Field

from lumenwatch.store import gaps, rejected, select
from lumenwatch.store.database import snapshot
from lumenwatch.web.api.schemas import Condition, Page, Paged, Time
from lumenwatch.web.dependencies import Database, ThisGateway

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
    with snapshot(db):  # grouping means sorting, so each query groups as little as it can
        sites = dict(db.execute("SELECT site, count(*) FROM luminaire GROUP BY site"))
        others = db.execute(
            "SELECT condition, criteria, count(*) FROM fleet WHERE condition != 'ok' GROUP BY 1, 2"
        ).fetchall()
        simulated, stored = db.execute(
            "SELECT (SELECT count(*) FROM luminaire WHERE simulated),"
            " (SELECT coalesce(sum(reports_stored), 0) FROM latest)"
        ).fetchone()
        counts, (missing, lost) = rejected.counts(db), gaps.counts(db)
    conditions = Counter(dict.fromkeys(get_args(Condition), 0))
    criteria: Counter[str] = Counter()
    for condition, names, count in others:
        conditions[condition] += count
        criteria.update(dict.fromkeys(names.split(), count))
    conditions["ok"] = sum(sites.values()) - conditions.total()
    return Fleet(
        luminaires=conditions.total(),
        simulated=simulated,
        conditions=conditions,
        limit_states=criteria,
        sites=sites,
        reports_stored=stored,
        reports_missing=missing,
        reports_lost=lost,
        reports_duplicate=counts.get("duplicate", 0),
        reports_with_wrong_clock=counts.get("wrong_clock", 0),
        messages_set_aside=sum(n for name, n in counts.items() if name.startswith("set_aside")),
        problems=list(gateway.problems().values()),
    )


class SetAside(BaseModel):
    received: Time
    topic: str
    kind: rejected.Refusal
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
