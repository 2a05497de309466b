"""The date, batch and warranty of each luminaire that has stood in one place.

The inventory holds those of today's. When it is replaced they are kept with that service entry.
People also enter the new luminaire's date before they record the work, so what such a date
supersedes is kept until then. `take_out` and `put_back` return what the inventory must now say.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store.database import Db, Row, select

_DATING_DAYS = 30  # an inventory may date a new luminaire so long before its entry

_REPLACEMENTS = """
SELECT id, date(time, 'unixepoch') AS day, installed, batch, warranty_until, service_id
FROM service LEFT JOIN taken_out ON service_id = id
WHERE service.luminaire_id = ? AND action = 'replace_luminaire' AND undone IS NULL
ORDER BY time, id
"""
_BEFORE = f"""
SELECT (SELECT date(min(day) * {DAY_S}, 'unixepoch') FROM day WHERE luminaire_id = ?1), EXISTS (
    SELECT 1 FROM limit_state WHERE luminaire_id = ?1 AND closed_by IS NULL
    AND date(time, 'unixepoch') BETWEEN ?2 AND ?3
)
"""


class Particulars(NamedTuple):
    installed: str | None = None
    batch: str | None = None
    warranty_until: str | None = None

    @classmethod
    def of(cls, row: Row | Mapping[str, Any]) -> "Particulars":
        return cls(*(row[name] for name in cls._fields))

    def filled_from(self, other: "Particulars") -> "Particulars":
        return Particulars(*(own or theirs for own, theirs in zip(self, other, strict=True)))

    def changed_since(self, old: "Particulars") -> "Particulars":
        return Particulars(*(None if x == was else x for x, was in zip(self, old, strict=True)))


def taken_out(db: Db, luminaire_id: int) -> list[Particulars]:
    """One for each replacement in force, oldest first."""
    return list(map(Particulars.of, select(db, _REPLACEMENTS, (luminaire_id,))))


def take_out(db: Db, luminaire_id: int, entry_id: int) -> dict[str, Any]:
    """Call once the entry is recorded."""
    entry, later, old = _entry_and_successor(db, luminaire_id, entry_id)
    new = _claim_undone(db, entry_id)._replace(installed=entry["day"])
    superseded = select(db, "SELECT * FROM superseded WHERE luminaire_id = ?", (luminaire_id,))
    if superseded and not later and not _is_long_before(old.installed, entry["day"]):
        edited, old = old, Particulars.of(superseded[0])
        new = edited.changed_since(old)
    _save(db, luminaire_id, entry_id, old)
    return _save(db, luminaire_id, later, new)


def put_back(db: Db, luminaire_id: int, entry_id: int) -> dict[str, Any]:
    """Call before the entry is undone. The new luminaire's stay with it, for `_claim_undone`."""
    entry, later, new = _entry_and_successor(db, luminaire_id, entry_id)
    _save(db, luminaire_id, entry_id, new)
    # An entry from before database 3 has nothing to put back, if the inventory was edited since.
    return _save(db, luminaire_id, later, Particulars.of(entry) if entry["service_id"] else new)


def _claim_undone(db: Db, entry_id: int) -> Particulars:
    """An entry with a wrong date is undone and made again, for the same new luminaire."""
    query = (
        "DELETE FROM taken_out WHERE service_id = (SELECT max(service.id) FROM service AS again"
        " JOIN service USING (luminaire_id) JOIN taken_out ON service_id = service.id"
        f" WHERE again.id = ? AND service.undone > again.recorded - {DAY_S}) RETURNING *"
    )
    return next(map(Particulars.of, select(db, query, (entry_id,))), Particulars())


def keep_superseded(db: Db, stored: Row, installed: str | None) -> None:
    """Call before the inventory's date changes. A later date may be a new luminaire's if the one
    in place had stood for over a month by then, or had failed."""
    if installed is None or installed == stored["installed"]:
        return
    old, key = Particulars.of(stored), stored["id"]
    first_report, has_failed = db.execute(_BEFORE, (key, old.installed or "", installed)).fetchone()
    if _is_long_before(old.installed or first_report, installed):
        db.execute("REPLACE INTO superseded VALUES (?, ?, ?, ?)", (key, *old))
    elif has_failed:  # a second edit, to correct the new date, supersedes nothing more
        db.execute("INSERT OR IGNORE INTO superseded VALUES (?, ?, ?, ?)", (key, *old))


def forget_superseded(db: Db, luminaire_id: int) -> None:
    """Call once the inventory says what `take_out` or `put_back` has returned."""
    db.execute("DELETE FROM superseded WHERE luminaire_id = ?", (luminaire_id,))


def divert_to_old(
    db: Db, luminaire_id: int, installed: str | None, values: Mapping[str, Any]
) -> Mapping[str, Any]:
    """An imported table whose date is a replaced luminaire's describes that one. Stores its
    particulars there, and returns the values that are left for the inventory."""
    for entry in select(db, _REPLACEMENTS, (luminaire_id,)) if installed else ():
        if installed == entry["installed"] != entry["day"] or _is_long_before(
            installed, entry["day"]
        ):
            given = Particulars(*map(values.get, Particulars._fields))
            _save(db, luminaire_id, entry["id"], given.filled_from(Particulars.of(entry)))
            return {key: value for key, value in values.items() if key not in given._fields}
    return values


def _entry_and_successor(
    db: Db, luminaire_id: int, entry_id: int
) -> tuple[Row, int | None, Particulars]:
    """The next replacement, if any, and the particulars of the luminaire in between."""
    entries = select(db, _REPLACEMENTS, (luminaire_id,))
    entry, *later = entries[[each["id"] for each in entries].index(entry_id) :]
    if later:
        return entry, later[0]["id"], Particulars.of(later[0])
    todays = select(db, "SELECT * FROM luminaire WHERE id = ?", (luminaire_id,))[0]
    return entry, None, Particulars.of(todays)


def _save(db: Db, luminaire_id: int, entry_id: int | None, given: Particulars) -> dict[str, Any]:
    if entry_id is None:
        return given._asdict()
    db.execute("REPLACE INTO taken_out VALUES (?, ?, ?, ?, ?)", (entry_id, luminaire_id, *given))
    return {}


def _is_long_before(day: str | None, other: str) -> bool:
    days = (date.fromisoformat(other) - date.fromisoformat(day or other)).days
    return days > _DATING_DAYS


def as_date(stored: str | None) -> date | None:
    return date.fromisoformat(stored) if stored else None
