"""The ingest loop: a message is acknowledged only after it is on the disk."""

import logging
import time
from collections.abc import Sequence

from lumenwatch.broker.connection import Link
from lumenwatch.ingest.decode import LEAVES
from lumenwatch.ingest.pipeline import Intake
from lumenwatch.messages import topic
from lumenwatch.store import failures

log = logging.getLogger(__name__)

_TEND_EVERY_S = 0.1
_RETRY_S = 0.5


def subscriptions(sites: Sequence[str]) -> list[str]:
    return [topic(site, "+", leaf) for site in sites or ["+"] for leaf in LEAVES]


class Feed:
    def __init__(self, link: Link, intake: Intake) -> None:
        self._link, self._intake = link, intake
        self.damage: Exception | None = None  # of the database: nothing is stored after it
        self._storage_problem: str | None = None
        self._tend_at = self._last_message_at = 0.0

    @property
    def problem(self) -> str | None:
        if self.damage:
            return failures.explain(self.damage)
        return self._storage_problem or self._link.problem

    def step(self) -> None:
        if self.damage:
            return
        self._link.poll(_TEND_EVERY_S)
        try:
            self._store()
        except Exception as error:  # noqa: BLE001 - it is shown, and nothing is acknowledged
            self._fail(error)
            return
        if self._storage_problem:
            log.info("the database can be written again")
            self._storage_problem = None

    def _fail(self, error: Exception) -> None:
        if failures.is_damage(error):
            self.damage = error
            return
        expected = failures.is_of_storage(error)
        cause = failures.explain(error) if expected else type(error).__name__
        problem = f"the database cannot be written: {cause}"
        if problem != self._storage_problem:
            log.error(
                "%s; reports wait in the broker and the nodes", problem, exc_info=not expected
            )
        self._storage_problem = problem
        time.sleep(_RETRY_S)

    def _store(self) -> None:
        link, tick = self._link, time.monotonic()
        if link.inbox:
            self._intake.take(link.inbox, time.time())
            link.acknowledge()
            self._last_message_at = tick
        if tick >= self._tend_at:
            idle = tick - self._last_message_at >= _TEND_EVERY_S
            due = self._intake.tend(time.time(), idle=idle, connected=not link.problem)
            for site, node, body in due:
                link.publish(topic(site, node, "cmd"), body.encode())
            self._tend_at = time.monotonic() + _TEND_EVERY_S
