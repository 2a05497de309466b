"""Luminaires that wait for a job: each at most once, urgent ones first, then in order of asking."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from lumenwatch.store import Db


class WorkItem(NamedTuple):
    luminaire_id: int
    routine: bool
    asked: int


class WorkQueue(NamedTuple):
    table: Literal["forecast_due", "state_due", "alert_due"]

    def first(self, db: Db, most: int) -> list[WorkItem]:
        query = f"SELECT luminaire_id, routine, asked FROM {self.table} ORDER BY routine, id"
        return [WorkItem(*row) for row in db.execute(f"{query} LIMIT ?", (most,))]

    def size(self, db: Db) -> int:
        return int(db.execute(f"SELECT count(*) FROM {self.table}").fetchone()[0])

    def urgent(self, db: Db) -> int:
        return int(db.execute(f"SELECT count(*) FROM {self.table} WHERE routine = 0").fetchone()[0])

    def add(self, db: Db, items: Iterable[WorkItem]) -> None:
        db.executemany(
            f"INSERT INTO {self.table} (luminaire_id, routine) VALUES (?, ?) ON CONFLICT DO UPDATE"
            " SET asked = asked + 1, routine = min(routine, excluded.routine)",
            [(item.luminaire_id, item.routine) for item in items],
        )

    def add_all(self, db: Db) -> None:
        db.execute(
            f"INSERT INTO {self.table} (luminaire_id, routine) SELECT id, 1 FROM luminaire"
            " WHERE true ON CONFLICT DO UPDATE SET asked = asked + 1"
        )

    def finish(self, db: Db, item: WorkItem) -> bool:
        """False if it was asked for again meanwhile: it then goes to the back, to starve nobody."""
        delete = f"DELETE FROM {self.table} WHERE luminaire_id = ? AND asked = ?"
        if db.execute(delete, (item.luminaire_id, item.asked)).rowcount:
            return True
        db.execute(
            f"UPDATE {self.table} SET id = (SELECT max(id) + 1 FROM {self.table})"
            " WHERE luminaire_id = ?",
            (item.luminaire_id,),
        )
        return False


FORECASTS = WorkQueue("forecast_due")
STATES = WorkQueue("state_due")
