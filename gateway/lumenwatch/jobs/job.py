"""Work that is done beside ingest, and must never hold it up."""

from dataclasses import dataclass
from typing import Any, Protocol

from lumenwatch.broker.connection import Brokers, MqttConnection
from lumenwatch.settings import Settings
from lumenwatch.store import Db, database


@dataclass(frozen=True)
class Context:
    """What a job is made from. The connection to the database is its own."""

    settings: Settings
    brokers: Brokers
    db: Db

    @property
    def gateway_id(self) -> str:
        return database.gateway_id(self.db)

    def mqtt(self, purpose: str, **options: Any) -> MqttConnection:
        return MqttConnection(self.brokers, f"lumenwatch-{self.gateway_id}-{purpose}", **options)


class Job(Protocol):
    """It may be killed at any point, so it keeps its progress in the database.

    One that goes on working in spite of some trouble tells of that in an attribute `problem`.
    """

    def run(self, now: float) -> float:
        """Does a bounded share of the work. Returns the seconds until it should run again."""
