"""The ingest process."""

import fcntl
import gc
import threading
import time
from contextlib import closing, suppress

from lumenwatch.broker.connection import Brokers, MqttConnection
from lumenwatch.ingest import source_brokers
from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.ingest.subscriber import Subscriber, fewer_subscriptions, subscriptions
from lumenwatch.jobs.job import Context
from lumenwatch.server.child import Heartbeat
from lumenwatch.settings import Settings
from lumenwatch.store import DatabaseError, Db, OperationalError, connect, failures, uptime
from lumenwatch.store.database import gateway_id, set_cache_size
from lumenwatch.store.wal import WalKeeper

_CACHE_KIB = 16_384  # holds the pages that one batch changes
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # more than a batch makes; a city's take long to go through


def main(heartbeat: Heartbeat, settings: Settings, brokers: Brokers) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    with (settings.data / "ingest.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # a killed gateway's ingest may take a moment to end
        try:
            with closing(connect(settings.data)) as db:
                mqtt = Context(settings, brokers, db).mqtt(
                    "in",
                    subscriptions=subscriptions(settings.sites, settings.source),
                    fallbacks=fewer_subscriptions(settings.sites, settings.source),
                    keep_session=True,
                )
                with closing(mqtt):
                    _ingest(heartbeat, settings, db, mqtt)
        except DatabaseError as error:
            if not failures.is_damage(error):
                raise
            failures.note_damage(settings.data, error)
    heartbeat.problems = {"ingest": failures.damage(settings.data) or "restart the gateway"}
    heartbeat.rest("ingest")
    threading.Event().wait()  # reports wait in the broker and the nodes until the restore


def _ingest(heartbeat: Heartbeat, settings: Settings, db: Db, mqtt: MqttConnection) -> None:
    """Until any of the gateway's processes finds the database damaged."""
    set_cache_size(db, _CACHE_KIB)
    pipeline = Pipeline(db, settings.sites, settings.gap_wait_s, settings.source)
    subscriber = Subscriber(mqtt, pipeline, source_brokers.connect(settings.source, gateway_id(db)))
    wal, mark_at = WalKeeper(settings.data), 0.0
    mark_every_s = min(uptime.MARK_EVERY_S, settings.alerts.silent_after_s / 4)
    while not failures.damage(settings.data):
        heartbeat.begin_step("ingest")
        subscriber.step()
        if subscriber.damage:
            raise subscriber.damage
        own = {"ingest": subscriber.problem, "sources": subscriber.problem_of_sources}
        heartbeat.problems = {key: text for key, text in own.items() if text} | pipeline.problems()
        with suppress(OperationalError):  # the subscriber will say so
            wal.keep_bounded()
            if not subscriber.problem and time.monotonic() >= mark_at:
                mark_at = time.monotonic() + mark_every_s
                uptime.mark(db, time.time())
