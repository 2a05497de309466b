"""The retention job: goes round the luminaires, and removes their old reports a few at a time."""

from lumenwatch.export import outbox
from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, retention, transaction
from lumenwatch.store.database import snapshot
from lumenwatch.store.retention import Cutoff, Expired

ROUND_EVERY_S = 6 * 3600

_ROWS_AT_ONCE = 500
_LUMINAIRES_AT_ONCE = 200
_PAUSE_S = 0.1  # SQLite's longest sleep between tries for the lock, so a waiting ingest gets it
_EXPORT_SETTLES_S = 60  # its cursor goes back if the server has crashed, or is another one
_WITNESSES = 100


class RetentionJob:
    def __init__(self, db: Db, keep_days: int, *, exporting: bool = False) -> None:
        self._db, self._keep_s, self._exporting = db, keep_days * DAY_S, exporting
        self._exported_id: int | None = None  # as this round began
        query = "SELECT coalesce(max(value), 0) FROM setting WHERE name = 'retention_cursor'"
        self._done_id: int = db.execute(query).fetchone()[0]  # luminaires up to this one

    def run(self, now: float) -> float:
        db = self._db
        if self._exporting and self._exported_id is None:
            self._exported_id = outbox.place(db).cursor
            return _EXPORT_SETTLES_S
        with snapshot(db):
            expired, done_id = self._search(self._cutoff(now))
        if expired or done_id is None:
            with transaction(db):
                for each in expired:
                    if not retention.remove(db, each) and done_id is not None:
                        done_id = max(done_id, each.luminaire_id)  # until the next round
                db.execute("REPLACE INTO setting VALUES ('retention_cursor', ?)", (done_id or 0,))
        self._done_id = done_id or 0
        if done_id is None:
            self._exported_id = None
            return ROUND_EVERY_S
        return _PAUSE_S

    def _cutoff(self, now: float) -> Cutoff:
        """The nodes' clocks must agree that the time has passed: ours may have jumped."""
        (theirs,) = self._db.execute(
            "SELECT coalesce(max(time), 0) FROM (SELECT time FROM report ORDER BY id DESC LIMIT ?)",
            (_WITNESSES,),
        ).fetchone()
        time = int(min(now, theirs)) - self._keep_s
        if self._exported_id is None:
            return Cutoff(time)
        return Cutoff(time, min(self._exported_id, outbox.place(self._db).cursor))

    def _search(self, cutoff: Cutoff) -> tuple[list[Expired], int | None]:
        """One transaction's worth, and the last luminaire that it finishes; None ends the round."""
        query = "SELECT id FROM luminaire WHERE id > ? ORDER BY id LIMIT ?"
        ids = self._db.execute(query, (self._done_id, _LUMINAIRES_AT_ONCE)).fetchall()
        found, room = [], _ROWS_AT_ONCE
        for (luminaire_id,) in ids:
            if expired := retention.find(self._db, luminaire_id, cutoff, room):
                found.append(expired)
                room -= expired.rows
                if not room:
                    return found, luminaire_id - 1
        return found, ids[-1][0] if len(ids) == _LUMINAIRES_AT_ONCE else None
