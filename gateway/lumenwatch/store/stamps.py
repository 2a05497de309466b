"""What a report says of its own place in time, and what the gateway has made of that."""

from typing import NamedTuple

from msgspec import Struct

from lumenwatch.store import queues
from lumenwatch.store.database import Db

DATE_SLACK_S = 3 * 3600  # a smaller error in a date is left as it is


class Stamp(Struct, gc=False, eq=False):
    seq: int
    boot: int
    uptime_s: int
    powered_s: int
    lit_s: int
    cap_used_ppb: int
    reduced_s: int
    part_s: int  # the largest of the counters that count a part of `powered_s`
    received: int
    dated: bool  # it came with a date that could be right
    date: int  # that date; without one, `time`
    time: int
    left_out: str | None

    @property
    def redated(self) -> bool:
        return self.time != self.date


class Extent(NamedTuple):
    """From a ledger's first report that the rules use to its last."""

    first_time: int
    last_time: int
    reports: int  # missing ones included
    first_received: int
    last_id: int  # ids are in order of arrival


_STAMPS = (
    "SELECT seq, boot, uptime_s, powered_s, lit_s, cap_used_ppb, reduced_s,"
    " max(estimated_s, out_of_range_s, over_tc_s), received, NOT clock,"
    " iif(clock, time, coalesce(node_time, time)), time, left_out FROM report WHERE ledger_id = ?"
)
_USED = "SELECT id FROM report WHERE ledger_id = ledger.id AND left_out IS NULL ORDER BY seq"


def between(db: Db, ledger_id: int, first_seq: int, last_seq: int, most: int) -> list[Stamp]:
    clause = "seq BETWEEN ? AND ? ORDER BY seq LIMIT ?"
    return _select(db, clause, ledger_id, first_seq, last_seq, most)


def before(db: Db, ledger_id: int, seq: int, most: int) -> list[Stamp]:
    """The nearest so many, oldest first."""
    return _select(db, "seq < ? ORDER BY seq DESC LIMIT ?", ledger_id, seq, most)[::-1]


def after(db: Db, ledger_id: int, seq: int, most: int) -> list[Stamp]:
    return _select(db, "seq > ? ORDER BY seq LIMIT ?", ledger_id, seq, most)


def next_used(db: Db, ledger_id: int, seq: int) -> Stamp | None:
    found = _select(db, "seq > ? AND left_out IS NULL ORDER BY seq LIMIT 1", ledger_id, seq)
    return found[0] if found else None


def previous_used(db: Db, ledger_id: int, seq: int) -> Stamp | None:
    found = _select(db, "seq < ? AND left_out IS NULL ORDER BY seq DESC LIMIT 1", ledger_id, seq)
    return found[0] if found else None


def last_trusted(db: Db, ledger_id: int, before_seq: int) -> Stamp | None:
    """The nearest that is neither left out nor dated anew."""
    trusted = "left_out IS NULL AND (clock OR node_time IS NULL)"
    found = _select(db, f"seq < ? AND {trusted} ORDER BY seq DESC LIMIT 1", ledger_id, before_seq)
    return found[0] if found else None


def _select(db: Db, clause: str, *values: int) -> list[Stamp]:
    return [Stamp(*row) for row in db.execute(f"{_STAMPS} AND {clause}", values)]


def save(db: Db, ledger_id: int, changed: list[Stamp]) -> None:
    queues.add_moved_reports(db, ledger_id, ((each.seq, each.time) for each in changed))
    db.executemany(
        "UPDATE report SET left_out = ?1, time = ?2,"
        " node_time = iif(clock, node_time, nullif(?3, ?2)) WHERE ledger_id = ?4 AND seq = ?5",
        [(each.left_out, each.time, each.date, ledger_id, each.seq) for each in changed],
    )


def leave_out_ledger(db: Db, ledger_id: int, reason: str) -> None:
    query = "UPDATE report SET left_out = ? WHERE ledger_id = ? AND left_out IS NULL"
    db.execute(query, (reason, ledger_id))


def last_came_after(db: Db, ledger_id: int, count: int, report_id: int) -> bool:
    """Whether the ledger's last so many reports all came after that one."""
    last = "SELECT id FROM report WHERE ledger_id = ? ORDER BY seq DESC LIMIT ?"
    return all(each > report_id for (each,) in db.execute(last, (ledger_id, count)))


def extents(db: Db, luminaire_id: int) -> dict[int, Extent]:
    """By ledger, for those that have reports in use."""
    rows = db.execute(
        "SELECT ledger.id, first.time, last.time, last.seq - first.seq + 1, first.received, last.id"
        f" FROM ledger JOIN report AS first ON first.id = ({_USED} LIMIT 1)"
        f" JOIN report AS last ON last.id = ({_USED} DESC LIMIT 1) WHERE luminaire_id = ?",
        (luminaire_id,),
    )
    return {ledger_id: Extent(*values) for ledger_id, *values in rows}


def note_unchecked(db: Db, ledger_id: int, first_seq: int, last_seq: int) -> None:
    db.execute(
        "INSERT INTO unchecked VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE"
        " SET first_seq = min(first_seq, ?2), last_seq = max(last_seq, ?3)",
        (ledger_id, first_seq, last_seq),
    )


def note_checked(db: Db, ledger_id: int, seq: int) -> None:
    db.execute("DELETE FROM unchecked WHERE ledger_id = ? AND last_seq <= ?", (ledger_id, seq))
    db.execute("UPDATE unchecked SET first_seq = ? WHERE ledger_id = ?", (seq + 1, ledger_id))


def unchecked(db: Db, luminaire_id: int) -> list[tuple[int, int, int]]:
    """Each ledger's id, with its first and last seq."""
    query = "SELECT unchecked.* FROM ledger JOIN unchecked ON ledger_id = id WHERE luminaire_id = ?"
    return db.execute(query, (luminaire_id,)).fetchall()


def with_unchecked(db: Db, most: int) -> list[tuple[str, str]]:
    """Sites and nodes."""
    return db.execute(
        "SELECT site, node FROM unchecked CROSS JOIN ledger ON ledger.id = ledger_id"
        " JOIN luminaire ON luminaire.id = luminaire_id LIMIT ?",
        (most,),
    ).fetchall()
