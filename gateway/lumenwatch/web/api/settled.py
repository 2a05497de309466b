"""Lets a request see the service entry that was made just before it."""

import time

from lumenwatch.store import Db
from lumenwatch.store.queues import FORECASTS, WorkQueue
from lumenwatch.web.dependencies import Database

_LONGEST_WAIT_S = 2
_DONE_IN_A_MOMENT = 100


def settled(db: Database) -> None:
    wait_for(FORECASTS, db)


def wait_for(backlog: WorkQueue, db: Db) -> None:
    """Waits for the job to take in new entries and limit states, unless that would be long."""
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while 0 < backlog.urgent(db) <= _DONE_IN_A_MOMENT and time.monotonic() < deadline:
        time.sleep(0.02)
