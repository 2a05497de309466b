"""Messages in, durable rows out. Takes the time as an argument and touches no socket."""

import logging
import math
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from lumenwatch.broker.link import Message
from lumenwatch.ingest.backfill import Backfill
from lumenwatch.ingest.decode import RefusedError, decode, profile_in, split_topic
from lumenwatch.ingest.station import UPDATE_LATEST, Batch, Station
from lumenwatch.messages import Ack, Info, Report
from lumenwatch.store import Db, checkpoints, commands, gaps, tally, transaction

log = logging.getLogger(__name__)

GAP_WAIT_S = 60

# Under load a monitor is stored only so often; the reports themselves always are.
# It goes by seq, so that a city's monitors do not all fall due together after a start.
_SAVE_EVERY_REPORTS = 32
_LUMINAIRES_PER_TURN = 50
_CLOCK_SLACK_S = 1


class Intake:
    def __init__(self, db: Db, sites: Collection[str] = (), gap_wait_s: float = GAP_WAIT_S) -> None:
        self._db, self._sites = db, frozenset(sites)
        self._batch = Batch(db, gap_wait_s)
        self._backfill = Backfill(db)
        self._latest_now = math.inf  # the clock may have been put back while we were stopped
        self._stations: dict[tuple[str, str], Station] = {}
        self._touched: dict[tuple[str, str], Station] = {}  # in the open transaction
        # Those whose stored monitor lags, as some will after a kill.
        self._unsaved: set[tuple[str, str]] = set(
            db.execute("SELECT site, node FROM fleet WHERE seq > coalesce(saved_seq, 0)")
        )

    def take(self, messages: list[Message], now: float) -> None:
        """Stores or sets aside every message. Only a failing database makes it raise."""
        try:
            with self._turn(now):
                for topic, payload in messages:
                    self._take(topic, payload)
        except sqlite3.OperationalError:
            raise
        except Exception as error:
            if len(messages) > 1:  # find the one at fault
                self.take(messages[: len(messages) // 2], now)
                self.take(messages[len(messages) // 2 :], now)
                return
            log.exception("a message could not be processed, and was set aside")
            with transaction(self._db):
                tally.set_aside(self._db, now, *messages[0], "unprocessable", repr(error))

    def take_reports(self, site: str, node: str, history: Iterable[Report], now: float) -> None:
        """For reports that were made here, and need no decoding."""
        with self._turn(now):
            station = self._station(site, node)
            for report in history:
                station.take_report(report)

    def tend(
        self, now: float, *, idle: bool = True, connected: bool = True
    ) -> list[tuple[str, str, str]]:
        """Does what has fallen due. Returns the site, node and body of the commands to send."""
        db = self._db
        if now < self._latest_now - _CLOCK_SLACK_S:
            self._shorten_waits(now)
        with self._turn(now):
            for name in gaps.stop_waiting(db, now, _LUMINAIRES_PER_TURN):
                self._station(*name).look_again()
            for name in checkpoints.due(db, now, _LUMINAIRES_PER_TURN):
                self._station(*name).rejudge()
            if idle:
                self._save_monitors(10 * _LUMINAIRES_PER_TURN)
            if not connected:
                return []
            return self._backfill.requests(now) + commands.take_due(db, now, _LUMINAIRES_PER_TURN)

    def _shorten_waits(self, now: float) -> None:
        """After the clock was put back, they would last until it had caught up."""
        db, latest = self._db, {"latest": now + self._batch.gap_wait_s}
        with transaction(db):
            db.execute("UPDATE gap SET wait_until = :latest WHERE wait_until > :latest", latest)
            db.execute("UPDATE rejudge SET due = :latest WHERE due > :latest", latest)
            db.execute("UPDATE command SET send_at = 0 WHERE send_at > ?", (now,))
            self._backfill.start_over(now)
        self._latest_now = now

    @contextmanager
    def _turn(self, now: float) -> Iterator[None]:
        batch = self._batch
        batch.now, self._latest_now = now, max(now, self._latest_now)
        try:
            with transaction(self._db):
                yield
                self._settle()
        except BaseException:
            for name in self._touched:  # they are ahead of the database now
                self._stations.pop(name, None)
                self._unsaved.add(name)
            raise
        finally:
            self._touched.clear()
            batch.reports.clear()
            batch.counts.clear()

    def _station(self, site: str, node: str) -> Station:
        name = site, node
        station = self._stations.get(name)
        if station is None:
            station = self._stations[name] = Station(self._batch, site, node)
        self._touched[name] = station
        return station

    def _take(self, topic: str, payload: bytes) -> None:
        try:
            self._hand_over(*split_topic(topic), payload)
        except RefusedError as refusal:
            tally.set_aside(self._db, self._batch.now, topic, payload, refusal.kind, str(refusal))

    def _hand_over(self, site: str, node: str, leaf: str, payload: bytes) -> None:
        if self._sites and site not in self._sites:
            return  # left in the broker's session from other settings
        if not payload and leaf in ("info", "status"):
            return  # someone cleared a retained message
        message = decode(leaf, payload)
        profile_json = profile_in(message) if isinstance(message, Info) else None
        station = self._station(site, node)
        if isinstance(message, Report):
            station.take_report(message)
        elif isinstance(message, Info):
            station.take_info(message, profile_json)
        elif isinstance(message, Ack):
            self._take_ack(station, message)
        else:
            station.take_status(message)

    def _take_ack(self, station: Station, ack: Ack) -> None:
        commands.answer(self._db, station.id, ack, self._batch.now)
        if station.ledgers and self._backfill.answered(station.ledgers[-1].id, ack):
            station.look_again()

    def _settle(self) -> None:
        self._batch.write_reports()
        latest = []
        for name, station in self._touched.items():
            if values := station.settle():
                latest.append(values)
            judging = station.judging
            if judging.has_findings or judging.unsaved > judging.monitor.seq % _SAVE_EVERY_REPORTS:
                judging.save()
            if judging.unsaved:
                self._unsaved.add(name)
        self._db.executemany(UPDATE_LATEST, latest)
        tally.add(self._db, self._batch.counts)

    def _save_monitors(self, most: int) -> None:
        for _ in range(min(most, len(self._unsaved))):
            station = self._station(*self._unsaved.pop())
            if station.judging.unsaved:
                station.judging.save()
