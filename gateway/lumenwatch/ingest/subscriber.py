"""The ingest loop: a message is acknowledged only after it is on the disk."""

import logging
import time
from collections.abc import Sequence

from lumenwatch.broker.connection import Message, MqttConnection
from lumenwatch.ingest.decode import LEAVES
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.ingest.source_brokers import SourceBroker
from lumenwatch.messages import TOPIC_ROOT, topic
from lumenwatch.settings import Source
from lumenwatch.sources import reader
from lumenwatch.store import failures

log = logging.getLogger(__name__)

_DUE_WORK_EVERY_S = 0.1
_BETWEEN_BATCHES_S = 0.01
_RETRY_S = 0.5
_FROM_NODES = tuple(f"/{leaf}" for leaf in LEAVES)


def subscriptions(sites: Sequence[str], sources: Sequence[Source] = ()) -> list[str]:
    of_nodes = [topic(site, "+", leaf) for site in sites or ["+"] for leaf in LEAVES]
    return of_nodes + _of_devices(sources)


def fewer_subscriptions(sites: Sequence[str], sources: Sequence[Source] = ()) -> list[list[str]]:
    """For a broker that allows only so many, as NATS does. These bring more than is wanted."""
    by_site = [topic(site, "+", "+") for site in sites] + _of_devices(sources)
    return [by_site, subscriptions([], sources)] if sites else []


def _of_devices(sources: Sequence[Source]) -> list[str]:
    return reader.subscriptions([source for source in sources if not source.broker])


class Subscriber:
    def __init__(
        self, mqtt: MqttConnection, pipeline: Pipeline, others: Sequence[SourceBroker] = ()
    ) -> None:
        self._mqtt, self._pipeline, self._others = mqtt, pipeline, others
        self._are_others_busy = False
        self.damage: Exception | None = None  # of the database: nothing is stored after it
        self._storage_problem: str | None = None
        self._due_work_at = 0.0

    @property
    def problem(self) -> str | None:
        if self.damage:
            return failures.explain(self.damage)
        return self._storage_problem or self._mqtt.problem

    @property
    def problem_of_sources(self) -> str | None:
        problems = [f"{each.problem}" for each in self._others if each.problem]
        return f"a source is not heard: {'; '.join(problems)}" if problems else None

    def step(self) -> None:
        if self.damage:
            return
        self._mqtt.poll(_BETWEEN_BATCHES_S if self._are_others_busy else _DUE_WORK_EVERY_S)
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

    def _store_batch(self, messages: list[Message], broker: str | None = None) -> None:
        self._pipeline.store_batch(messages, time.time(), broker)

    def _store(self) -> None:
        mqtt, tick = self._mqtt, time.monotonic()
        if mqtt.inbox:
            # A wider subscription also brings back what the gateway itself publishes.
            self._store_batch(
                [x for x in mqtt.inbox if x[0].endswith(_FROM_NODES) or TOPIC_ROOT not in x[0]]
            )
            mqtt.acknowledge()
        self._are_others_busy = sum(x.hand_over(self._store_batch) for x in self._others) > 0
        if tick >= self._due_work_at:
            due = self._pipeline.run_due_work(time.time(), connected=not mqtt.problem)
            for site, node, body in due:
                mqtt.publish(topic(site, node, "cmd"), body.encode())
            self._due_work_at = time.monotonic() + _DUE_WORK_EVERY_S
