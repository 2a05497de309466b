"""The orders of the list of luminaires, and the bookmarks from which a list goes on."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta, json

from lumenwatch.errors import InputError

SortKey = Literal[
    "condition",
    "node",
    "name",
    "zone",
    "last_report",
    "operating_h",
    "capacitor_life_used_pct",
    "lumen_maintenance_pct",
    "driver_used_pct",
    "flux_pct",
]
_Value = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | float | str | None

_LISTED = {
    "condition": ["urgency"],
    "node": [],
    "name": ["coalesce(name, node) COLLATE NOCASE"],
    "zone": ["zone"],
}
_NEVER_NULL = ("condition", "node", "name")


class Bookmark(NamedTuple):
    """The place after a row. It holds also if that luminaire then changes or goes."""

    sort: str
    descending: bool
    offset: Annotated[int, Meta(ge=0, le=10**9)]
    values: list[_Value]  # of the order's terms

    def text(self) -> str:
        return urlsafe_b64encode(json.encode(self)).decode().rstrip("=")


class Order(NamedTuple):
    sort: SortKey
    descending: bool

    @property
    def is_indexed(self) -> bool:
        return self.sort != "last_report"  # even a rough step of it would change too often

    @property
    def terms(self) -> list[str]:
        """A figure's rough step comes first: it is indexed, so only a few steps are sorted."""
        figure = [f"rough.{self.sort}"] * self.is_indexed + [f"figure.{self.sort}"]
        return [*_LISTED.get(self.sort, figure), "site", "node"]

    def joined(self, listed: str) -> str:
        """These rows of `listing`, with what they are sorted by."""
        names = (term.split(".")[0] for term in self.terms if "." in term)
        return " ".join([listed, *(f"CROSS JOIN {name} USING (id)" for name in names)])

    def in_order(self) -> str:
        """The same for all of `listing`, so that it is read in this order by an index."""
        if self.sort == "node":
            return "listing"
        if self.sort not in _LISTED:
            rough = f"rough INDEXED BY rough_by_{self.sort}"
            return f"{rough} CROSS JOIN listing USING (id) CROSS JOIN figure USING (id)"
        index = "urgency" if self.sort == "condition" else self.sort
        way = "_down" if self.descending and self.sort != "name" else ""
        return f"listing INDEXED BY listing_by_{index}{way}"

    def sql(self) -> str:
        ways = [f"{term} {'DESC' if self._falls(term) else 'ASC'}" for term in self.terms]
        return ", ".join([ways[0] + " NULLS LAST" * (self.sort not in _NEVER_NULL), *ways[1:]])

    def _falls(self, term: str) -> bool:
        return self.descending and (term != "site" or self.sort == "node")

    def bookmark(self, text: str) -> Bookmark:
        try:
            found = json.decode(urlsafe_b64decode(text + "=="), type=Bookmark)
            if found[:2] == self and len(found.values) == len(self.terms):
                return found
        except ValueError:
            pass
        raise InputError("after: this is not the `next` of a list in this order")

    def after(self, bookmark: Bookmark) -> Iterator[tuple[str, dict[str, Any]]]:
        """Conditions for the rest of the list, piece by piece. Each is one range of an index."""
        values = {f"at{n}": value for n, value in enumerate(bookmark.values)}
        same = [f"{term} IS :at{n}" for n, term in enumerate(self.terms)]
        for n, term in reversed(list(enumerate(self.terms))):
            beyond = f"{term} {'<' if self._falls(term) else '>'} :at{n}"
            if bookmark.values[n] is not None:
                yield " AND ".join([*same[:n], beyond]), values
        if self.sort not in _NEVER_NULL and bookmark.values[0] is not None:
            yield f"{self.terms[0]} IS NULL", {}
