"""Searching and counting the luminaires, by the tables of schema/2/14-fleet.sql."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice, product
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import Field

from lumenwatch.rules import Criterion
from lumenwatch.store import scope
from lumenwatch.store.database import Db, Row, scalar, snapshot
from lumenwatch.store.fleet_order import Bookmark, Order, SortKey
from lumenwatch.store.luminaires import fleet_row
from lumenwatch.store.search_text import folded

Condition = Literal["limit_state", "warning", "sensor_fault", "silent", "waiting", "ok", "retired"]
Text = Annotated[str | None, Field(max_length=200)]

CONDITIONS: tuple[Condition, ...] = get_args(Condition)  # the most urgent first

Edges = tuple[float, float, float, float]  # south, west, north, east

_DEGREES = r"-?[0-9]{1,3}(\.[0-9]{1,9})?"
AREA = f"^({_DEGREES},){{3}}{_DEGREES}$"  # `Edges`, as a query has them

_OTHERS = "FROM luminaire WHERE site = ? AND id != ?"
_MATCHES = {
    "site": "site = :site",
    "zone": "zone = :zone",
    "circuit": "circuit = :circuit",
    "profile": "profile = :profile",
    "batch": "batch = :batch",
    "condition": "urgency = :urgency",
    "criterion": "urgency IN (0, 6) AND instr(' ' || criteria || ' ', ' ' || :criterion || ' ')",
    "area": "mapped AND lat BETWEEN :s AND :n AND lon BETWEEN :w AND :e",
}
_TALLIED = {"site", "profile", "condition", "criterion"}
# The index of the first of these that is given finds the fewest to look at.
_NARROWED_BY = {"circuit": "circuit", "zone": "zone", "batch": "batch", "area": "lat"}
_BY_TRIGRAMS = "(SELECT rowid AS id FROM main.trigram WHERE trigram MATCH :trigrams)"
_ANY_CONDITION = f"urgency IN {tuple(range(len(CONDITIONS)))}"  # lets its index find a site
_SHORTEST_INDEXED = 3  # letters
_SEARCHED = "(SELECT searched FROM luminaire WHERE id = listing.id)"
_MOST_TO_SORT = 20_000  # more matches lie so close together that a page is soon found in order
# With this share of matches, one is soon found from each edge of the map.
_NEARLY_ALL, _MANY_IF_INDEXED = 0.9, 0.07


class Matches(NamedTuple):
    """A search, as parts of a query."""

    tables: str
    where: str
    values: dict[str, Any]


class Found(NamedTuple):
    """A page of the list."""

    rows: list[Row]  # of `fleet`
    total: int
    offset: int
    next: str | None  # a `Bookmark`, unless this page is the last


class Extent(NamedTuple):
    luminaires: int
    edges: Edges


@dataclass
class Search:
    q: Annotated[Text, Field(description="In site/node, name, id, zone or circuit")] = None
    site: Text = None
    zone: Text = None
    circuit: Text = None
    profile: Text = None
    batch: Text = None
    condition: Condition | None = None
    criterion: Criterion | None = None
    sort: SortKey = "node"
    descending: bool = False

    def filters(self) -> dict[str, Any]:
        """Those that are given."""
        given = asdict(self).items()
        return {key: value for key, value in given if value and key not in ("sort", "descending")}

    def matches(self, *, narrowed: bool = True) -> Matches:
        """Unless `narrowed`, its condition needs no other table than `listing`."""
        filters = self.filters()
        values = dict(filters)
        if self.condition:
            values["urgency"] = CONDITIONS.index(self.condition)
        conditions = [_MATCHES[key] for key in filters if key != "q"]
        if self.q:
            words, condition = _text_search(self.q.strip())
            values |= words
            # The index alone is exact, except for codes such as F1.
            if "code" in words or not (narrowed and "trigrams" in words):
                conditions.append(condition)
        if area := filters.get("area"):
            values |= zip("swne", edges_of(area), strict=True)
        where = " AND ".join(conditions) or "1"
        return Matches(_narrowest(values), where, values)

    def count(self, db: Db, condition: str = "1") -> int:
        tables, where, values = self.matches()
        if values.get("trigrams") and where == condition == "1" and scope.sites_of(db) is None:
            tables = _BY_TRIGRAMS
        counted = "sum(luminaires) FROM tally" if self._is_tallied() else f"count(*) FROM {tables}"
        return scalar(db, f"SELECT {counted} WHERE {where} AND {condition}", values)

    def page(self, db: Db, offset: int, limit: int, after: str | None = None) -> Found:
        """`after` is an earlier page's `next`, and takes the place of `offset`."""
        order, most = Order(self.sort, self.descending), limit + 1
        with snapshot(db):
            total = self.count(db)
            if after:
                bookmark = order.bookmark(after)
                pieces = (self._sorted(db, total, 0, most, *x) for x in order.after(bookmark))
                offset, found = bookmark.offset, list(islice(chain.from_iterable(pieces), most))
            else:
                most = max(0, min(most, total - offset))  # so that it does not look on for more
                found = list(self._sorted(db, total, offset, most))
            rows = [fleet_row(db, each[0]) for each in found[:limit]]
        if len(found) <= limit:
            return Found(rows, total, offset, None)
        return Found(rows, total, offset, Bookmark(*order, offset + limit, found[-2][1:]).text())

    def every_row(self, db: Db) -> Iterator[Row]:
        """One at a time: a whole city is not held in memory. Read it within a snapshot."""
        return (fleet_row(db, each[0]) for each in self._sorted(db, self.count(db), 0, -1))

    def _is_tallied(self) -> bool:
        return self.filters().keys() <= _TALLIED

    def _sorted(
        self, db: Db, total: int, offset: int, limit: int, piece: str = "1", at: Iterable[Any] = ()
    ) -> Iterator[Any]:
        """The id of each match, and what it is sorted by."""
        order = Order(self.sort, self.descending)
        is_many = order.is_indexed and total > min(_MOST_TO_SORT, _in_the_indexes(db) / 2)
        tables, where, values = self.matches(narrowed=not is_many)
        tables = order.in_order() if is_many else order.joined(tables)
        if self.sort == "condition" and not self.condition:
            where += f" AND {_ANY_CONDITION}"
        return db.execute(
            f"SELECT id, {', '.join(order.terms)} FROM {tables} WHERE {where} AND {piece}"
            f" ORDER BY {order.sql()} LIMIT {limit:d} OFFSET {offset:d}",
            values | dict(at),
        )


