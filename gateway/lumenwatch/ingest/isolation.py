"""A failure of the gateway's own, confined to its luminaire. The messages that it concerns are
kept whole in the database, and tried again."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice

from lumenwatch.broker.connection import Message
from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.node_stream import Name, NodeStream
from lumenwatch.ingest.stream_cache import StreamCache
from lumenwatch.store import failures, kept_messages, luminaires, rejected
from lumenwatch.store.kept_messages import Kept

log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 60
_LONGEST_PAUSE_S = 3600
_RETRIED_PER_STEP = 500  # messages
_SUPERSEDED_BY_THE_NEXT = ("/info", "/status")


@dataclass
class Retry:
    due: float = 0
    pause_s: float = _FIRST_PAUSE_S
    after_id: int = 0  # the last kept message that this round has tried

    def later(self, now: float) -> None:
        self.due, self.after_id = now + self.pause_s, 0
        self.pause_s = min(2 * self.pause_s, _LONGEST_PAUSE_S)


class Failing:
    def __init__(self, names: list[Name]) -> None:
        self.retries = {name: Retry() for name in names}
        self._faults: dict[Name, str] = {}
        self._damage: dict[Name, str] = {}
        self._logged: set[type] = set()  # a city may fail in one way

    def add(self, name: Name, error: Exception, now: float) -> None:
        self.retries.setdefault(name, Retry(now + _FIRST_PAUSE_S))
        is_new = name not in self._faults and name not in self._damage
        if is_damage := failures.is_unreadable_value(error):
            self._damage[name] = cause = failures.explain(error)
        else:
            self._faults[name] = cause = f"{type(error).__name__}; the log has more"
        if type(error) not in self._logged:
            self._logged.add(type(error))
            log.error("%s", _sentence({name: cause}), exc_info=None if is_damage else error)
        elif is_new:
            log.warning("%s/%s cannot be processed either: %r", *name, error)

    def remove(self, name: Name) -> None:
        del self.retries[name]
        if [self._faults.pop(name, None), self._damage.pop(name, None)] != [None, None]:
            log.info("%s/%s is being processed again", *name)
        if not self.retries:
            self._logged.clear()

    def due(self, now: float, most: int) -> list[Name]:
        return list(islice((name for name, each in self.retries.items() if each.due <= now), most))

    def hasten(self) -> None:
        for retry in self.retries.values():
            retry.due = 0

    def problems(self) -> dict[str, str]:
        causes = {"database": self._damage, "luminaires": self._faults}
        return {kind: _sentence(by_name) for kind, by_name in causes.items() if by_name}


def _sentence(causes: dict[Name, str]) -> str:
    (site, node), cause = next(iter(causes.items()))
    others = f" and {len(causes) - 1:,} more" if len(causes) > 1 else ""
    return f"{site}/{node}{others} cannot be processed, though no report is dropped: {cause}"


class Isolation:
    """Call within a transaction."""

    def __init__(
        self, batch: Batch, streams: StreamCache, take: Callable[[list[Message]], None]
    ) -> None:
        self._db, self._batch, self._streams, self._take = batch.db, batch, streams, take
        self.failing = Failing(kept_messages.senders(batch.db))

    def run(self, name: Name, work: Callable[[NodeStream], object]) -> bool:
        """False if it failed, and was undone."""
        return self._attempt(name, lambda: work(self._streams.get(name))) is None

    def take(self, name: Name, messages: list[Message]) -> None:
        if self._attempt(name, partial(self._take_now, name, messages)) is None:
            return
        if not self.run(name, NodeStream.look_again):
            kept_messages.keep(self._db, self._id(name), self._batch.now, messages)
            return
        for message in messages:  # the luminaire is sound, so one of these trips us
            if error := self._attempt(name, partial(self._take_now, name, [message])):
                kept_messages.keep(self._db, self._id(name), self._batch.now, [message])
                self._list(message, error)

    def retry_some(self, most_luminaires: int) -> None:
        left = _RETRIED_PER_STEP
        for name in self.failing.due(self._batch.now, most_luminaires):
            left -= self._retry(name, self.failing.retries[name], left)
            if not left:
                return

    def _id(self, name: Name) -> int:
        return luminaires.find_or_add(self._db, *name)

    def _attempt(self, name: Name, work: Callable[[], object]) -> Exception | None:
        if error := self._streams.attempt(work):
            self.failing.add(name, error, self._batch.now)
        return error

    def _take_now(self, name: Name, messages: list[Message]) -> None:
        self._take(messages)
        for topic, _ in messages:
            if topic.endswith(_SUPERSEDED_BY_THE_NEXT) and name in self.failing.retries:
                kept_messages.release_topic(self._db, self._id(name), topic)

    def _list(self, message: Message, error: Exception) -> None:
        if not failures.is_unreadable_value(error):
            reason = f"kept, to be tried again: {error!r}"
            rejected.set_aside(self._db, self._batch.now, *message, "unprocessable", reason)

    def _retry(self, name: Name, retry: Retry, most: int) -> int:
        """Returns how many messages it tried."""
        db, key, now = self._db, self._id(name), self._batch.now
        if not self.run(name, NodeStream.look_again):
            retry.later(now)
            return 0
        page = kept_messages.load(db, key, retry.after_id, most)
        if page and self._attempt(name, partial(self._take_late, page)):
            for message in page:
                self._attempt(name, partial(self._take_late, [message]))
        if len(page) == most:
            retry.after_id = page[-1].id
        elif kept_messages.load(db, key, 0, 1):
            retry.later(now)
        else:
            self.failing.remove(name)
        return len(page)

    def _take_late(self, messages: list[Kept]) -> None:
        """As of their arrival, which places a report that has no clock."""
        batch, now = self._batch, self._batch.now
        try:
            for message in messages:
                batch.now = message.received
                self._take([(message.topic, message.payload)])
                kept_messages.release(self._db, message)
        finally:
            batch.now = now
