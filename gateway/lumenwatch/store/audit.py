"""Who changed what. Kept for ever."""

import getpass
import json
import os
import time
from collections.abc import Iterable, Mapping
from typing import Any

from lumenwatch.store.database import Db, Row, as_json, select

_KEPT_CHARACTERS = 8000
_GIVEN = "(SELECT value FROM json_each(?))"
_SITES_OF = {
    "alerts": "SELECT site FROM alert WHERE id",
    "alert_id": "SELECT site FROM alert WHERE id",
    "window_id": "SELECT site FROM maintenance_window WHERE id",
    "change_id": "SELECT site FROM bulk_step WHERE token",
    "rollout_id": "SELECT value FROM rollout, json_each(sites) WHERE token",
}


def record(db: Db, who: str, what: str, detail: str = "", sites: Iterable[str] = ()) -> None:
    """A user who is confined sees it only if it concerns some `sites`, and no others."""
    db.execute(
        "INSERT INTO change (time, who, what, detail, sites) VALUES (?, ?, ?, ?, ?)",
        (int(time.time()), who, what, detail[:_KEPT_CHARACTERS], as_json(sorted(sites))),
    )


def sites_named(db: Db, request: Mapping[str, Any]) -> set[str]:
    """Of all that a request names by these keys, in its path or its body."""
    sites = {name.partition("/")[0] for name in request.get("luminaires") or ()}
    for key, query in _SITES_OF.items():
        if ids := request.get(key):
            values = (json.dumps(ids if isinstance(ids, list) else [ids]),)
            sites.update(site for (site,) in db.execute(f"{query} IN {_GIVEN}", values))
    return sites | {request["site"]} if request.get("site") else sites


def record_command(db: Db, what: str, detail: str = "", sites: Iterable[str] = ()) -> None:
    try:
        account = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may have no name for its user
        account = f"user {os.getuid()}"
    record(db, f"{account} (command line)", what, detail, sites)


def changes(db: Db, *, limit: int, offset: int = 0) -> list[Row]:
    """Newest first: time, who, what, detail."""
    return select(db, "SELECT * FROM change ORDER BY id DESC LIMIT ? OFFSET ?", (limit, offset))


def count(db: Db) -> int:
    return int(db.execute("SELECT count(*) FROM change").fetchone()[0])
