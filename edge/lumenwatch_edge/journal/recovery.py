"""Carries a ledger on from its newest record, at a start."""

from lumenwatch_edge import transient
from lumenwatch_edge.journal.record import unpack
from lumenwatch_edge.life.ledger import COUNTERS

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.journal.recorder import Recorder


def resume(recorder: "Recorder", newest: bytes, report_ms: int) -> int:
    """Restores the counters, credits the time since `newest` and returns the uptime in ms."""
    last = unpack(newest)
    recorder.restore([last[name] for name in COUNTERS], last["boot"])
    recorder.last_unix_s = last["time"] or None
    credit_ms = last["credit_ds"] * 100
    recorder.ledger.advance(credit_ms, last, estimated=True)
    if damaged := recorder.journal.last_seq - last["seq"]:
        _outrun_damaged(recorder, damaged, report_ms, last)
    return int(last["uptime_s"] * 1000 + credit_ms + damaged * report_ms)


def _outrun_damaged(
    recorder: "Recorder", count: int, report_ms: int, last: "dict[str, Any]"
) -> None:
    """They may have been published, so guess high: full output, at the rated temperatures."""
    ageing = recorder.ledger.ageing
    hard_use = dict(last, level_pct=100, if_ma=None, power_w=None)
    for name, rated_c in (
        ("tc_c", ageing.driver["tc_max_c"]),
        ("ts_c", ageing.led["reference_ts_c"]),
    ):
        hard_use[name] = max(rated_c, last.get(name) or 0)
    recorder.ledger.advance(count * report_ms, hard_use, estimated=True)
    recorder.boot += count
    recorder.notify("journal_damaged")
