"""The stops of the plan on which work has been recorded in this shift."""

import json
from typing import Any

from lumenwatch.store.database import Db, Row, select

SHIFT_S = 12 * 3600

_IN_FORCE = """
SELECT stop.*, action, author,
    (SELECT token FROM bulk_step JOIN bulk_change USING (token)
        WHERE service_id = stop.service_id AND count = 1) AS token
FROM finished_stop AS stop JOIN service ON service.id = service_id
JOIN luminaire ON luminaire.id = stop.luminaire_id
WHERE stop.time > :since AND undone IS NULL
    AND :site IN ('', site) AND :zone IN ('', coalesce(zone, ''))
ORDER BY service_id DESC LIMIT :most
"""


def add(db: Db, luminaire_id: int, entry_id: int, rank: Any, task_json: str, now: float) -> None:
    db.execute("DELETE FROM finished_stop WHERE time < ?", (now - SHIFT_S,))
    values = entry_id, luminaire_id, int(now), json.dumps(rank), task_json
    db.execute("INSERT INTO finished_stop VALUES (?, ?, ?, ?, ?)", values)


def in_force(db: Db, site: str, zone: str, now: float, most: int) -> list[Row]:
    """One for each entry, newest first. `token` undoes all that its request did to this one."""
    return select(db, _IN_FORCE, {"since": now - SHIFT_S, "site": site, "zone": zone, "most": most})
