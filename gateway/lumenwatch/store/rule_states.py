"""The rules' state of each luminaire. A busy ingest stores it a few reports behind."""

from lumenwatch.rules import RuleState, Thresholds
from lumenwatch.store import checkpoints, reports
from lumenwatch.store.database import Db

_MOST_BEHIND = 64  # twice what ingest allows itself


def load(db: Db, luminaire_id: int) -> RuleState:
    row = db.execute("SELECT state FROM monitor WHERE luminaire_id = ?", (luminaire_id,)).fetchone()
    return RuleState() if row is None else RuleState.unpacked(row[0])


def save(db: Db, luminaire_id: int, state: RuleState) -> None:
    db.execute("REPLACE INTO monitor VALUES (?, ?)", (luminaire_id, state.packed()))


def load_if_readable(db: Db, luminaire_id: int) -> RuleState:
    """For a job that can do without it until ingest has rebuilt it."""
    try:
        return load(db, luminaire_id)
    except ValueError:
        return RuleState()


def up_to_date(db: Db, luminaire_id: int, thresholds: Thresholds) -> RuleState:
    """As of the newest report, for readers."""
    state = load(db, luminaire_id)
    known = len(state.limit_states)
    _catch_up(db, luminaire_id, state, thresholds)
    # Ingest stores a new limit state at once. One that it has not stored is not ours to declare.
    return state if len(state.limit_states) == known else load(db, luminaire_id)


def _catch_up(db: Db, luminaire_id: int, state: RuleState, thresholds: Thresholds) -> None:
    """As far as the reports follow each other: what comes after a gap is ingest's to decide."""
    if (newest := reports.place_of_newest(db, luminaire_id)) is None:
        return
    ledger_id, ledger, _ = newest
    first = state.seq + 1 if ledger == state.ledger else 1
    later = reports.between(db, ledger_id, ledger, first, first + _MOST_BEHIND)
    for seq, report in enumerate(later, first):
        if report.seq != seq or report.time is None:
            return
        state.observe(report, report.time, thresholds)


def fall_back(db: Db, luminaire_id: int) -> bool:
    """Gives up a state and checkpoints that do not decode, and asks to judge again from the
    newest checkpoint that does. False, with nothing changed, if that would not help."""
    query = "SELECT id, state FROM checkpoint WHERE luminaire_id = ? ORDER BY id"
    decodes = {key: _decodes(state) for key, state in db.execute(query, (luminaire_id,))}
    newest = max((key for key in decodes if decodes[key]), default=None)
    spoilt = [(key,) for key in decodes if not decodes[key]]
    query = "SELECT state FROM monitor WHERE luminaire_id = ?"
    stored = db.execute(query, (luminaire_id,)).fetchall()
    if newest is None or (all(_decodes(state) for (state,) in stored) and not spoilt):
        return False
    db.executemany("DELETE FROM checkpoint WHERE id = ?", spoilt)
    db.execute(
        "REPLACE INTO monitor SELECT luminaire_id, state FROM checkpoint WHERE id = ?", (newest,)
    )
    checkpoints.ask_to_rejudge(db, luminaire_id, newest, 0)
    return True


def _decodes(state: bytes) -> bool:
    try:
        RuleState.unpacked(state)
    except ValueError:
        return False
    return True
