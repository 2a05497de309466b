"""The devices that sources have heard, and the luminaires that each is tied to."""

from collections.abc import Iterable
from typing import NamedTuple

from lumenwatch.store.database import Db, Row, scalar, select, select_one

MOST_UNTIED = 10_000  # ids can be made up without end

_KEPT_BYTES = 2048
_SAVE = """
INSERT INTO device (site, key, name, kind, tied, received, topic, payload, readings, notes, problem)
VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
    (kind, tied, received, topic, payload, problem) = (excluded.kind, excluded.tied,
        excluded.received, excluded.topic, excluded.payload, excluded.problem),
    readings = json_patch(readings, excluded.readings),
    notes = iif(excluded.notes = '[]' AND excluded.topic != topic, notes, excluded.notes)
"""
_IS_TIED = "EXISTS (SELECT 1 FROM luminaire WHERE site = device.site AND device_key = device.key)"
_MATCHING = f"""FROM device WHERE (:site IS NULL OR site = :site)
AND (:text IS NULL OR instr(key, :text)) AND (:tied IS NULL OR :tied = {_IS_TIED})"""


class LastMessage(NamedTuple):
    site: str
    key: str
    name: str
    kind: str
    tied: bool
    received: int
    topic: str
    payload: bytes
    readings_json: str
    notes_json: str
    problem: str | None


def save(db: Db, messages: Iterable[LastMessage]) -> None:
    db.executemany(_SAVE, ((*x[:7], x.payload[:_KEPT_BYTES], *x[8:]) for x in messages))


def forget_oldest_untied(db: Db) -> None:
    db.execute(
        "DELETE FROM device WHERE NOT tied AND id <="
        " (SELECT id FROM device WHERE NOT tied ORDER BY id DESC LIMIT 1 OFFSET ?)",
        (MOST_UNTIED,),
    )


def nodes(db: Db, site: str, key: str) -> list[str]:
    """Of the luminaires that name it. Retired ones count only if there is no other."""
    rows = db.execute(
        "SELECT node, retired FROM luminaire JOIN latest ON luminaire_id = id"
        " WHERE site = ? AND device_key = ? ORDER BY id",
        (site, key),
    ).fetchall()
    return [node for node, retired in rows if not retired] or [node for node, _ in rows]


def find(db: Db, site: str, key: str) -> Row | None:
    return select_one(db, "SELECT * FROM device WHERE site = ? AND key = ?", (site, key))


def page(
    db: Db, site: str | None, text: str | None, tied: bool | None, offset: int, limit: int
) -> tuple[list[Row], int]:
    """Those that need attention first, and how many match. `text` is a part of the key."""
    values = {"site": site, "text": text, "tied": tied, "offset": offset, "limit": limit}
    order = "ORDER BY problem IS NULL, readings = '{}', tied, site, key"
    ids = f"SELECT id {_MATCHING} {order} LIMIT :limit OFFSET :offset"
    rows = select(db, f"SELECT * FROM device WHERE id IN ({ids}) {order}", values)
    return rows, scalar(db, f"SELECT count(*) {_MATCHING}", values)


def counts(db: Db) -> dict[tuple[str, str], tuple[int, int]]:
    """By site and kind: how many, and when one was last heard."""
    query = "SELECT site, kind, count(*), max(received) FROM device GROUP BY site, kind"
    return {(site, kind): (count, last) for site, kind, count, last in db.execute(query)}
