"""How far each luminaire has been judged, what has changed since, and what was found."""

from typing import NamedTuple

from msgspec import json

from lumenwatch.rules import Criterion
from lumenwatch.rules.checks import Finding, SensorFault
from lumenwatch.store import queues
from lumenwatch.store.database import Db

_COLUMNS = "judged_until, changed_from, kept_from_day, revision, is_steady, findings, sensor_faults"


class Judging(NamedTuple):
    """The table `judging` describes these."""

    judged_until: int | None = None
    changed_from: int | None = None
    kept_from_day: int = 0
    revision: int = 0
    is_steady: bool = False
    findings: dict[Criterion, Finding] = {}  # noqa: RUF012 - it is never changed
    sensor_faults: dict[str, SensorFault] = {}  # noqa: RUF012

    @property
    def since(self) -> int:
        """From when it has yet to be judged."""
        new_from = 0 if self.judged_until is None else self.judged_until + 1
        return new_from if self.changed_from is None else min(new_from, self.changed_from)


def load(db: Db, luminaire_id: int) -> Judging:
    query = f"SELECT {_COLUMNS} FROM judging WHERE luminaire_id = ?"
    if (row := db.execute(query, (luminaire_id,)).fetchone()) is None:
        return Judging()
    return Judging(*row)._replace(
        is_steady=bool(row[4]),
        findings=json.decode(row[5], type=dict[Criterion, Finding]),
        sensor_faults=json.decode(row[6], type=dict[str, SensorFault]),
    )


def save(db: Db, luminaire_id: int, judging: Judging) -> bool:
    """False, with nothing saved, if anything has changed since this revision was loaded."""
    texts = json.encode(judging.findings).decode(), json.encode(judging.sensor_faults).decode()
    values = "?2, ?3, ?4, ?5 + 1, ?6, ?7, ?8"
    saved = db.execute(
        f"INSERT INTO judging (luminaire_id, {_COLUMNS}) VALUES (?1, {values})"
        f" ON CONFLICT DO UPDATE SET ({_COLUMNS}) = ({values})"
        " WHERE revision = ?5",
        (luminaire_id, *judging[:5], *texts),
    )
    return saved.rowcount > 0


def note_change(db: Db, luminaire_id: int, time: int, *, urgent: bool = False) -> None:
    """Whoever changes a report, an entry or a profile of the past calls this."""
    db.execute(
        "INSERT INTO judging (luminaire_id, changed_from, revision) VALUES (?1, ?2, 1) ON CONFLICT"
        " DO UPDATE SET changed_from = min(coalesce(changed_from, ?2), ?2),"
        " revision = revision + 1",
        (luminaire_id, time),
    )
    queues.VERDICTS.add(db, [luminaire_id], urgent=urgent)


def keep_from(db: Db, luminaire_id: int, day: int) -> bool:
    """False if an earlier day has changed, and has yet to be judged again."""
    query = "UPDATE judging SET kept_from_day = max(kept_from_day, ?1), revision = revision + 1"
    where = "luminaire_id = ?2 AND (changed_from IS NULL OR changed_from / 86400 > ?1)"
    return db.execute(f"{query} WHERE {where}", (day, luminaire_id)).rowcount > 0
