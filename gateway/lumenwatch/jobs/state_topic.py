"""The retained `state` topic: each luminaire's condition, limit states and forecast."""

from datetime import UTC, datetime

import msgspec

from lumenwatch.broker.connection import Message
from lumenwatch.errors import RetryableError
from lumenwatch.jobs.job import Context
from lumenwatch.messages import topic
from lumenwatch.store import Db, deletion, fleet, forecasts, limit_states, luminaires, transaction
from lumenwatch.store.queues import STATES

_MOST_PER_RUN = 200
_IDLE_S = 0.5
_RETAINED = ("state", "info", "status", "sample")


class StateJob:
    def __init__(self, context: Context) -> None:
        self._db, self._mqtt = context.db, context.mqtt("state")
        self._connection = 0

    def run(self, now: float) -> float:
        db, mqtt = self._db, self._mqtt
        mqtt.poll()
        if mqtt.problem:  # ingest tells the operator
            mqtt.poll(_IDLE_S)
            return 0
        if self._connection != mqtt.connections:  # the broker may have lost what it retained
            with transaction(db):
                STATES.add_all(db)
            self._connection = mqtt.connections
        if self._clear_deleted():
            return 0
        if not (items := STATES.first(db, _MOST_PER_RUN)):
            return _IDLE_S
        if not mqtt.deliver([message(db, item.luminaire_id) for item in items], retain=True):
            raise RetryableError("the broker has not confirmed the luminaires' states")
        with transaction(db):
            for item in items:
                STATES.finish(db, item)
        return 0

    def _clear_deleted(self) -> bool:
        """An empty message removes a retained one. False if there was none to remove."""
        if not (deleted := deletion.still_retained(self._db, _MOST_PER_RUN)):
            return False
        empty = [(topic(x.site, x.node, leaf), b"") for x in deleted for leaf in _RETAINED]
        if not self._mqtt.deliver(empty, retain=True):
            raise RetryableError("the broker has not confirmed that deleted luminaires are gone")
        with transaction(self._db):
            deletion.note_cleared(self._db, deleted)
        return True


def message(db: Db, luminaire_id: int) -> Message:
    row = luminaires.fleet_row(db, luminaire_id)
    open_states = [
        {
            "criterion": state.criterion,
            "time": datetime.fromtimestamp(state.time, UTC),
            "value": state.value,
            "limit": state.limit,
        }
        for state in limit_states.open_now(db, luminaire_id)
    ]
    state = {
        "condition": row["condition"],
        "limit_states": open_states,
        "forecast": forecasts.load(db, luminaire_id).summary(),
        "operating_h": fleet.operating_h(row["lit_s"]),
        "capacitor_life_used_pct": row["capacitor_life_used_pct"],
        "lumen_maintenance_pct": row["lumen_maintenance_pct"],
        "energy_kwh": row["energy_kwh"],
    }
    return topic(row["site"], row["node"], "state"), msgspec.json.encode(state)
