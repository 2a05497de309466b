"""One request for old reports.

A request outlives many samples, so it is a plain list, small enough for most gaps of the heap. An
object would hold its code there too, and that can split the space that the photodiode needs.
"""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.journal.ring import Journal

    Resend = list[Any]  # command id, ledger id, next seq, last seq, missing ranges

_NEXT_SEQ = const(2)
_MAX_MISSING_RANGES = const(64)


def next_record(request: "Resend", journal: "Journal") -> bytes | None:
    """None where it has stepped over some that are missing."""
    _, ledger_id, seq, last_seq, missing = request
    until_seq = seq
    if not (packed := journal.read(ledger_id, seq)):
        place = journal.next_place(ledger_id, seq + 1)
        until_seq = last_seq if place is None else min(last_seq, place - 1)
        if missing and missing[-1][1] == seq - 1:
            missing[-1][1] = until_seq
        elif len(missing) < _MAX_MISSING_RANGES:  # the gateway asks again for the rest
            missing.append([seq, until_seq])
    request[_NEXT_SEQ] = until_seq + 1
    return packed
