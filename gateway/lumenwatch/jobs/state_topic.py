"""The retained `state` topic: each luminaire's condition, limit states and forecast."""

from datetime import UTC, datetime

import msgspec

from lumenwatch.broker.connection import Message
from lumenwatch.jobs.job import Context, SetbackError
from lumenwatch.maintenance import forecasting
from lumenwatch.messages import topic
from lumenwatch.store import Db, rule_state, select, transaction
from lumenwatch.store.queues import STATES

_MOST_PER_RUN = 200
_IDLE_S = 0.5


class StateJob:
    def __init__(self, context: Context) -> None:
        self._db, self._link = context.db, context.link("state")
        self._connection = 0

    def run(self, now: float) -> float:
        db, link = self._db, self._link
        link.poll()
        if link.problem:  # ingest tells the operator
            link.poll(_IDLE_S)
            return 0
        if self._connection != link.connections:  # the broker may have lost what it retained
            with transaction(db):
                STATES.add_all(db)
            self._connection = link.connections
        if not (turns := STATES.first(db, _MOST_PER_RUN)):
            return _IDLE_S
        if not link.deliver([message(db, turn.luminaire_id) for turn in turns], retain=True):
            raise SetbackError("the broker has not confirmed the luminaires' states")
        with transaction(db):
            for turn in turns:
                STATES.finish(db, turn)
        return 0


def message(db: Db, luminaire_id: int) -> Message:
    (row,) = select(db, "SELECT * FROM fleet WHERE id = ?", (luminaire_id,))
    limit_states = [
        {
            "criterion": state.criterion,
            "time": datetime.fromtimestamp(state.time, UTC),
            "value": state.value,
            "limit": state.limit,
        }
        for state in rule_state.limit_states(db, luminaire_id)
        if state.closed_by is None
    ]
    state = {
        "condition": row["condition"],
        "limit_states": limit_states,
        "forecast": forecasting.stored(db, luminaire_id).summary(),
        "operating_h": None if row["lit_s"] is None else round(row["lit_s"] / 3600, 2),
        "capacitor_life_used_pct": row["capacitor_life_used_pct"],
        "lumen_maintenance_pct": row["lumen_maintenance_pct"],
    }
    return topic(row["site"], row["node"], "state"), msgspec.json.encode(state)
