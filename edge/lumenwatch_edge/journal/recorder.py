"""Keeps a ledger and its journal in step, through power cuts and failing flash.

A record is handed out only once it is stored, so nothing that was published can be forgotten.
The exception is a ledger begun because the flash failed: no later boot continues that one,
unless its records reached the flash after all. Such a boot carries on the ledger before it and
cannot know better, so the gateway tells it to leave that one again.
"""

import os
from binascii import hexlify

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.journal.ring import Journal
from lumenwatch_edge.life.ledger import COUNTERS, Ledger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from lumenwatch_edge.life.ageing import Ageing

_MAX_FAILED_WRITES = const(3)  # in a row, before reports go on without the flash
_AGE_OF = {"driver": "cap_used_ppb", "module": "reduced_s"}


class Recorder:
    @transient.at_start
    def __init__(self, folder: str, ageing: "Ageing", notify: "Callable[[str], None]") -> None:
        self.journal = Journal(folder, notify)
        self.ledger = Ledger(ageing)
        self.boot = 0
        self.last_unix_s: int | None = None
        self.fitted: dict[str, int] = {}  # counter → its value when its part was new, if not 0
        self.notify = notify
        self._stored: Sequence[int] = [0] * len(COUNTERS)
        self._failed_writes = 0

    def fitted_with_new(self, part: str) -> dict[str, int]:
        """What `fitted` becomes if `part` is replaced now. The counters themselves never fall."""
        return dict(self.fitted, **{_AGE_OF[part]: getattr(self.ledger, _AGE_OF[part])})

    def begin(
        self,
        ledger_id: str | None = None,
        counters: "Sequence[int] | None" = None,
        seq: int = 0,
        boot: int = 0,
    ) -> None:
        self.journal.begin(ledger_id or _random_id(), seq)
        self.restore(counters, boot)
        if not seq:
            self.notify("new_ledger")

    def leave_ledger(self) -> None:
        """A new ledger takes over the ageing that the old one has not stored."""
        unstored = [now - then for now, then in zip(self.ledger.counters, self._stored)]
        powered, lit = COUNTERS.index("powered_s"), COUNTERS.index("lit_s")
        unstored[lit] = min(unstored[lit], unstored[powered])  # each is rounded on its own
        self.fitted = {
            name: self.fitted.get(name, 0) - self._stored[COUNTERS.index(name)]
            for name in _AGE_OF.values()
        }
        self.begin(counters=unstored, boot=self.boot)

    def commit(self, report: "dict[str, Any]") -> bytes | None:
        """Adds the ledger's keys to `report` and stores it. None if it must not be published."""
        packed = self._pack(report)
        try:
            self.journal.append(packed)
        except OSError:
            return self._commit_without_flash(report)
        self._stored, self._failed_writes = list(self.ledger.counters), 0
        self.last_unix_s = report["time"] or self.last_unix_s
        return packed

    def _commit_without_flash(self, report: "dict[str, Any]") -> bytes | None:
        self.notify("journal_unwritable")
        self._failed_writes += 1
        if self.journal.resumable:
            if self._failed_writes < _MAX_FAILED_WRITES:
                return None
            self.leave_ledger()
        packed = self._pack(report)
        self.journal.last_seq += 1
        return packed

    def restore(self, counters: "Sequence[int] | None", boot: int) -> None:
        self.ledger = Ledger(self.ledger.ageing, counters)
        self._stored, self.boot = list(self.ledger.counters), boot

    def _pack(self, report: "dict[str, Any]") -> bytes:
        report.update(zip(COUNTERS, self.ledger.counters))
        report["seq"], report["boot"] = self.journal.last_seq + 1, self.boot
        module_age_s = self.ledger.reduced_s - self.fitted.get("reduced_s", 0)
        report["lumen_pct"] = self.ledger.ageing.lumen_pct(module_age_s)
        from lumenwatch_edge.journal.record import pack

        return pack(self.journal.ledger_id, report)


def _random_id() -> str:
    return hexlify(os.urandom(4)).decode()
