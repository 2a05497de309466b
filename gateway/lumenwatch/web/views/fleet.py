"""The whole fleet: its figures, its luminaires, and the gateway's two logs."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import BaseModel, Field

from lumenwatch.files import csv_lines
from lumenwatch.messages import Refusal
from lumenwatch.rules import Criterion
from lumenwatch.rules.checks import is_any_judged
from lumenwatch.store import (
    Db,
    Row,
    audit,
    bulk_changes,
    fleet,
    gaps,
    judging,
    luminaires,
    rejected,
    scope,
    snapshot,
)
from lumenwatch.store.fleet import Condition, MapSearch, Search, operating_h
from lumenwatch.times import Time
from lumenwatch.web.dependencies import Gateway
from lumenwatch.web.schemas import Continued, Page, Paging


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
    nodes_refused: list[str] = Field(
        description="By the embedded broker, each as site/node. At most 100 are listed."
    )


class Summary(BaseModel):
    site: str
    node: str
    name: str | None
    zone: str | None
    lat: float | None
    lon: float | None
    profile: str | None
    simulated: bool
    condition: Condition
    criteria: list[Criterion] = Field(description="Of its open limit states")
    online: bool | None = Field(description="A lamp that is switched off is offline")
    last_report: Time | None
    reports_stored: int
    operating_h: float | None = Field(
        description="Of today's luminaire, as far as they were counted"
    )
    capacitor_life_used_pct: float | None = Field(description="Of today's driver, by its Tc")
    lumen_maintenance_pct: float | None = Field(description="Of today's module, by the model")
    circuit: str | None = Field(description="The feeder or cabinet that powers it")
    energy_kwh: float | None = Field(description="All that it is known to have used")
    lumen_claim: str | None = Field(description="If that is what its lumen maintenance rests on")
    asset_tag: str | None = Field(description="The inventory's id, if it cannot be the node's name")


class Page_Summary_(Continued[Summary]):  # its released name in the API's schema
    pass


class Listed(Summary):
    """With the figures that the dashboard's list leads with; see `latest.Worn`."""

    driver_used_pct: float | None
    driver_estimated: bool
    flux_pct: float | None
    flux_estimated: bool
    is_unjudged: bool  # it has no alert, but only because no criterion can be judged

    @classmethod
    def of(cls, db: Db, row: Row) -> Self:
        it = cls(**summary_values(db, row), is_unjudged=is_unjudged(db, row))
        if it.driver_used_pct is None:  # it has no forecast, or none yet
            it.driver_used_pct = it.capacitor_life_used_pct
        if it.flux_pct is None:
            it.flux_pct = it.lumen_maintenance_pct
            it.flux_estimated = it.flux_pct is not None
        return it


class SetAside(BaseModel):
    received: Time
    topic: str
    kind: Refusal
    reason: str
    payload: str = Field(description="Its beginning")


class Change(BaseModel):
    time: Time
    who: str
    what: str = Field(description="The request or the command")
    detail: str = Field(description="Such as the request's body")


class BulkChange(BaseModel):
    id: str = Field(description="For POST /bulk-changes/{id}/undo")
    time: Time
    author: str
    what: list[str] = Field(description="The service actions, or else edit or acknowledge")
    count: int = Field(description="Of luminaires, or of alerts")
    undone: Time | None

    @classmethod
    def of(cls, row: Row) -> Self:
        return cls.model_validate(dict(row, id=row["token"], what=row["what"].split()))


def figures(db: Db, gateway: Gateway) -> Fleet:
    with snapshot(db):
        counts, counters = fleet.counts(db), rejected.counts(db)
        missing, lost = gaps.counts(db)
    return Fleet(
        **counts,
        reports_missing=missing,
        reports_lost=lost,
        reports_duplicate=counters.get("duplicate", 0),
        reports_with_wrong_clock=counters.get("wrong_clock", 0),
        messages_set_aside=sum(n for name, n in counters.items() if name.startswith("set_aside")),
        problems=list(gateway.problems().values()),
        nodes_refused=gateway.refusals.nodes(scope.sites_of(db))[:100],
    )


def is_unjudged(db: Db, row: Row) -> bool:
    return row["condition"] == "ok" and not is_any_judged(judging.load(db, row["id"]).findings)


def summary_values(db: Db, row: Row) -> dict[str, Any]:
    """From a row of the `fleet` view."""
    return dict(
        row,
        criteria=row["criteria"].split(),
        last_report=row["time"],
        operating_h=operating_h(row["lit_s"]),
        lumen_claim=luminaires.lumen_claim(db, row["id"]),
    )


def summaries(db: Db, search: Search, paging: Paging, after: str | None) -> Page_Summary_:
    rows, total, offset, after = search.page(db, paging.offset, paging.limit, after)
    items = [Summary(**summary_values(db, row)) for row in rows]
    return Page_Summary_(items=items, total=total, offset=offset, limit=paging.limit, next=after)


def listed(db: Db, search: Search, paging: Paging, after: str | None) -> Continued[Listed]:
    rows, total, offset, after = search.page(db, paging.offset, paging.limit, after)
    items = [Listed.of(db, row) for row in rows]
    return Continued(items=items, total=total, offset=offset, limit=paging.limit, next=after)


def summaries_csv(db: Db, search: MapSearch) -> Iterator[str]:
    def cells(row: Row) -> list[object]:
        values = Summary(**summary_values(db, row)).model_dump(mode="json")
        return [*(values | {"criteria": row["criteria"]}).values()]

    return csv_lines(list(Summary.model_fields), map(cells, search.every_row(db)))


def set_aside(db: Db, paging: Paging) -> Page[SetAside]:
    rows, total = rejected.page(db, paging.offset, paging.limit)
    texts = (dict(row, payload=row["payload"].decode(errors="backslashreplace")) for row in rows)
    return paging.page([SetAside(**each) for each in texts], total)


def changes(db: Db, paging: Paging) -> Page[Change]:
    rows = audit.changes(db, limit=paging.limit, offset=paging.offset)
    return paging.page([Change(**row) for row in rows], audit.count(db))


def recent_bulk_changes(db: Db, paging: Paging) -> Page[BulkChange]:
    rows, total = bulk_changes.page(db, paging.offset, paging.limit)
    return paging.page([BulkChange.of(row) for row in rows], total)
