"""Bounding the write-ahead log.

SQLite starts the log afresh only at a moment when nobody reads from it. While ingest writes without
a pause and the jobs' reads overlap, that moment never comes, so ingest has to wait for it.
"""

from contextlib import closing
from pathlib import Path

from lumenwatch.store.database import DATABASE_NAME, WAL_BYTES, connect

_WAIT_MS = 2000


class WalKeeper:
    def __init__(self, data_dir: Path, most_bytes: int = WAL_BYTES) -> None:
        self._data_dir, self._most_bytes = data_dir, most_bytes
        self._given_up_at_bytes = 0

    def keep_bounded(self) -> None:
        """A reader that outlasts the wait, such as a backup, is not waited for again until the
        log has grown by as much again."""
        size = self._size()
        if size < self._given_up_at_bytes:
            self._given_up_at_bytes = 0
        if size > self._given_up_at_bytes + self._most_bytes:
            with closing(connect(self._data_dir)) as db:
                db.execute(f"PRAGMA busy_timeout = {_WAIT_MS}")
                db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self._given_up_at_bytes = self._size()

    def _size(self) -> int:
        return (self._data_dir / f"{DATABASE_NAME}-wal").stat().st_size
