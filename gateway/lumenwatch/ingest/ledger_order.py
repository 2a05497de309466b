"""The order of a luminaire's ledgers. No single report can change it."""

from bisect import bisect_left, insort

from lumenwatch.ingest.odd_reports import AGREEING
from lumenwatch.store import Db, retention, stamps
from lumenwatch.store.ledgers import Ledger, move_start
from lumenwatch.store.stamps import DATE_SLACK_S, Extent

STRAY = "its ledger has only a few reports, which do not fit in with the luminaire's other ledgers"


def in_order(ledgers: list[Ledger]) -> list[Ledger]:
    return sorted(ledgers, key=lambda each: (each.started, each.id))


def find_starts(db: Db, luminaire_id: int, ledgers: list[Ledger]) -> int | None:
    """Sets `started` by the checked reports. Returns the first time of any strays."""
    extents, sealed = stamps.extents(db, luminaire_id), retention.sealed_ledgers(db, luminaire_id)
    starts: list[int] = []  # of those that were heard earlier
    for ledger in sorted(ledgers, key=lambda each: each.id):
        if ledger.id in extents and ledger.id not in sealed:
            move_start(db, ledger, _start(extents[ledger.id], starts))
        if ledger.id in extents or ledger.id in sealed:
            insort(starts, ledger.started)
    heard = [(each, extents[each.id]) for each in ledgers if each.id in extents]
    lasting = [(ledger, extent) for ledger, extent in heard if extent.reports > AGREEING]
    short = [
        (x, extent) for x, extent in heard if extent.reports <= AGREEING and x.id not in sealed
    ]
    strays = [extent for x, extent in short if _leave_out_if_stray(db, x, extent, lasting)]
    return min((extent.first_time for extent in strays), default=None)


def _start(extent: Extent, earlier_starts: list[int]) -> int:
    """It goes before one that was heard earlier only if it also ends before that one."""
    place = bisect_left(earlier_starts, extent.last_time)
    return max(extent.first_time, earlier_starts[place - 1]) if place else extent.first_time


def _leave_out_if_stray(
    db: Db, ledger: Ledger, extent: Extent, lasting: list[tuple[Ledger, Extent]]
) -> bool:
    """A stray contradicts an earlier ledger that goes on reporting after it."""
    made = min(extent.last_time, extent.first_received) + DATE_SLACK_S
    for other, others in lasting:
        outlived = other.id < ledger.id and made < others.last_time
        if outlived and stamps.last_came_after(db, other.id, AGREEING + 1, extent.last_id):
            stamps.leave_out_ledger(db, ledger.id, STRAY)
            move_start(db, ledger, min(ledger.started, other.started - 1))
            return True
    return False
