"""The InfluxDB job. Its cursors move only after a write, and writing twice changes nothing."""

import logging
from collections import deque

from lumenwatch.export import outbox
from lumenwatch.export.influx_writer import GoneError, Refused, Writer
from lumenwatch.export.outbox import Cursor
from lumenwatch.settings import InfluxDb
from lumenwatch.store import Db, rejected, transaction
from lumenwatch.store.database import snapshot

log = logging.getLogger(__name__)

_IDLE_S = 1
# Less than this is no backlog, and can gather for a moment.
_BACKLOG_CHARACTERS, _BACKLOG_REPORTS = 100_000, 1000
_EVERY_LUMINAIRE_EVERY_S = 3600
_IN_ITS_MEMORY_S = 30  # VictoriaMetrics confirms a write some seconds before it is on disk


class InfluxJob:
    def __init__(self, db: Db, settings: InfluxDb) -> None:
        self._db, self._settle_s, self._writer = db, settings.settle_s, Writer(settings)
        self._lately: deque[tuple[float, Cursor]] = deque()  # where each recent write began
        self._last_change, self._round_began = 0, 0.0
        with transaction(db):
            outbox.aim_at(db, f"{settings.url} {settings.org} {settings.bucket}")

    def run(self, now: float) -> float:
        try:
            backlogs = self._write_reports(now), self._write_luminaires(now)
        except GoneError:
            self._go_back()
            raise
        return 0 if any(backlogs) else _IDLE_S

    def _write_reports(self, now: float) -> bool:
        """True if more are waiting."""
        db = self._db
        with snapshot(db):
            start = outbox.place(db)
            parcels, end = outbox.new_reports(db, start, now, self._settle_s)
            moved = outbox.moved_reports(db)
        if moved:
            parcels.append(moved)
        elif end == start:
            return False
        lines = "\n".join(parcel.lines for parcel in parcels if parcel.lines)
        refused = self._writer.write(lines, now)
        with transaction(db):
            outbox.save_place(db, end)
            for parcel in parcels:
                outbox.note_written(db, parcel)
            self._set_aside(refused, now)
        self._remember(start, now)
        return len(lines) > _BACKLOG_CHARACTERS or end.cursor - start.cursor > _BACKLOG_REPORTS

    def _write_luminaires(self, now: float) -> bool:
        if abs(now - self._round_began) >= _EVERY_LUMINAIRE_EVERY_S:
            self._last_change, self._round_began = 0, now
        lines, last_change = outbox.changed_luminaires(self._db, self._last_change, now)
        self._set_aside(self._writer.write(lines, now), now)
        self._last_change = last_change
        return len(lines) > _BACKLOG_CHARACTERS

    def _remember(self, start: Cursor, now: float) -> None:
        self._lately.append((now, start))
        while abs(now - self._lately[0][0]) > _IN_ITS_MEMORY_S:
            self._lately.popleft()

    def _go_back(self) -> None:
        if self._lately:
            outbox.save_place(self._db, self._lately[0][1])
            self._lately.clear()
        self._last_change = 0

    def _set_aside(self, refused: list[Refused], now: float) -> None:
        if not refused:
            return
        log.warning("influxdb: %d set aside, the first for %s", len(refused), refused[0].reason)
        with transaction(self._db):
            for line, reason in refused:
                cause = f"InfluxDB refused it: {reason}"
                rejected.set_aside(self._db, now, "influxdb", line.encode(), "unprocessable", cause)
