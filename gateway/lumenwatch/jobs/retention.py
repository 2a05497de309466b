"""Removing old reports, luminaire by luminaire, and all else that is spent, a little at a time."""

from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, outbox, pruning, retention, transaction
from lumenwatch.store.database import load_values, save_values, snapshot
from lumenwatch.store.retention import Cutoff, Expired

ROUND_EVERY_S = 6 * 3600

_ROWS_AT_ONCE = 500
_LUMINAIRES_AT_ONCE = 200
_PAUSE_S = 0.1  # so that a waiting ingest gets the write lock
_SPENT_AFTER_S = 90 * DAY_S
_PROFILES_AT_ONCE = 10  # for each, SQLite searches all that could refer to it
_EXPORT_SETTLES_S = 60  # its cursor goes back if the server has crashed, or is another one


class PruningJob:
    def __init__(self, db: Db) -> None:
        self._db = db

    def run(self, now: float) -> float:
        db, before = self._db, now - _SPENT_AFTER_S
        removed = (
            pruning.commands(db, before, _ROWS_AT_ONCE)
            or pruning.announcements(db, before, _ROWS_AT_ONCE)
            or pruning.events(db, before, _ROWS_AT_ONCE)
            or pruning.profiles(db, _PROFILES_AT_ONCE)
        )
        return _PAUSE_S if removed else ROUND_EVERY_S


class RetentionJob:
    def __init__(self, db: Db, keep_days: int, *, exporting: bool = False) -> None:
        self._db, self._keep_s, self._exporting = db, keep_days * DAY_S, exporting
        self._exported_id: int | None = None  # as this round began
        self._done_id: int = load_values(db, "retention_cursor")[0]  # luminaires up to this one

    def run(self, now: float) -> float:
        db = self._db
        if self._exporting and self._exported_id is None:
            self._exported_id = outbox.load_cursor(db).written
            return _EXPORT_SETTLES_S
        with snapshot(db):
            expired, done_id = self._search(self._cutoff(now))
        if expired or done_id is None:
            with transaction(db):
                for each in expired:
                    if not retention.remove(db, each) and done_id is not None:
                        done_id = max(done_id, each.luminaire_id)  # until the next round
                save_values(db, retention_cursor=done_id or 0)
        self._done_id = done_id or 0
        if done_id is None:
            self._exported_id = None
            return ROUND_EVERY_S
        return _PAUSE_S

    def _cutoff(self, now: float) -> Cutoff:
        """The nodes' clocks must agree that the time has passed: ours may have jumped."""
        time = int(min(now, retention.time_by_nodes(self._db))) - self._keep_s
        if self._exported_id is None:
            return Cutoff(time)
        return Cutoff(time, min(self._exported_id, outbox.load_cursor(self._db).written))

    def _search(self, cutoff: Cutoff) -> tuple[list[Expired], int | None]:
        """One transaction's worth, and the last luminaire that it finishes; None ends the round."""
        ids = retention.luminaires_after(self._db, self._done_id, _LUMINAIRES_AT_ONCE)
        found, room = [], _ROWS_AT_ONCE
        for luminaire_id in ids:
            if expired := retention.find(self._db, luminaire_id, cutoff, room):
                found.append(expired)
                room -= expired.rows
                if not room:
                    return found, luminaire_id - 1
        return found, ids[-1] if len(ids) == _LUMINAIRES_AT_ONCE else None
