"""Stored alerts. No other module writes them, and alerts/wanted.py decides what they should be."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args

from msgspec import json

from lumenwatch.errors import NotFoundError
from lumenwatch.store import events, luminaires
from lumenwatch.store.database import Db, rank, scalar, select

Severity = Literal["limit_state", "warning", "sensor_fault", "silent"]  # highest first
State = Literal["raised", "acknowledged", "shelved", "closed"]
Details = dict[str, Any]

RANK = rank("severity", get_args(Severity))

# An alert of these causes is not announced until it is known whether neighbours share it.
SHARED_CAUSES = ("silent", "supply", "daytime")

# A group goes by the name of its first member, or of the one that is searched for.
WITH_LUMINAIRE = """alert LEFT JOIN luminaire ON luminaire.id = coalesce(luminaire_id, (
    SELECT luminaire_id FROM alert AS member WHERE group_id = alert.id
    ORDER BY cleared IS NOT NULL, luminaire_id LIMIT 1))"""
LISTED = "alert.*, node, name, zone, iif(state = 'closed', coalesce(cleared, handled), NULL) closed"

_HANDLING = ("handling", "handled", "handled_by", "note", "shelved_until", "window_id")


class Cause(NamedTuple):
    """Something that is wrong now, or a limit state that has been."""

    severity: Severity
    cause: str
    details: Details | None  # None leaves those of its alert as they are
    since: int
    limit_state: str | None = None  # its id
    ended: int | None = None  # when that was closed


class Where(NamedTuple):
    """Of a luminaire. A group's or a site's alert has none."""

    node: str | None = None
    zone: str | None = None
    circuit: str | None = None


class Alert(NamedTuple):
    """The table `alert` describes these."""

    id: int  # negative until it is stored
    luminaire_id: int | None
    severity: Severity
    cause: str
    details: Details | None
    raised: int
    cleared: int | None = None
    limit_state: str | None = None
    handling: State = "raised"
    shelved_until: int | None = None
    window_id: int | None = None
    group_id: int | None = None
    luminaires: int | None = None
    circuit: str | None = None
    held: int | None = None
    unsent: bool = True  # its message is still due
    where: Where = Where()

    @property
    def is_open(self) -> bool:
        return self.cleared is None

    @property
    def is_group(self) -> bool:
        return self.luminaires is not None


_COLUMNS = Alert._fields[1:-1]
_SELECT = (
    f"SELECT alert.id, {', '.join(f'alert.{name}' for name in _COLUMNS)},"
    " node, zone, luminaire.circuit FROM alert LEFT JOIN luminaire ON luminaire.id = luminaire_id"
)
_PLACES = f"?{', ?' * (len(_COLUMNS) - 1)}"
_INSERT = f"INSERT INTO alert ({', '.join(_COLUMNS)}, site, sentence) VALUES ({_PLACES}, ?, '')"
_UPDATE = f"UPDATE alert SET ({', '.join(_COLUMNS)}) = ({_PLACES}) WHERE id = ?"
_UNSETTLED = (
    "cleared IS NULL AND (held IS NOT NULL OR luminaires IS NOT NULL OR handling = 'shelved')"
)
# One that waits for a group, or is in one, makes no event. Nor does one that came and went unseen.
_UNTOLD = f"""SELECT {LISTED} FROM {WITH_LUMINAIRE} WHERE alert.id = ? AND told IS NOT state
AND (told NOT NULL OR (group_id IS NULL AND held IS NULL AND state != 'closed'))"""
_ABOUT_NOBODY = """
SELECT id FROM alert WHERE luminaire_id IS NULL AND site = ?1 AND iif(
    luminaires IS NULL,
    NOT EXISTS (SELECT 1 FROM luminaire WHERE site = ?1),
    NOT EXISTS (SELECT 1 FROM alert AS member WHERE group_id = alert.id)
)"""


def of_subject(db: Db, site: str, luminaire_id: int | None) -> list[Alert]:
    """A luminaire's, with the groups that they have been in; or else the site's own."""
    own = "SELECT {} FROM alert WHERE luminaire_id IS ?1 AND site = ?2 AND luminaires IS NULL"
    ids = f"{own.format('id')} UNION {own.format('group_id')}"
    return _load(db, ids, luminaire_id, site)


def of_site(db: Db, site: str) -> list[Alert]:
    """All that may be grouped, held or shelved, and all members of its open groups."""
    unsettled = f"SELECT id FROM alert WHERE site = ?1 AND {_UNSETTLED}"
    shared = (
        f"SELECT id FROM alert WHERE site = ?1 AND cleared IS NULL AND cause IN {SHARED_CAUSES}"
    )
    members = f"SELECT id FROM alert WHERE group_id IN ({unsettled})"
    return _load(db, f"{unsettled} UNION {shared} UNION {members}", site)


def _load(db: Db, ids: str, *values: object) -> list[Alert]:
    def alert(row: Sequence[Any]) -> Alert:
        found = Alert._make((*row[:-3], Where(*row[-3:])))
        return found._replace(details=row[4] and json.decode(row[4]))

    query = f"{_SELECT} WHERE alert.id IN ({ids}) ORDER BY alert.id"
    return list(map(alert, db.execute(query, values)))


def unsettled_sites(db: Db, now: float) -> dict[str, bool]:
    """Those with alerts that time alone may change, and whether any waits for a group."""
    query = f"SELECT site, count(held) > 0 FROM alert WHERE {_UNSETTLED}"
    may_change = "held NOT NULL OR luminaires NOT NULL OR window_id NOT NULL OR shelved_until <= ?"
    return dict(db.execute(f"{query} AND ({may_change}) GROUP BY site", (now,)))


def save(
    db: Db, site: str, stored: list[Alert], wanted: list[Alert], news: Iterable[int], now: float
) -> None:
    """Makes the stored ones agree with the wanted ones, and announces those that are news."""
    before, new_ids, touched = {each.id: each for each in stored}, dict[int, int](), set()
    changed = [each for each in wanted if each != before.get(each.id)]
    for alert in sorted(changed, key=lambda each: not each.is_group):  # members refer to groups
        old = before.get(alert.id)
        details = None if alert.details is None else json.encode(alert.details).decode()
        group_id = new_ids.get(alert.group_id or 0, alert.group_id)
        values: Sequence[Any] = alert._replace(group_id=group_id)[1:-1]
        values = (*values[:3], details, *values[4:])
        if old is None:
            new_ids[alert.id] = scalar(db, f"{_INSERT} RETURNING id", (*values, site))
        else:
            db.execute(_UPDATE, (*values, alert.id))
        if alert.luminaire_id and (old is None or old.is_open != alert.is_open):
            touched.add(alert.luminaire_id)
    query = "REPLACE INTO announcement (alert_id, time) VALUES (?, ?)"
    db.executemany(query, [(new_ids.get(each, each), int(now)) for each in news])
    for luminaire_id in touched:
        _update_attention(db, luminaire_id)
    _add_events(db, [new_ids.get(each.id, each.id) for each in changed])


def _add_events(db: Db, alert_ids: Iterable[int]) -> None:
    """One for each of these whose state has changed."""
    for alert_id in alert_ids:
        for row in select(db, _UNTOLD, (alert_id,)):
            is_back = (row["told"], row["state"]) == ("closed", "acknowledged")
            events.add(db, "alert.raised" if is_back else f"alert.{row['state']}", row)
            db.execute("UPDATE alert SET told = state WHERE id = ?", (alert_id,))


def close_before_deleting(db: Db, luminaire_id: int) -> None:
    """So that no work order stays open for a luminaire that has gone."""
    _close(db, "luminaire_id = ?", luminaire_id)


def _close(db: Db, condition: str, value: object) -> None:
    query = f"UPDATE alert SET cleared = strftime('%s') WHERE cleared IS NULL AND {condition}"
    _add_events(db, [key for (key,) in db.execute(f"{query} RETURNING id", (value,))])


def _update_attention(db: Db, luminaire_id: int) -> None:
    query = "SELECT severity FROM alert WHERE luminaire_id = ? AND cleared IS NULL"
    query += f" AND severity != 'limit_state' ORDER BY {RANK}"
    row = db.execute(query, (luminaire_id,)).fetchone()
    luminaires.set_attention(db, [luminaire_id], row and row[0])


def note_unsent(db: Db, alert_ids: Iterable[int]) -> None:
    """They cleared before their message could go, which is due if they return."""
    db.executemany("UPDATE alert SET unsent = 1 WHERE id = ? AND cleared NOT NULL", zip(alert_ids))


def delete_those_about_nobody(db: Db, site: str) -> None:
    _close(db, f"id IN ({_ABOUT_NOBODY})", site)
    db.execute(f"DELETE FROM announcement WHERE alert_id IN ({_ABOUT_NOBODY})", (site,))
    db.execute(f"DELETE FROM alert WHERE id IN ({_ABOUT_NOBODY})", (site,))


def state_of(db: Db, alert_id: int) -> str:
    if found := select(db, "SELECT state FROM alert WHERE id = ?", (alert_id,)):
        return str(found[0][0])
    raise NotFoundError(f"there is no alert {alert_id}")


def save_handling(
    db: Db, alert_id: int, state: State, who: str, note: str, now: float, until: int | None
) -> None:
    """An empty note leaves the earlier one."""
    db.execute(
        "UPDATE alert SET handling = ?, handled = ?, handled_by = ?,"
        " note = coalesce(nullif(?, ''), note), shelved_until = ?, window_id = NULL WHERE id = ?",
        (state, int(now), who, note, until, alert_id),
    )
    _add_events(db, [alert_id])


def handling_of(db: Db, alert_id: int) -> dict[str, Any]:
    """What operators have done with an alert."""
    query = f"SELECT {', '.join(_HANDLING)} FROM alert WHERE id = ?"
    return dict(select(db, query, (alert_id,))[0])


def restore_handling(db: Db, alert_id: int, handling: Mapping[str, Any]) -> None:
    """A window that has gone since, as when its site has moved, is left out."""
    columns = ", ".join(f"{name} = :{name}" for name in _HANDLING[:-1])
    window = "window_id = (SELECT id FROM maintenance_window WHERE id = :window_id)"
    db.execute(f"UPDATE alert SET {columns}, {window} WHERE id = :id", {**handling, "id": alert_id})
    _add_events(db, [alert_id])


def to_look_at_again(db: Db, received_since: float) -> list[int]:
    """Luminaires whose newest report may have begun or ended a fault of a sensor or the node."""
    having = "luminaire_id IN (SELECT luminaire_id FROM alert WHERE cleared IS NULL"
    having += " AND severity = 'sensor_fault' AND cause IN ({}))"
    query = (
        f"SELECT luminaire_id FROM latest WHERE NOT retired AND received >= ? AND ("
        f" (faults IS NOT NULL) != ({having.format('?')}) OR {having.format('?, ?')})"
    )
    values = received_since, "sensor", "left_out", "two_nodes"
    return [luminaire_id for (luminaire_id,) in db.execute(query, values)]
