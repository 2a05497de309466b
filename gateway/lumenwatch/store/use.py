"""The running totals of rules/use.py, for all luminaires of a site at the turn of a month."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lumenwatch.rules import DAY_S
from lumenwatch.rules.use import TOTALS, TURN_EVERY_S, Step, UseTotals
from lumenwatch.store.database import Db, Row, select
from lumenwatch.store.luminaires import TYPE_ID

_OF_DAY = ", ".join(f"coalesce(day.{name}, 0)" for name in TOTALS)
# Without a step there, nothing was reported later, or the days are from before database 3.
_AT_TIME = f"""
SELECT turn.time, turn.since, turn.start, turn.totals, {_OF_DAY}
FROM listing LEFT JOIN judging ON judging.luminaire_id = listing.id
LEFT JOIN month_turn AS turn ON turn.luminaire_id = listing.id AND turn.since < :time
    AND turn.time = (SELECT time FROM month_turn WHERE luminaire_id = listing.id
        AND time >= :time ORDER BY time LIMIT 1)
LEFT JOIN day ON turn.time IS NULL AND day.luminaire_id = listing.id
    AND day.day = (SELECT day FROM day WHERE luminaire_id = listing.id
        AND day < iif(judged_until <= :time, :time, :midnight) ORDER BY day DESC LIMIT 1)
WHERE site = :site ORDER BY listing.id
"""
_LUMINAIRES = f"""
SELECT fleet.id, installed, first.day AS first_day, hours_per_year,
    {", ".join(f"first.{name}" for name in TOTALS)},
    (SELECT json_extract(json, '$.driver.power_w') FROM profile WHERE id = {TYPE_ID}) AS rated_w,
    EXISTS (SELECT 1 FROM service WHERE luminaire_id = fleet.id
        AND action IN ('retire', 'replace_luminaire')) AS may_have_gone
FROM fleet LEFT JOIN prospect ON prospect.luminaire_id = fleet.id
LEFT JOIN day AS first ON first.luminaire_id = fleet.id
    AND first.day = (SELECT day FROM day WHERE luminaire_id = fleet.id ORDER BY day LIMIT 1)
WHERE site = ? ORDER BY fleet.id
"""
_DAYS_HEARD = """
SELECT (SELECT count(*) FROM day WHERE luminaire_id = listing.id AND day BETWEEN ? AND ?)
FROM listing WHERE site = ? ORDER BY id
"""
_AROUND = """
SELECT day, lit_s, dark_s FROM day WHERE luminaire_id = ?1 AND day BETWEEN
    coalesce((SELECT day FROM day WHERE luminaire_id = ?1 AND day < ?2 ORDER BY 1 DESC LIMIT 1), 0)
    AND coalesce((SELECT day FROM day WHERE luminaire_id = ?1 AND day > ?3 ORDER BY 1 LIMIT 1), ?3)
ORDER BY day
"""


class HeardDay(NamedTuple):
    day: int
    lit_s: int
    dark_s: int


def renew_turns(db: Db, luminaire_id: int, days: range, steps: Sequence[Step]) -> None:
    """Within these days, these are now the only ones. It seldom writes."""
    span = luminaire_id, days.start * DAY_S, days.stop * DAY_S
    query = "SELECT * FROM month_turn WHERE luminaire_id = ? AND time >= ? AND time < ?"
    stored = set(db.execute(query, span))
    rows = {(luminaire_id, *x[:3], np.array(x[3:], "<f8").tobytes()) for x in steps}
    gone = [row[:2] for row in stored - rows]
    db.executemany("DELETE FROM month_turn WHERE luminaire_id = ? AND time = ?", gone)
    db.executemany("REPLACE INTO month_turn VALUES (?, ?, ?, ?, ?)", rows - stored)


def luminaires(db: Db, site: str) -> list[Row]:
    """By id, with the totals of their first days. The functions below keep this order."""
    return select(db, _LUMINAIRES, (site,))


def totals_at(db: Db, site: str, time: int) -> list[UseTotals]:
    """For each luminaire. `time` is when a month begins."""
    time = round(time / TURN_EVERY_S) * TURN_EVERY_S
    values = {"site": site, "time": time, "midnight": round(time / DAY_S)}
    rows = [
        Step(*row[:3], *np.frombuffer(row[3], "<f8").reshape(2, -1)).totals_at(time).tolist()
        if row[3]
        else row[4:]
        for row in db.execute(_AT_TIME, values)
    ]
    return list(map(UseTotals._make, rows))


def days_heard(db: Db, site: str, days: range) -> list[int]:
    """On how many of these days each has reported."""
    return [count for (count,) in db.execute(_DAYS_HEARD, (days.start, days.stop - 1, site))]


def days_around(db: Db, luminaire_id: int, days: range) -> list[HeardDay]:
    """Those of them that have reports, with the last before them and the first after."""
    return list(map(HeardDay._make, db.execute(_AROUND, (luminaire_id, days.start, days.stop - 1))))


def eventful(db: Db, site: str, span: range) -> list[int]:
    """The luminaires that had a limit state open at some time in this span."""
    query = (
        "SELECT DISTINCT state.luminaire_id FROM limit_state AS state"
        " CROSS JOIN listing ON listing.id = state.luminaire_id WHERE site = ? AND since < ?"
        " AND coalesce((SELECT time FROM service WHERE id = closed_by) >= ?, 1) ORDER BY 1"
    )
    return [key for (key,) in db.execute(query, (site, span.stop, span.start))]
