"""The order of a luminaire's ledgers. No single report can change it."""

from bisect import bisect_left, insort

from lumenwatch.ingest import odd_dates
from lumenwatch.ingest.monotonic import FEW
from lumenwatch.store import Db, retention, stamps
from lumenwatch.store.ledgers import Ledger, move_start
from lumenwatch.store.stamps import Extent

_STRAY = "its ledger has only a few reports, which do not fit in with the luminaire's other ledgers"


def in_order(ledgers: list[Ledger]) -> list[Ledger]:
    return sorted(ledgers, key=lambda each: (each.started, each.id))


def find_starts(db: Db, luminaire_id: int, ledgers: list[Ledger]) -> bool:
    """Sets `started` by the screened reports. True if a ledger has been left out."""
    extents, sealed = stamps.extents(db, luminaire_id), retention.sealed_ledgers(db, luminaire_id)
    starts: list[int] = []  # of those that were heard earlier
    for ledger in sorted(ledgers, key=lambda each: each.id):
        if ledger.id in extents and ledger.id not in sealed:
            move_start(db, ledger, _start(extents[ledger.id], starts))
        if ledger.id in extents or ledger.id in sealed:
            insort(starts, ledger.started)
    heard = [(each, extents[each.id]) for each in ledgers if each.id in extents]
    lasting = [(ledger, extent) for ledger, extent in heard if extent.reports > FEW]
    short = [(x, extent) for x, extent in heard if extent.reports <= FEW and x.id not in sealed]
    left_out = [_leave_out_if_stray(db, *each, lasting) for each in short]
    return any(left_out)


def _start(extent: Extent, earlier_starts: list[int]) -> int:
    """It goes before one that was heard earlier only if it also ends before that one."""
    place = bisect_left(earlier_starts, extent.last_time)
    return max(extent.first_time, earlier_starts[place - 1]) if place else extent.first_time


def _leave_out_if_stray(
    db: Db, ledger: Ledger, extent: Extent, lasting: list[tuple[Ledger, Extent]]
) -> bool:
    """A stray is one that another has outlived, or that is dated years before all the others."""
    made = min(extent.last_time, extent.first_received) + odd_dates.SLACK_S
    earliest = min((other.started for other, _ in lasting), default=0)
    for other, others in lasting:
        outlived = other.started < ledger.started and made < others.last_time
        ancient = other.id < ledger.id and extent.last_time < earliest - odd_dates.YEAR_S
        if ancient or (outlived and stamps.last_came_after(db, other.id, FEW + 1, extent.last_id)):
            stamps.leave_out_ledger(db, ledger.id, _STRAY)
            move_start(db, ledger, min(ledger.started, other.started - 1))
            return True
    return False
