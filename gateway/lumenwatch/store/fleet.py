"""Searching, counting and mapping the luminaires, in the `fleet` view."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field

from lumenwatch.rules import Criterion
from lumenwatch.store.database import Db, Row, rank, scalar, select

Condition = Literal["limit_state", "warning", "sensor_fault", "silent", "waiting", "ok", "retired"]
Text = Annotated[str | None, Field(max_length=200)]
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

CONDITIONS: tuple[Condition, ...] = get_args(Condition)  # the most urgent first

_DEGREES = r"-?[0-9]{1,3}(\.[0-9]{1,9})?"
_ON_MAP = "lat IS NOT NULL AND lon IS NOT NULL AND NOT retired"
_OTHERS = "FROM luminaire WHERE site = ? AND id != ?"
_SORT_BY = {
    "condition": rank("condition", CONDITIONS),
    "node": "site",
    "name": "coalesce(name, node) COLLATE NOCASE",
    "last_report": "time",
    "operating_h": "lit_s",
}
_MATCHES = {
    "site": "site = :site",
    "zone": "zone = :zone",
    "circuit": "circuit = :circuit",
    "profile": "profile = :profile",
    "batch": "batch = :batch",
    "condition": "condition = :condition",
    "criterion": "instr(' ' || criteria || ' ', ' ' || :criterion || ' ')",
    "q": "(node LIKE :word OR name LIKE :word OR zone LIKE :word OR site LIKE :word) AND"
    " site || '/' || node || ' ' || coalesce(name, '') || ' ' || coalesce(zone, '') GLOB :q",
}
# Beside a lone min(), SQLite takes the bare columns from the row that has the minimum.
_CELLS = f"""
SELECT CAST((lon - :left) / :cell_lon AS INTEGER) AS across,
    CAST((:top - lat) / :cell_lat AS INTEGER) AS down,
    min({rank("condition", CONDITIONS)}) AS urgency, site, node, name, zone,
    count(*) AS count, sum(criteria != '') AS failed, avg(lat) AS lat, avg(lon) AS lon
FROM fleet WHERE {{}} AND {_ON_MAP} GROUP BY 1, 2 ORDER BY urgency DESC
"""


@dataclass
class Search:
    q: Annotated[Text, Field(description="In site/node, name or zone")] = None
    site: Text = None
    zone: Text = None
    circuit: Text = None
    profile: Text = None
    batch: Text = None
    condition: Condition | None = None
    criterion: Criterion | None = None
    sort: SortKey = "node"
    descending: bool = False

    def _where(self) -> tuple[str, dict[str, Any]]:
        values = {key: value for key, value in asdict(self).items() if key in _MATCHES and value}
        where = " AND ".join(_MATCHES[key] for key in values) or "1"
        if self.q:
            values |= {"q": _in_any_case(self.q.strip()), "word": _longest_word(self.q.strip())}
        return where, values

    def _order(self) -> str:
        way = "DESC" if self.descending else "ASC"
        return f"{_SORT_BY.get(self.sort, self.sort)} {way} NULLS LAST, site, node {way}"

    def page(self, db: Db, offset: int, limit: int) -> tuple[list[Row], int]:
        """Its rows, and how many match in all."""
        where, values = self._where()
        if self.q:  # text is slow to search, so it is searched once
            query = f"SELECT json_group_array(id), count(*) FROM fleet WHERE {where}"
            values["ids"], total = db.execute(query, values).fetchone()
            where = "id IN (SELECT value FROM json_each(:ids))"
        else:
            matching = "luminaire" if where == "1" else f"fleet WHERE {where}"
            total = scalar(db, f"SELECT count(*) FROM {matching}", values)
            where += " AND id > 0"  # read from end to end, not to and fro in an index's order
        query = (  # only the ids are sorted, which takes a fraction of the time
            f"SELECT * FROM fleet WHERE id IN (SELECT id FROM fleet WHERE {where}"
            f" ORDER BY {self._order()} LIMIT :limit OFFSET :offset) ORDER BY {self._order()}"
        )
        return select(db, query, {**values, "limit": limit, "offset": offset}), total


@dataclass
class MapSearch(Search):
    """The dashboard's search, which the map can narrow to an area: south, west, north, east."""

    sort: SortKey = "condition"
    area: Annotated[str | None, Field(pattern=f"^({_DEGREES},){{3}}{_DEGREES}$")] = None

    def _where(self) -> tuple[str, dict[str, Any]]:
        where, values = super()._where()
        if self.area:
            where += " AND lat BETWEEN :s AND :n AND lon BETWEEN :w AND :e"
            values |= zip("swne", map(float, self.area.split(",")), strict=True)
        return where, values

    def every_row(self, db: Db) -> Iterator[Row]:
        """One at a time: a whole city is not held in memory."""
        where, values = self._where()
        cursor = db.cursor()
        cursor.row_factory = Row
        return cursor.execute(f"SELECT * FROM fleet WHERE {where} ORDER BY {self._order()}", values)

    def extent(self, db: Db) -> Row:
        """How many can be mapped, and their south, west, north and east edges."""
        where, values = self._where()
        columns = "count(*), min(lat), min(lon), max(lat), max(lon)"
        return select(db, f"SELECT {columns} FROM fleet WHERE {where} AND {_ON_MAP}", values)[0]

    def cells(self, db: Db, top: float, left: float, cell_lat: float, cell_lon: float) -> list[Row]:
        """Those of a grid that hold luminaires, each named after its most urgent one."""
        where, values = self._where()
        grid = {"top": top, "left": left, "cell_lat": cell_lat, "cell_lon": cell_lon}
        return select(db, _CELLS.format(where), values | grid)


