"""The API's search, which the map can narrow to an area."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

from fastapi import Query

from lumenwatch.store import Db
from lumenwatch.web.api.listing import Search, SortKey

_DEGREES = r"-?[0-9]{1,3}(\.[0-9]{1,9})?"
_EDGES = ("south", "west", "north", "east")


@dataclass
class AreaSearch(Search):
    sort: SortKey = "condition"
    area: Annotated[str | None, Query(pattern=f"^({_DEGREES},){{3}}{_DEGREES}$")] = None

    def where(self) -> tuple[str, dict[str, Any]]:
        where, values = super().where()
        if self.area:
            where += " AND lat BETWEEN :south AND :north AND lon BETWEEN :west AND :east"
            values |= zip(_EDGES, map(float, self.area.split(",")), strict=True)
        return where, values

    def place(self) -> Self:
        """Its conditions on where a luminaire is, without the others."""
        return type(self)(site=self.site, zone=self.zone, area=self.area)

    def every_row(self, db: Db) -> Iterator[sqlite3.Row]:
        """One at a time: a whole city is not held in memory."""
        where, values = self.where()
        cursor = db.cursor()
        cursor.row_factory = sqlite3.Row
        return cursor.execute(f"SELECT * FROM fleet WHERE {where} ORDER BY {self.order()}", values)
