"""The ingest process."""

import fcntl
import gc
import threading
import time
from contextlib import closing, suppress

from lumenwatch.broker.connection import Brokers, MqttConnection
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.ingest.subscriber import Subscriber, subscriptions
from lumenwatch.jobs.job import Context
from lumenwatch.server.heartbeat import Heartbeat
from lumenwatch.settings import Settings
from lumenwatch.store import DatabaseError, OperationalError, connect, failures, uptime
from lumenwatch.store.database import set_cache_size
from lumenwatch.store.uptime import MARK_EVERY_S
from lumenwatch.store.wal import WalKeeper

_CACHE_KIB = 65_536  # holds the pages that 10,000 nodes keep changing
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # more than a batch makes; a city's take long to go through


def main(heartbeat: Heartbeat, settings: Settings, brokers: Brokers) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    with (settings.data / "ingest.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # that of a killed gateway may take a moment to end
        try:
            _ingest(heartbeat, settings, brokers)
        except DatabaseError as error:
            if not failures.is_damage(error):
                raise
            failures.note_damage(settings.data, error)
    heartbeat.problems = {"ingest": failures.damage(settings.data) or "restart the gateway"}
    heartbeat.rest("ingest")
    threading.Event().wait()  # reports wait in the broker and the nodes until the restore


def _ingest(heartbeat: Heartbeat, settings: Settings, brokers: Brokers) -> None:
    """Until any of the gateway's processes finds the database damaged."""
    with closing(connect(settings.data)) as db:
        set_cache_size(db, _CACHE_KIB)
        context = Context(settings, brokers, db)
        topics = subscriptions(settings.sites)
        with closing(context.mqtt("in", subscriptions=topics, keep_session=True)) as mqtt:
            _loop(heartbeat, context, mqtt)


def _loop(heartbeat: Heartbeat, context: Context, mqtt: MqttConnection) -> None:
    settings = context.settings
    pipeline = Pipeline(context.db, settings.sites, settings.gap_wait_s)
    subscriber, wal, mark_at = Subscriber(mqtt, pipeline), WalKeeper(settings.data), 0.0
    while not failures.damage(settings.data):
        heartbeat.begin_step("ingest")
        subscriber.step()
        if subscriber.damage:
            raise subscriber.damage
        heartbeat.problems = (
            {"ingest": subscriber.problem} if subscriber.problem else {}
        ) | pipeline.problems()
        with suppress(OperationalError):  # the subscriber will say so
            wal.keep_bounded()
            if not subscriber.problem and time.monotonic() >= mark_at:
                mark_at = time.monotonic() + min(MARK_EVERY_S, settings.alerts.silent_after_s / 4)
                uptime.mark(context.db, time.time())
