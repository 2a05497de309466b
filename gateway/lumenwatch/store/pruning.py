"""Removing what has served its purpose. Each function returns how many rows it has removed."""

from lumenwatch.store.database import Db

_REFERRING = """
SELECT name, "from" FROM sqlite_schema, pragma_foreign_key_list(name)
WHERE type = 'table' AND "table" = 'profile'
"""


def commands(db: Db, before: float, most: int) -> int:
    """Those that have been answered or given up, but for the last profile that a node was sent."""
    done = (
        "SELECT id FROM command WHERE send_at IS NULL AND coalesce(answered, created) < ?"
        " AND token IS NOT"
        " (SELECT token FROM profile_sent WHERE luminaire_id = command.luminaire_id)"
    )
    return _delete(db, "command", done, (before,), most)


def announcements(db: Db, before: float, most: int) -> int:
    """Those of closed alerts. The others are still sent to a new route."""
    over = (
        "SELECT announcement.id FROM announcement JOIN alert ON alert.id = alert_id"
        " WHERE state = 'closed' AND coalesce(cleared, handled) < ?"
    )
    return _delete(db, "announcement", over, (before,), most)


def events(db: Db, before: float, most: int) -> int:
    return _delete(db, "event", "SELECT id FROM event WHERE time < ?", (before,), most)


def profiles(db: Db, most: int) -> int:
    """Those that nothing refers to. One by which reports were judged is evidence, and stays."""
    used = (f'EXCEPT SELECT "{key}" FROM {table}' for table, key in db.execute(_REFERRING))
    return _delete(db, "profile", f"SELECT id FROM profile {' '.join(used)}", (), most)


def _delete(db: Db, table: str, ids: str, values: tuple[float, ...], most: int) -> int:
    """It looks first, so that it takes the write lock only if there is work."""
    if not db.execute(f"{ids} LIMIT 1", values).fetchall():
        return 0
    return db.execute(f"DELETE FROM {table} WHERE id IN ({ids} LIMIT {most:d})", values).rowcount
