"""The ledgers that the gateway keeps itself, and what their devices have told of the driver."""

from collections.abc import Iterable
from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store import queues
from lumenwatch.store.database import Db, Row, select_one

# An entry may be dated a little before the old driver was last heard.
_NEW_DRIVER = f"""
SELECT * FROM new_driver WHERE luminaire_id = ? AND NOT EXISTS (
    SELECT 1 FROM service WHERE luminaire_id = new_driver.luminaire_id AND undone IS NULL
    AND action IN ('replace_driver', 'replace_luminaire') AND time >= old_last_heard - {DAY_S}
)"""


class NewDriver(NamedTuple):
    serial: str
    first_heard: int
    old_serial: str
    old_last_heard: int


def load(db: Db, luminaire_id: int) -> bytes | None:
    query = "SELECT state FROM kept_ledger WHERE luminaire_id = ?"
    row = db.execute(query, (luminaire_id,)).fetchone()
    return None if row is None else bytes(row[0])


def save(db: Db, rows: Iterable[tuple[int, bytes, float | None]]) -> None:
    """Each luminaire's id, its state, and when its next report is due."""
    db.executemany(
        "INSERT INTO kept_ledger VALUES (?, ?, ?)"
        " ON CONFLICT DO UPDATE SET state = excluded.state, due = excluded.due",
        rows,
    )


def is_any_due(db: Db, now: float) -> bool:
    return db.execute("SELECT 1 FROM kept_ledger WHERE due <= ?", (now,)).fetchone() is not None


def take_due(db: Db, now: float, most: int) -> list[tuple[str, str]]:
    """Sites and nodes. They are no longer due."""
    rows = db.execute(
        "SELECT id, site, node FROM kept_ledger JOIN luminaire ON id = luminaire_id"
        " WHERE due <= ? ORDER BY due LIMIT ?",
        (now, most),
    ).fetchall()
    query = "UPDATE kept_ledger SET due = NULL WHERE luminaire_id = ?"
    db.executemany(query, [row[:1] for row in rows])
    return [row[1:] for row in rows]


def hasten_all(db: Db, latest: float) -> None:
    db.execute("UPDATE kept_ledger SET due = ?1 WHERE due > ?1", (latest,))


def note_first_hours(db: Db, luminaire_id: int, time: int, operating_h: float) -> None:
    """In the first days a later reading replaces the first, which may have been wrong."""
    query = (
        "INSERT INTO first_hours VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE"
        f" SET (time, operating_h) = (?2, ?3) WHERE ?2 < time + {3 * DAY_S}"
    )
    if db.execute(query, (luminaire_id, time, operating_h)).rowcount:
        queues.FORECASTS.add(db, [luminaire_id])


def first_hours(db: Db, luminaire_id: int) -> tuple[int, float] | None:
    """The time, and what the device's counter said then."""
    query = "SELECT time, operating_h FROM first_hours WHERE luminaire_id = ?"
    return next(db.execute(query, (luminaire_id,)), None)


def note_new_driver(db: Db, luminaire_id: int, driver: NewDriver) -> None:
    db.execute("REPLACE INTO new_driver VALUES (?, ?, ?, ?, ?)", (luminaire_id, *driver))


def unrecorded_driver(db: Db, luminaire_id: int) -> Row | None:
    """A `NewDriver` that the service record does not have."""
    return select_one(db, _NEW_DRIVER, (luminaire_id,))


def dismiss_new_driver(db: Db, luminaire_id: int) -> None:
    db.execute("DELETE FROM new_driver WHERE luminaire_id = ?", (luminaire_id,))
