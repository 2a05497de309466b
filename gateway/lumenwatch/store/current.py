"""The rules' state as of the newest report, for readers. A busy ingest stores it a few behind."""

from lumenwatch.rules import RuleState, Thresholds
from lumenwatch.store import reports, rule_states
from lumenwatch.store.database import Db

_MOST_BEHIND = 64  # twice what ingest allows itself


def rule_state(db: Db, luminaire_id: int, thresholds: Thresholds) -> RuleState:
    state = rule_states.load(db, luminaire_id)
    known = len(state.limit_states)
    _catch_up(db, luminaire_id, state, thresholds)
    # Ingest stores a new limit state at once. One that it has not stored is not ours to declare.
    return state if len(state.limit_states) == known else rule_states.load(db, luminaire_id)


def _catch_up(db: Db, luminaire_id: int, state: RuleState, thresholds: Thresholds) -> None:
    """As far as the reports follow each other: what comes after a gap is ingest's to decide."""
    newest = db.execute(
        "SELECT ledger_id, name FROM latest JOIN ledger ON ledger.id = ledger_id"
        " WHERE latest.luminaire_id = ?",
        (luminaire_id,),
    ).fetchone()
    if newest is None:
        return
    ledger_id, ledger = newest
    first = state.seq + 1 if ledger == state.ledger else 1
    later = reports.between(db, ledger_id, ledger, first, first + _MOST_BEHIND)
    for seq, report in enumerate(later, first):
        if report.seq != seq or report.time is None:
            return
        state.observe(report, report.time, thresholds)
