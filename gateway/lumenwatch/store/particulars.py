"""The date, batch and warranty of each luminaire that has stood in one place.

The inventory holds those of today's. When it is replaced they are kept with that service entry.
If the new date is entered first, the old particulars wait in `superseded` until the replacement is
recorded. `take_out` and `put_back` return what the inventory must now say.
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
# A failure after the edited date shows that the edit only corrected the old luminaire's date.
_TAKE_SUPERSEDED = """
DELETE FROM superseded WHERE luminaire_id = ?1 AND by_installed = ?2 AND NOT EXISTS (
    SELECT 1 FROM limit_state WHERE luminaire_id = ?1 AND date(time, 'unixepoch') > ?2
) RETURNING *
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


def original(db: Db, luminaire_id: int) -> Particulars:
    """Of the first luminaire that stood in this place."""
    replaced = taken_out(db, luminaire_id)
    return replaced[0] if replaced else _todays(db, luminaire_id)


def take_out(db: Db, luminaire_id: int, entry_id: int, day: date) -> dict[str, Any]:
    """Call once the entry is recorded. `day` is its date at the site."""
    entry, later, old = _entry_and_successor(db, luminaire_id, entry_id)
    new = _take_undone(db, entry_id)._replace(installed=day.isoformat())
    if not _is_long_before(old.installed, entry["day"]):
        for superseded in select(db, _TAKE_SUPERSEDED, (luminaire_id, old.installed)):
            edited, old = old, Particulars.of(superseded)
            new = edited.changed_since(old).filled_from(new)
    _save(db, luminaire_id, entry_id, old)
    return _save(db, luminaire_id, later, new)


def put_back(db: Db, luminaire_id: int, entry_id: int) -> dict[str, Any]:
    """Call before the entry is undone. It keeps the new luminaire's, in case it is made again."""
    entry, later, new = _entry_and_successor(db, luminaire_id, entry_id)
    _save(db, luminaire_id, entry_id, new)
    # The migration to database 3 found no old particulars for some entries.
    return _save(db, luminaire_id, later, Particulars.of(entry) if entry["service_id"] else new)


def _take_undone(db: Db, entry_id: int) -> Particulars:
    """An entry with a wrong date is undone and made again. Within a day, and only once, the new
    entry takes over the particulars that the undone one has kept."""
    query = (
        "DELETE FROM taken_out WHERE service_id = (SELECT max(service.id) FROM service AS again"
        " JOIN service USING (luminaire_id) JOIN taken_out ON service_id = service.id"
        f" WHERE again.id = ? AND service.undone > again.recorded - {DAY_S}) RETURNING *"
    )
    return next(map(Particulars.of, select(db, query, (entry_id,))), Particulars())


def keep_superseded(db: Db, stored: Row, installed: str | None) -> None:
    """Call before an edit of the inventory. For a month, further edits of the date are taken to
    correct the first one."""
    old, key = Particulars.of(stored), stored["id"]
    if installed in (None, old.installed):
        return
    stale = f"edited < strftime('%s') - {_DATING_DAYS * DAY_S}"
    db.execute(f"DELETE FROM superseded WHERE luminaire_id = ? AND {stale}", (key,))
    db.execute("UPDATE superseded SET by_installed = ? WHERE luminaire_id = ?", (installed, key))
    if _stood_before(db, key, old, str(installed)):
        query = "INSERT OR IGNORE INTO superseded VALUES (?, ?, ?, ?, ?, strftime('%s'))"
        db.execute(query, (key, *old, installed))


def _stood_before(db: Db, luminaire_id: int, known: Particulars, day: str) -> bool:
    """Whether anything tells of a luminaire in this place before that day."""
    if any(known):
        return (known.installed or "") < day
    query = (
        "SELECT 1 FROM day WHERE luminaire_id = ?1"
        f" AND date(day * {DAY_S}, 'unixepoch') < date(?2, '-{_DATING_DAYS} days')"
        " UNION ALL SELECT 1 FROM service WHERE luminaire_id = ?1 AND date(time, 'unixepoch') < ?2"
    )
    return bool(select(db, f"{query} LIMIT 1", (luminaire_id, day)))


def divert_to_old(
    db: Db, luminaire_id: int, installed: str | None, values: Mapping[str, Any]
) -> Mapping[str, Any]:
    """An imported table whose date is a replaced luminaire's describes that one. Stores its
    particulars there, and returns the values that are left for the inventory."""
    entries = select(db, _REPLACEMENTS, (luminaire_id,)) if installed else []
    if not entries or installed == _todays(db, luminaire_id).installed:
        return values
    for entry in entries:
        if installed == entry["installed"] or _is_long_before(installed, entry["day"]):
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
    return entry, None, _todays(db, luminaire_id)


def _todays(db: Db, luminaire_id: int) -> Particulars:
    return Particulars.of(select(db, "SELECT * FROM luminaire WHERE id = ?", (luminaire_id,))[0])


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
