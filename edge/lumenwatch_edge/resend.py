"""One request for old reports. This module stays in the heap until the last is sent."""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.journal import Journal

_MAX_MISSING_RANGES = const(64)


class Resend:
    def __init__(self, command_id: "str | int", ledger_id: str, first: int, last: int) -> None:
        self.command_id, self.ledger_id = command_id, ledger_id
        self.next_seq, self.last_seq = first, last
        self.missing: list[list[int]] = []

    def next_record(self, journal: "Journal") -> bytes | None:
        """None where it has stepped over some that are missing."""
        if packed := journal.read(self.ledger_id, self.next_seq):
            self.next_seq += 1
        else:
            place = journal.next_place(self.ledger_id, self.next_seq + 1)
            self._miss_up_to(self.last_seq if place is None else min(self.last_seq, place - 1))
        return packed

    def _miss_up_to(self, seq: int) -> None:
        if self.missing and self.missing[-1][1] == self.next_seq - 1:
            self.missing[-1][1] = seq
        elif len(self.missing) < _MAX_MISSING_RANGES:  # the gateway asks again for the rest
            self.missing.append([self.next_seq, seq])
        self.next_seq = seq + 1