def _longest_word(text: str) -> str:
    """A loose LIKE pattern. One column of every match fits it, so it rules most out quickly."""
    word = max(re.split("[ /]", text), key=len)
    return f"%{''.join(letter if letter.isascii() else '_' for letter in word)}%"


def _in_any_case(text: str) -> str:
    """A GLOB pattern, since LIKE knows the cases of ASCII letters only."""

    def either(letter: str) -> str:
        forms = {form for form in (letter, letter.lower(), letter.upper()) if len(form) == 1}
        return f"[{''.join(forms)}]" if len(forms) > 1 or letter in "*?[" else letter

    return f"*{''.join(map(either, text))}*"


class Size(NamedTuple):
    sites: list[str]
    luminaires: int
    simulated: int


def size(db: Db) -> Size:
    """What a page's heading needs, at a fraction of the cost of `counts`."""
    sites = [site for (site,) in db.execute("SELECT DISTINCT site FROM luminaire")]
    query = "SELECT count(*), coalesce(sum(simulated), 0) FROM luminaire"
    return Size(sites, *db.execute(query).fetchone())


def counts(db: Db) -> dict[str, Any]:
    """Call within a snapshot. Grouping means sorting, so each query groups as little as it can."""
    sites = dict(db.execute("SELECT site, count(*) FROM luminaire GROUP BY site"))
    conditions, criteria = Counter(dict.fromkeys(CONDITIONS, 0)), Counter[str]()
    query = "SELECT condition, criteria, count(*) FROM fleet WHERE condition != 'ok' GROUP BY 1, 2"
    for condition, names, count in db.execute(query):
        conditions[condition] += count
        criteria.update(dict.fromkeys(names.split(), count))
    conditions["ok"] = sum(sites.values()) - conditions.total()
    return {
        "luminaires": conditions.total(),
        "simulated": scalar(db, "SELECT count(*) FROM luminaire WHERE simulated"),
        "conditions": conditions,
        "limit_states": criteria,
        "sites": sites,
        "reports_stored": scalar(db, "SELECT sum(reports_stored) FROM latest"),
    }


def other_positions(db: Db, luminaire: Row, most: int) -> list[tuple[float, float]]:
    """Of some other luminaires at its site."""
    query = f"SELECT lat, lon {_OTHERS} AND +lat IS NOT NULL AND lon IS NOT NULL LIMIT ?"
    return db.execute(query, (luminaire["site"], luminaire["id"], most)).fetchall()


def has_neighbour(db: Db, luminaire: Row, position: tuple[float, float], degrees: float) -> bool:
    """Whether another luminaire of its site is within this many degrees of the position."""
    edges = [middle + side * degrees for middle in position for side in (-1, 1)]
    query = f"SELECT 1 {_OTHERS} AND lat BETWEEN ? AND ? AND lon BETWEEN ? AND ? LIMIT 1"
    return bool(db.execute(query, (luminaire["site"], luminaire["id"], *edges)).fetchall())


def operating_h(lit_s: int | None) -> float | None:
    """As the API and the `state` topic give them."""
    return None if lit_s is None else round(lit_s / 3600, 2)
