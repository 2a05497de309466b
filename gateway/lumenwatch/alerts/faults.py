"""Faults of the node and its sensors, as opposed to those of the luminaire."""

import json
from collections.abc import Iterator

from lumenwatch.alerts.kinds import Cause
from lumenwatch.alerts.sensor_words import FAULTS, PAUSES, READINGS
from lumenwatch.store import Db

_FEWEST_REPORTS = 3
# One that is still starting up after an hour is at fault; one that waits for another is not.
_HARMLESS = PAUSES.keys() - {"not_ready"} | {"no_input"}

_NOTICES = {
    "safe_mode": "The node has crashed again and again, and runs in safe mode.",
    "journal_unwritable": "The node cannot write its journal.",
    "journal_full": "The node's storage is full, so it keeps fewer reports for an outage.",
    "journal_lost": "The node has lost its journal, with any reports that were not yet sent.",
}


def node_faults(notices: list[str], now: float) -> Iterator[Cause]:
    if sentences := [_NOTICES[notice] for notice in notices if notice in _NOTICES]:
        yield Cause("sensor_fault", "node", " ".join(sentences), int(now))


def sensor_faults(
    db: Db, luminaire_id: int, after_s: float, standing: Cause | None
) -> Iterator[Cause]:
    """One begins when a reading has been missing for `after_s`, and ends once most are back."""
    recent, long_enough = _recent_faults(db, luminaire_id, after_s)
    lasting = set.intersection(*(set(faults) for _, faults in recent)) if long_enough else set()
    if lasting:
        listed = ", ".join(_in_words(name, recent[0][1][name]) for name in sorted(lasting))
        sentence = f"The node is running, but has no reading of {listed}."
        yield Cause("sensor_fault", "sensor", sentence, recent[-1][0])
    elif standing and 2 * sum(bool(faults) for _, faults in recent) > len(recent):
        yield standing


def _recent_faults(
    db: Db, luminaire_id: int, span_s: float
) -> tuple[list[tuple[int, dict[str, str]]], bool]:
    """Time and faults, newest first, over so long with power; and whether there was so long."""
    rows = db.execute(
        "SELECT powered_s, time, faults FROM report"
        " WHERE ledger_id = (SELECT ledger_id FROM latest WHERE luminaire_id = ?)"
        " AND left_out IS NULL ORDER BY seq DESC",
        (luminaire_id,),
    )
    recent, newest_s = [], None
    for powered_s, time, faults in rows:
        newest_s = newest_s or powered_s
        recent.append((time, _of_sensors(json.loads(faults or "{}"))))
        if newest_s - powered_s >= span_s and len(recent) >= _FEWEST_REPORTS:
            rows.close()
            return recent, True
    return recent, False


def _of_sensors(faults: dict[str, str]) -> dict[str, str]:
    return {name: reason for name, reason in faults.items() if reason not in _HARMLESS}


def _in_words(name: str, reason: str) -> str:
    reading = READINGS[name].name if name in READINGS else name
    return f"“{reading}” ({(FAULTS | PAUSES).get(reason, reason).lower()})"
