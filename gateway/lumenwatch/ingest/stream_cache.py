"""The streams in memory, kept in step with the database whether a transaction holds or fails."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.node_stream import Name, NodeStream
from lumenwatch.store import deletion, failures, rejected, transaction
from lumenwatch.store.database import savepoint

# A stream takes about 1 kB. Nodes report in turn, so the least recently heard is the next: those
# that came first keep their places, and the others are read from the database for each report.
_MOST_KEPT = 120_000


class StreamCache:
    def __init__(self, batch: Batch) -> None:
        self._batch, self._db = batch, batch.db
        self._loaded: dict[Name, NodeStream] = {}
        self._touched: dict[Name, NodeStream] = {}  # and not yet flushed
        self._flushed: list[Name] = []  # in the open transaction
        self._last_deleted = deletion.last_id(self._db)

    def get(self, name: Name) -> NodeStream:
        stream = self._loaded.get(name)
        if stream is None:
            stream = self._loaded[name] = NodeStream(self._batch, name)
        self._touched[name] = stream
        return stream

    def forget_deleted(self) -> list[Name]:
        """Call first in each transaction. Returns those deleted since the last."""
        names = []
        for deleted in deletion.after(self._db, self._last_deleted):
            names.append((deleted.site, deleted.node))
            self._loaded.pop(names[-1], None)
            self._last_deleted = deleted.id
        return names

    def __contains__(self, name: Name) -> bool:
        return name in self._loaded

    @contextmanager
    def transaction(self, now: float) -> Iterator[None]:
        self._batch.now = now
        try:
            with transaction(self._db):
                yield
                self._flush()
        except BaseException:
            self._forget([*self._touched, *self._flushed])
            raise
        finally:
            self._flushed.clear()

    def attempt(self, work: Callable[[], object]) -> Exception | None:
        """Within a transaction: does and writes the work, or else undoes it and returns the error.
        A failure of the storage is everybody's, and is raised."""
        self._flush()
        try:
            with savepoint(self._db):
                work()
                self._flush()
        except Exception as error:
            if failures.is_of_storage(error) or not self._db.in_transaction:
                raise
            self._forget(list(self._touched))
            return error
        return None

    def _forget(self, names: list[Name]) -> None:
        """They are ahead of the database."""
        for name in names:
            self._loaded.pop(name, None)
        self._clear()

    def _clear(self) -> None:
        self._touched.clear()
        self._batch.clear()

    def _flush(self) -> None:
        if not self._touched:
            return
        self._batch.write_reports()
        for stream in self._touched.values():
            stream.finish_batch()
        self._batch.write_newest()
        rejected.add(self._db, self._batch.counts)
        while len(self._loaded) > _MOST_KEPT:
            self._loaded.popitem()
        self._flushed += self._touched
        self._clear()