@dataclass
class MapSearch(Search):
    """The dashboard's search, which the map can narrow to an area: south, west, north, east."""

    sort: SortKey = "condition"
    area: Annotated[str | None, Field(pattern=AREA)] = None

    def within(self, area: str | None) -> Self:
        """Narrowed to those that the map shows in this area."""
        if area is None:
            return self
        pairs = list(zip(edges_of(area), edges_of(self.area or area), strict=True))
        edges = [*map(max, pairs[:2]), *map(min, pairs[2:])]
        return replace(self, area=",".join(f"{edge:.9f}" for edge in edges))

    def extent(self, db: Db) -> Extent:
        """Of the matches that can be mapped."""
        tables, where, values = self.matches()
        count = self.count(db, "mapped") if self._is_tallied() else 0
        is_indexed = self.filters().keys() <= {"site", "condition"}
        share = _MANY_IF_INDEXED if is_indexed else _NEARLY_ALL
        if count > max(_MOST_TO_SORT, share * _in_the_indexes(db, "mapped")):
            edges = (
                f"(SELECT {edge}({axis}) FROM listing INDEXED BY listing_by_{axis}"
                f" WHERE mapped AND {where})"
                for edge, axis in product(("min", "max"), ("lat", "lon"))
            )
            return Extent(count, db.execute(f"SELECT {', '.join(edges)}", values).fetchone())
        columns = "count(*), min(lat), min(lon), max(lat), max(lon)"
        found = db.execute(f"SELECT {columns} FROM {tables} WHERE {where} AND +mapped", values)
        count, south, west, north, east = found.fetchone()
        return Extent(count, (south, west, north, east))


