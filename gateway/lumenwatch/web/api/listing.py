"""Finding luminaires."""

import re
import sqlite3
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from lumenwatch.rules import Criterion
from lumenwatch.store import Db, select
from lumenwatch.web.api.schemas import Condition, Page, Paged, Time
from lumenwatch.web.dependencies import Database

router = APIRouter(tags=["luminaires"])

Text = Annotated[str | None, Query(max_length=200)]
SortKey = Literal[
    "condition",
    "node",
    "name",
    "zone",
    "last_report",
    "operating_h",
    "capacitor_life_used_pct",
    "lumen_maintenance_pct",
]

_URGENCY = " ".join(f"WHEN '{name}' THEN {n}" for n, name in enumerate(get_args(Condition)))
_SORT_BY = {
    "condition": f"CASE condition {_URGENCY} END",
    "node": "site",
    "name": "coalesce(name, node) COLLATE NOCASE",
    "last_report": "time",
    "operating_h": "lit_s",
}
_MATCHES = {
    "site": "site = :site",
    "zone": "zone = :zone",
    "profile": "profile = :profile",
    "batch": "batch = :batch",
    "condition": "condition = :condition",
    "criterion": "instr(' ' || criteria || ' ', ' ' || :criterion || ' ')",
    "q": "(node LIKE :sieve OR name LIKE :sieve OR zone LIKE :sieve OR site LIKE :sieve) AND"
    " site || '/' || node || ' ' || coalesce(name, '') || ' ' || coalesce(zone, '') GLOB :q",
}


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
    operating_h: float | None
    capacitor_life_used_pct: float | None = Field(description="Of today's driver")
    lumen_maintenance_pct: float | None = Field(description="Of today's module, by the model")


def summary_values(row: sqlite3.Row) -> dict[str, Any]:
    """From a row of the `fleet` view."""
    hours = None if row["lit_s"] is None else round(row["lit_s"] / 3600, 2)
    return dict(row, criteria=row["criteria"].split(), last_report=row["time"], operating_h=hours)


@dataclass
class Search:
    q: Annotated[str | None, Query(max_length=200, description="In site/node, name or zone")] = None
    site: Text = None
    zone: Text = None
    profile: Text = None
    batch: Text = None
    condition: Condition | None = None
    criterion: Criterion | None = None
    sort: SortKey = "node"
    descending: bool = False

    def where(self) -> tuple[str, dict[str, Any]]:
        values = {key: value for key, value in asdict(self).items() if key in _MATCHES and value}
        where = " AND ".join(_MATCHES[key] for key in values) or "1"
        if self.q:
            values |= {"q": _in_any_case(self.q.strip()), "sieve": _sieve(self.q.strip())}
        return where, values

    def order(self) -> str:
        way = "DESC" if self.descending else "ASC"
        return f"{_SORT_BY.get(self.sort, self.sort)} {way} NULLS LAST, site, node {way}"

    def page(self, db: Db, offset: int, limit: int) -> tuple[list[sqlite3.Row], int]:
        """Its rows, and how many match in all."""
        where, values = self.where()
        if self.q:  # text is slow to search, so it is searched once
            query = f"SELECT json_group_array(id), count(*) FROM fleet WHERE {where}"
            values["ids"], total = db.execute(query, values).fetchone()
            where = "id IN (SELECT value FROM json_each(:ids))"
        else:
            matching = "luminaire" if where == "1" else f"fleet WHERE {where}"
            (total,) = db.execute(f"SELECT count(*) FROM {matching}", values).fetchone()
            where += " AND id > 0"  # read from end to end, not to and fro in an index's order
        query = (  # only the ids are sorted, which takes a fraction of the time
            f"SELECT * FROM fleet WHERE id IN (SELECT id FROM fleet WHERE {where}"
            f" ORDER BY {self.order()} LIMIT :limit OFFSET :offset) ORDER BY {self.order()}"
        )
        return select(db, query, {**values, "limit": limit, "offset": offset}), total


def _sieve(text: str) -> str:
    """A quick LIKE pattern that one column of every match fits: its longest word, loosely."""
    word = max(re.split("[ /]", text), key=len)
    return f"%{''.join(letter if letter.isascii() else '_' for letter in word)}%"


def _in_any_case(text: str) -> str:
    """A GLOB pattern, since LIKE knows the cases of ASCII letters only."""

    def either(letter: str) -> str:
        forms = {form for form in (letter, letter.lower(), letter.upper()) if len(form) == 1}
        return f"[{''.join(forms)}]" if len(forms) > 1 or letter in "*?[" else letter

    return f"*{''.join(map(either, text))}*"


@router.get("/luminaires")
def luminaires(db: Database, search: Annotated[Search, Depends()], paging: Paged) -> Page[Summary]:
    """Those that match every filter that is given."""
    rows, total = search.page(db, paging.offset, paging.limit)
    return paging.page([Summary(**summary_values(row)) for row in rows], total)
