"""Messages in, durable rows out. Takes the time as an argument and touches no socket."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from lumenwatch.broker.connection import Message
from lumenwatch.ingest.backfill import Backfill
from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.decode import decode, profile_in, split_topic
from lumenwatch.ingest.devices import Devices
from lumenwatch.ingest.isolation import Isolation
from lumenwatch.ingest.node_stream import Name, NodeStream
from lumenwatch.ingest.samples import REPORT_NOW, Samples
from lumenwatch.ingest.stream_cache import StreamCache
from lumenwatch.messages import Ack, Info, RefusedError, Report, topic
from lumenwatch.settings import Source
from lumenwatch.store import (
    Db,
    commands,
    deletion,
    failures,
    gaps,
    kept_ledgers,
    luminaires,
    queues,
    rejected,
    stamps,
    transaction,
)

GAP_WAIT_S = 60

# A transaction holds the write lock, and the broker hears nothing meanwhile.
_LUMINAIRES_PER_STEP = 50
_KEPT_REPORTS_PER_STEP = 1000
_CLOCK_SLACK_S = 1


class Pipeline:
    def __init__(
        self,
        db: Db,
        sites: Collection[str] = (),
        gap_wait_s: float = GAP_WAIT_S,
        sources: Sequence[Source] = (),
    ) -> None:
        self._db, self._sites = db, frozenset(sites)
        self._batch = Batch(db, gap_wait_s)
        self._streams = StreamCache(self._batch)
        self._devices = Devices(db, sources)
        self._backfill = Backfill(db)
        self._isolation = Isolation(self._batch, self._streams, self._take)
        self._failing = self._isolation.failing
        # The last of each kind from a deleted luminaire, in case a report brings it back.
        self._left_over = defaultdict[Name, dict[str, bytes]](dict)
        self._latest_now = math.inf  # the clock may have been put back while we were stopped

    def problems(self) -> dict[str, str]:
        """Of single luminaires: under `database` if what is stored of them is damaged."""
        return self._failing.problems()

    def store_batch(self, messages: list[Message], now: float, broker: str | None = None) -> None:
        """Stores, keeps or sets aside every message. Only a failing database makes it raise.
        `broker` names a source's own."""
        self._store(partial(self._devices.translate, messages, now, broker), now)

    def _store(self, fetch: Callable[[], list[Message]], now: float) -> None:
        """`fetch` may write, and is called again if that has been undone."""
        failing = self._failing.retries
        try:
            with self._transaction(now):
                messages = fetch()
                if failing and any(name in failing for name in _by_sender(messages)):
                    self._take_by_sender(messages)
                else:
                    self._take(messages)
            return
        except Exception as error:
            if failures.is_of_storage(error):
                raise
        with self._transaction(now):
            self._take_by_sender(fetch())

    def _take_by_sender(self, messages: list[Message]) -> None:
        for name, own in _by_sender(messages).items():
            if name is None:
                self._take(own)
            else:
                self._isolation.take(name, own)

    def store_reports(self, site: str, node: str, history: Iterable[Report], now: float) -> None:
        """For reports that were made here, and need no decoding."""
        with self._transaction(now):
            stream = self._streams.get((site, node))
            for report in history:
                stream.take_report(report)

    def run_due_work(self, now: float, *, connected: bool = True) -> list[tuple[str, str, str]]:
        """Does what has fallen due. Returns the site, node and body of the commands to send."""
        db = self._db
        if now < self._latest_now - _CLOCK_SLACK_S:
            self._shorten_waits(now)
        if kept_ledgers.is_any_due(db, now):
            self._store(partial(self._reports_due, now), now)
        with self._transaction(now):
            waited = gaps.stop_waiting(db, now, _LUMINAIRES_PER_STEP)
            for name in waited + stamps.with_unchecked(db, _LUMINAIRES_PER_STEP):
                if name not in self._failing.retries:
                    self._isolation.run(name, NodeStream.look_again)
            self._take_inventory_types()
            self._isolation.retry_some(_LUMINAIRES_PER_STEP)
            if not connected:
                return []
            return self._backfill.requests(now) + commands.take_due(db, now, _LUMINAIRES_PER_STEP)

    def _reports_due(self, now: float) -> list[Message]:
        names = kept_ledgers.take_due(self._db, now, _KEPT_REPORTS_PER_STEP)
        return [(topic(*name, "sample"), REPORT_NOW) for name in names]

    def _take_inventory_types(self) -> None:
        for item in queues.TYPES.first(self._db, _LUMINAIRES_PER_STEP):
            row = luminaires.fleet_row(self._db, item.luminaire_id)
            if row["reports_stored"]:  # or else its first report looks the type up
                self._isolation.run((row["site"], row["node"]), NodeStream.take_inventory_type)
            queues.TYPES.finish(self._db, item)

    def _shorten_waits(self, now: float) -> None:
        """After the clock was put back, they would last until it had caught up."""
        db, latest = self._db, now + self._batch.gap_wait_s
        with transaction(db):
            gaps.wait_at_most(db, latest)
            kept_ledgers.hasten_all(db, latest)
            commands.repeat_now(db, now)
            self._backfill.start_over(now)
        self._failing.hasten()
        self._latest_now = now

    @contextmanager
    def _transaction(self, now: float) -> Iterator[None]:
        self._latest_now = max(now, self._latest_now)
        with self._streams.transaction(now):
            for name in self._streams.forget_deleted():
                if name in self._failing.retries:
                    self._failing.remove(name)
            yield

    def _take(self, messages: list[Message]) -> None:
        samples = Samples(self._batch)
        for message in messages:
            try:
                site, node, leaf = split_topic(message[0])
                if self._sites and site not in self._sites:
                    continue  # left in the broker's session from other settings
                if leaf == "sample":
                    samples.take(self._streams.get((site, node)), message[1])
                else:
                    self._hand_over(site, node, leaf, message[1])
            except RefusedError as refusal:
                rejected.set_aside(self._db, self._batch.now, *message, refusal.kind, str(refusal))
        samples.save()

    def _hand_over(self, site: str, node: str, leaf: str, payload: bytes) -> None:
        if not payload and leaf in ("info", "status"):
            return  # someone cleared a retained message
        message = decode(leaf, payload)
        profile_json = profile_in(message) if isinstance(message, Info) else None
        if leaf != "report" and self._is_left_over(site, node, leaf):
            self._left_over[site, node][leaf] = payload
            return
        stream = self._streams.get((site, node))
        if self._left_over:
            for earlier in self._left_over.pop((site, node), {}).items():
                self._hand_over(site, node, *earlier)
        if isinstance(message, Report):
            stream.take_report(message)
        elif isinstance(message, Info):
            stream.take_info(message, profile_json)
        elif isinstance(message, Ack):
            self._take_ack(stream, message)
        else:
            stream.take_status(message)

    def _is_left_over(self, site: str, node: str, leaf: str) -> bool:
        is_known = (site, node) in self._streams
        return not is_known and deletion.is_left_over(self._db, site, node, leaf)

    def _take_ack(self, stream: NodeStream, ack: Ack) -> None:
        commands.answer(self._db, stream.id, ack, self._batch.now)
        if stream.ledgers and self._backfill.answered(stream.ledgers[-1].id, ack):
            stream.look_again()


def _by_sender(messages: list[Message]) -> dict[Name | None, list[Message]]:
    groups = defaultdict[Name | None, list[Message]](list)
    for message in messages:
        try:
            groups[split_topic(message[0])[:2]].append(message)
        except RefusedError:
            groups[None].append(message)
    return groups
