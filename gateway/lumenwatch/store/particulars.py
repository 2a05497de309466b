"""The date, batch and warranty of each luminaire that has stood in one place.

The inventory holds those of today's. When it is replaced they are kept with that service entry.
Each function that changes them returns what the inventory must now say.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store.database import Db, Row, select

_DATING_DAYS = 30  # an inventory may date a new luminaire so long before its entry

_REPLACEMENTS = """
SELECT id, date(time, 'unixepoch') AS day, installed, batch, warranty_until
FROM service LEFT JOIN taken_out ON service_id = id
WHERE service.luminaire_id = ? AND action = 'replace_luminaire' AND undone IS NULL
ORDER BY time, id
"""


class Particulars(NamedTuple):
    installed: str | None = None
    batch: str | None = None
    warranty_until: str | None = None

    @classmethod
    def of(cls, row: Row | Mapping[str, Any]) -> "Particulars":
        return cls(*(row[name] for name in cls._fields))

    def over(self, other: "Particulars") -> "Particulars":
        return Particulars(*(own or theirs for own, theirs in zip(self, other, strict=True)))


def taken_out(db: Db, luminaire_id: int) -> list[Particulars]:
    """One for each replacement in force, oldest first."""
    return list(map(Particulars.of, select(db, _REPLACEMENTS, (luminaire_id,))))


def take_out(db: Db, luminaire_id: int, entry_id: int) -> dict[str, Any]:
    """Call once the entry is recorded."""
    entry, later, old = _entry_and_successor(db, luminaire_id, entry_id)
    new = _lately_undone(db, entry_id)._replace(installed=entry["day"])
    if _describes_the_new_one(db, luminaire_id, old, entry):
        new, old = old, Particulars()
        if new.warranty_until and new.warranty_until < entry["day"]:  # the old one's still stood
            old = old._replace(warranty_until=new.warranty_until)
            new = new._replace(warranty_until=None)
    _save(db, luminaire_id, entry_id, old)
    return _save(db, luminaire_id, later, new)


def put_back(db: Db, luminaire_id: int, entry_id: int) -> dict[str, Any]:
    """Call before the entry is undone. It then keeps the new luminaire's, for `_lately_undone`."""
    entry, later, new = _entry_and_successor(db, luminaire_id, entry_id)
    old = Particulars.of(entry)
    if old.installed is None and new.installed != entry["day"]:  # it was described beforehand
        old = old.over(new)
    _save(db, luminaire_id, entry_id, new)
    return _save(db, luminaire_id, later, old)


def _lately_undone(db: Db, entry_id: int) -> Particulars:
    """An entry with a wrong date is undone and made again, for the same new luminaire."""
    query = (
        "SELECT taken_out.* FROM service AS again JOIN taken_out USING (luminaire_id)"
        " JOIN service ON service.id = service_id WHERE again.id = ?"
        f" AND service.undone > again.recorded - {DAY_S} ORDER BY service.id DESC LIMIT 1"
    )
    return next(map(Particulars.of, select(db, query, (entry_id,))), Particulars())


def of_todays(db: Db, luminaire_id: int, values: Mapping[str, Any]) -> Mapping[str, Any]:
    """An imported table that is older than a replacement describes the old luminaire."""
    installed = values.get("installed")
    for entry in select(db, _REPLACEMENTS, (luminaire_id,)) if installed else ():
        if str(installed) < _days_before(entry["day"], _DATING_DAYS):
            given = Particulars(*map(values.get, Particulars._fields))
            _save(db, luminaire_id, entry["id"], given.over(Particulars.of(entry)))
            return {key: value for key, value in values.items() if key not in given._fields}
    return values


def _describes_the_new_one(db: Db, luminaire_id: int, given: Particulars, entry: Row) -> bool:
    """The inventory may be edited before the work is recorded. A recent date is the old
    luminaire's only if an earlier entry has set it, or if that luminaire has failed since."""
    if given.installed is None or given.installed < _days_before(entry["day"], _DATING_DAYS):
        return False
    others = (x for x in select(db, _REPLACEMENTS, (luminaire_id,)) if x["id"] != entry["id"])
    failed = "SELECT 1 FROM limit_state WHERE luminaire_id = ? AND date(time, 'unixepoch') > ?"
    has_failed = db.execute(failed, (luminaire_id, given.installed)).fetchall()
    return not (has_failed or any(each["day"] == given.installed for each in others))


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


def _days_before(day: str, days: int) -> str:
    return str(date.fromisoformat(day) - timedelta(days))


def as_date(stored: str | None) -> date | None:
    return date.fromisoformat(stored) if stored else None
