"""The InfluxDB job. Its cursors move only after a write, and writing twice changes nothing."""

import logging
from collections import deque

from lumenwatch.export.influx_writer import GoneError, Refused, Writer
from lumenwatch.settings import InfluxDb
from lumenwatch.store import Db, outbox, rejected, transaction
from lumenwatch.store.database import snapshot
from lumenwatch.store.outbox import Cursor

log = logging.getLogger(__name__)

_IDLE_S = 1
# After a write of more than this, the next follows at once.
_MANY_CHARACTERS, _MANY_REPORTS = 100_000, 1000
_ALL_LUMINAIRES_EVERY_S = 3600
_UNSAVED_S = 30  # VictoriaMetrics confirms a write some seconds before it is on disk


class InfluxJob:
    def __init__(self, db: Db, settings: InfluxDb) -> None:
        self._db, self._settle_s, self._writer = db, settings.settle_s, Writer(settings)
        self._recent: deque[tuple[float, Cursor]] = deque()  # where each recent write began
        self._last_change, self._round_began = 0, 0.0
        with transaction(db):
            outbox.set_target(db, f"{settings.url} {settings.org} {settings.bucket}")

    def run(self, now: float) -> float:
        try:
            more = self._write_reports(now), self._write_luminaires(now)
        except GoneError:
            self._go_back()
            raise
        return 0 if any(more) else _IDLE_S

    def _write_reports(self, now: float) -> bool:
        """True if more are waiting."""
        db = self._db
        with snapshot(db):
            start = outbox.load_cursor(db)
            batches, end = outbox.new_reports(db, start, now, self._settle_s)
            moved = outbox.moved_reports(db)
        if moved:
            batches.append(moved)
        elif end == start:
            return False
        lines = "\n".join(batch.lines for batch in batches if batch.lines)
        refused = self._writer.write(lines, now)
        with transaction(db):
            outbox.save_cursor(db, end)
            for batch in batches:
                outbox.note_written(db, batch)
            self._set_aside(refused, now)
        self._recent.append((now, start))
        while abs(now - self._recent[0][0]) > _UNSAVED_S:
            self._recent.popleft()
        return len(lines) > _MANY_CHARACTERS or end.written - start.written > _MANY_REPORTS

    def _write_luminaires(self, now: float) -> bool:
        if abs(now - self._round_began) >= _ALL_LUMINAIRES_EVERY_S:
            self._last_change, self._round_began = 0, now
        lines, last_change = outbox.changed_luminaires(self._db, self._last_change, now)
        self._set_aside(self._writer.write(lines, now), now)
        self._last_change = last_change
        return len(lines) > _MANY_CHARACTERS

    def _go_back(self) -> None:
        """To before the writes that a server which has stopped may have lost."""
        if self._recent:
            outbox.save_cursor(self._db, self._recent[0][1])
            self._recent.clear()
        self._last_change = 0

    def _set_aside(self, refused: list[Refused], now: float) -> None:
        if not refused:
            return
        log.warning("influxdb: %d set aside, the first for %s", len(refused), refused[0].reason)
        with transaction(self._db):
            for line, reason in refused:
                cause = f"InfluxDB refused it: {reason}"
                rejected.set_aside(self._db, now, "influxdb", line.encode(), "unprocessable", cause)
