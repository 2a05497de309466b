"""A luminaire's stored reports as a table for the rules."""

import math

from lumenwatch.rules import DAY_S
from lumenwatch.rules.columns import Table
from lumenwatch.rules.readings import FIELDS, FLAGS, table_of
from lumenwatch.store.database import Db
from lumenwatch.store.stamps import DATE_SLACK_S

_BITS = " + ".join(f"((instr(flicker_flags, '\"{x}\"') > 0) << {n})" for n, x in enumerate(FLAGS))
# From each ledger's last report before `:start`. Dates may step back a little.
_FROM_START = f"""
FROM ledger CROSS JOIN report ON ledger_id = ledger.id AND seq >= coalesce((
    SELECT seq FROM report WHERE ledger_id = ledger.id AND left_out IS NULL
    AND time < :start - {DATE_SLACK_S} ORDER BY seq DESC LIMIT 1
), 0) WHERE luminaire_id = :id AND left_out IS NULL
"""
_BETWEEN = (
    f"SELECT ledger_id, {', '.join(FIELDS)}, iif(flicker_flags IS NULL, 0, {_BITS})"
    f" {_FROM_START} AND time < :end ORDER BY ledger.name, seq"
)
_RESUMED = "SELECT id FROM ledger WHERE luminaire_id = ? AND resumed"
_TIME = 1 + FIELDS.index("time")


def between(db: Db, luminaire_id: int, start: int, end: float) -> Table:
    """By ledger and seq, but for those left out."""
    rows = db.execute(_BETWEEN, {"id": luminaire_id, "start": start, "end": end}).fetchall()
    for (ledger_id,) in db.execute(_RESUMED, (luminaire_id,)):
        # Its first step is none: a copy of its first report, from before any day, precedes it.
        for at in [n for n, row in enumerate(rows) if row[0] == ledger_id][:1]:
            rows.insert(at, (*rows[at][:_TIME], -DAY_S, *rows[at][_TIME + 1 :]))
    return table_of(rows)


def end_of_day_after(db: Db, luminaire_id: int, start: int, reports: int) -> float:
    """When the day ends in which so many reports have been made since `start`. Infinite if there
    are no more after it."""
    query = f"SELECT time {_FROM_START} AND time >= :start ORDER BY time LIMIT 1 OFFSET :skipped"
    found = db.execute(query, {"id": luminaire_id, "start": start, "skipped": reports}).fetchone()
    end = (found[0] // DAY_S + 1) * DAY_S if found else math.inf
    goes_on = (
        found and db.execute(query, {"id": luminaire_id, "start": end, "skipped": 0}).fetchone()
    )
    return end if goes_on else math.inf
