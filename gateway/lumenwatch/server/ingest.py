"""The ingest process."""

import fcntl
import gc
import sqlite3
import time
from contextlib import suppress

from lumenwatch.broker.link import Brokers
from lumenwatch.ingest.feed import Feed, subscriptions
from lumenwatch.ingest.intake import Intake
from lumenwatch.jobs import Context
from lumenwatch.server.child import Tell
from lumenwatch.settings import Settings
from lumenwatch.store import connect, listening
from lumenwatch.store.listening import MARK_EVERY_S
from lumenwatch.store.wal import WalKeeper

_CACHE_KIB = 65_536  # holds the pages that 10,000 nodes keep changing
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # more than a batch makes; a city's take long to go through


def main(tell: Tell, settings: Settings, brokers: Brokers) -> None:
    with (settings.data / "ingest.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # that of a killed gateway may take a moment to end
        context = Context(settings, brokers, connect(settings.data))
        context.db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        link = context.link("in", subscriptions=subscriptions(settings.sites), keep_session=True)
        feed = Feed(link, Intake(context.db, settings.sites, settings.gap_wait_s))
        told, tell_at = feed.problem, 0.0
        mark_at, wal = 0.0, WalKeeper(settings.data)
        while True:
            feed.step()
            with suppress(sqlite3.OperationalError):  # the feed will say so
                wal.tend()
            if not feed.problem and time.monotonic() >= mark_at:
                mark_at = time.monotonic() + min(MARK_EVERY_S, settings.alerts.silent_after_s / 4)
                with suppress(sqlite3.OperationalError):  # the feed will say so
                    listening.mark(context.db, time.time())
            if feed.problem != told or time.monotonic() >= tell_at:
                told, tell_at = feed.problem, time.monotonic() + 1
                tell({"ingest": told} if told else {})