def _in_the_indexes(db: Db, condition: str = "1") -> int:
    """How many luminaires a query may have to pass over, whichever sites it may see."""
    return scalar(db, f"SELECT sum(luminaires) FROM main.tally WHERE {condition}")


def edges_of(area: str) -> Edges:
    south, west, north, east = map(float, area.split(","))
    return south, west, north, east


def has_positions(db: Db) -> bool:
    query = "SELECT 1 FROM luminaire WHERE lat IS NOT NULL AND lon IS NOT NULL LIMIT 1"
    return bool(db.execute(query).fetchall())


def _narrowest(values: dict[str, Any]) -> str:
    if values.get("trigrams"):
        return f"{_BY_TRIGRAMS} CROSS JOIN listing USING (id)"
    indexes = (
        f" INDEXED BY listing_by_{name}" for key, name in _NARROWED_BY.items() if key in values
    )
    is_indexed = values.keys() & {"site", "condition", "criterion"}
    return "listing" + next(indexes, "" if is_indexed else " NOT INDEXED")


def _text_search(typed: str) -> tuple[dict[str, str], str]:
    """The values and the condition of a query. A luminaire matches if it has the text as it is
    typed, or else each word of it. A number or a short word must then be a whole one."""
    if not (phrase := folded(typed)):
        return {"q": typed}, "instr(text, :q)"
    words = [_from_its_start(x) for x in map(folded, typed.split()) if x]
    words = [f" {x} " if x.isdigit() or len(x) < _SHORTEST_INDEXED else x for x in words]
    values = {"q": phrase} | {f"word_{n}": word for n, word in enumerate(words)}
    each_word = " AND ".join(f"instr({_SEARCHED}, :word_{n})" for n in range(len(words)))
    if len(phrase) >= _SHORTEST_INDEXED:
        all_words = " AND ".join(f'"{word}"' for word in words)
        values["trigrams"] = f'"{phrase}" OR ({all_words})'
    if _from_its_start(phrase) != phrase:
        as_typed = "instr(lower(text), lower(:code))"
        return values | {"code": typed}, f"(instr({_SEARCHED}, ' ' || :q) OR {as_typed})"
    return values, f"(instr({_SEARCHED}, :q) OR {each_word if len(words) > 1 else 0})"


def _from_its_start(words: str) -> str:
    """A code such as F1 is folded into two words, and must not find Wharf 1."""
    return f" {words}" if re.fullmatch(r"\D \d+", words) else words


class Size(NamedTuple):
    sites: list[str]
    luminaires: int
    simulated: int


def size(db: Db) -> Size:
    """What a page's heading needs."""
    sites = [site for (site,) in db.execute("SELECT DISTINCT site FROM tally ORDER BY site")]
    return Size(sites, Search().count(db), Search().count(db, "simulated"))


def sizes(db: Db) -> dict[str, int]:
    """How many luminaires each site has."""
    return dict(db.execute("SELECT site, sum(luminaires) FROM tally GROUP BY site"))


def counts(db: Db) -> dict[str, Any]:
    """Call within a snapshot."""
    conditions, criteria = Counter(dict.fromkeys(CONDITIONS, 0)), Counter[str]()
    query = "SELECT urgency, criteria, sum(luminaires) FROM tally GROUP BY 1, 2"
    for urgency, names, count in db.execute(query):
        conditions[CONDITIONS[urgency]] += count
        criteria.update(dict.fromkeys(names.split(), count))
    return {
        "luminaires": conditions.total(),
        "simulated": Search().count(db, "simulated"),
        "conditions": conditions,
        "limit_states": criteria,
        "sites": sizes(db),
        "reports_stored": scalar(db, "SELECT sum(stored) FROM report_count"),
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
