"""The luminaires that wait for each job. Whatever changes a luminaire adds it to the queues
that the change concerns, in the same transaction."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from lumenwatch.store.database import Db

URGENT, ROUTINE, SPARE_TIME = range(3)  # somebody waits to see it; nobody does; nothing needs it


class WorkItem(NamedTuple):
    luminaire_id: int
    rank: int
    asked: int  # rises if it is asked for again meanwhile

    @property
    def urgent(self) -> bool:
        return self.rank == URGENT


class WorkQueue(NamedTuple):
    """Holds each luminaire at most once: by rank, and then in order of asking."""

    table: Literal["forecast_due", "state_due", "alert_due", "type_due", "verdict_due"]

    def first(self, db: Db, most: int) -> list[WorkItem]:
        query = f"SELECT luminaire_id, routine, asked FROM {self.table} ORDER BY routine, id"
        return [WorkItem(*row) for row in db.execute(f"{query} LIMIT ?", (most,))]

    def item(self, db: Db, luminaire_id: int) -> WorkItem | None:
        query = f"SELECT luminaire_id, routine, asked FROM {self.table} WHERE luminaire_id = ?"
        return next(map(WorkItem._make, db.execute(query, (luminaire_id,)).fetchall()), None)

    def size(self, db: Db) -> int:
        return int(db.execute(f"SELECT count(*) FROM {self.table}").fetchone()[0])

    def urgent(self, db: Db) -> int:
        return int(db.execute(f"SELECT count(*) FROM {self.table} WHERE routine = 0").fetchone()[0])

    def add(self, db: Db, luminaire_ids: Iterable[int], *, urgent: bool = False) -> None:
        self.add_ranked(db, [(each, URGENT if urgent else ROUTINE) for each in luminaire_ids])

    def add_ranked(self, db: Db, ids_and_ranks: Iterable[tuple[int, int]]) -> None:
        db.executemany(
            f"INSERT INTO {self.table} (luminaire_id, routine) VALUES (?, ?) ON CONFLICT DO UPDATE"
            " SET asked = asked + 1, routine = min(routine, excluded.routine)",
            ids_and_ranks,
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
        self.put_back(db, item)
        return False

    def leave_to_spare_time(self, db: Db, luminaire_id: int) -> None:
        query = f"UPDATE {self.table} SET routine = ? WHERE luminaire_id = ? AND routine = ?"
        db.execute(query, (SPARE_TIME, luminaire_id, ROUTINE))

    def put_back(self, db: Db, item: WorkItem) -> None:
        db.execute(
            f"UPDATE {self.table} SET id = (SELECT max(id) + 1 FROM {self.table})"
            " WHERE luminaire_id = ?",
            (item.luminaire_id,),
        )


VERDICTS = WorkQueue("verdict_due")
FORECASTS = WorkQueue("forecast_due")
STATES = WorkQueue("state_due")  # for the retained `state` topic
ALERTS = WorkQueue("alert_due")
TYPES = WorkQueue("type_due")  # for ingest, to judge each by the type that its inventory names


def add_to_forecasts_and_alerts(db: Db, luminaire_id: int, *, urgent: bool = False) -> None:
    for queue in (FORECASTS, ALERTS):
        queue.add(db, [luminaire_id], urgent=urgent)


def add_to_exports(db: Db, luminaire_ids: Iterable[int]) -> None:
    """InfluxDB and Home Assistant each follow this one list with a cursor of their own."""
    db.executemany("REPLACE INTO luminaire_change (luminaire_id) VALUES (?)", zip(luminaire_ids))


def add_moved_reports(db: Db, ledger_id: int, new_times: Iterable[tuple[int, int]]) -> None:
    """Call with each seq and its time before that is stored. InfluxDB cannot move a point, so
    one that it already has must be written again."""
    db.executemany(
        "INSERT INTO export_moved SELECT id, time FROM report"
        " WHERE ledger_id = ? AND seq = ? AND time != ? AND id <= (SELECT max(value) FROM setting"
        " WHERE name IN ('export_cursor', iif(clock, NULL, 'export_cursor_timed')))"
        " ON CONFLICT DO NOTHING",
        [(ledger_id, *each) for each in new_times],
    )
