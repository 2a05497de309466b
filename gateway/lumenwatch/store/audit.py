"""Who changed what. Kept for ever."""

import getpass
import os
import time

from lumenwatch.store.database import Db, Row, select

_KEPT_CHARACTERS = 8000


def record(db: Db, who: str, what: str, detail: str = "") -> None:
    db.execute(
        "INSERT INTO change (time, who, what, detail) VALUES (?, ?, ?, ?)",
        (int(time.time()), who, what, detail[:_KEPT_CHARACTERS]),
    )


def record_command(db: Db, what: str, detail: str = "") -> None:
    try:
        account = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may have no name for its user
        account = f"user {os.getuid()}"
    record(db, f"{account} (command line)", what, detail)


def changes(db: Db, *, limit: int, offset: int = 0) -> list[Row]:
    """Newest first: time, who, what, detail."""
    return select(db, "SELECT * FROM change ORDER BY id DESC LIMIT ? OFFSET ?", (limit, offset))


def count(db: Db) -> int:
    return int(db.execute("SELECT count(*) FROM change").fetchone()[0])
