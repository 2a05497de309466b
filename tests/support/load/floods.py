"""Endless messages from one node whose firmware has gone wrong. Each kind takes the time."""

from itertools import count

from tests.support.gateways import info, message
from tests.support.reports import Lamp


def _reports(now, change):
    lamp = Lamp(time=now, step_s=0)
    for n in count(1):
        yield message("report", lamp.report() | change(n), "flood")


def _junk(now):
    return (message("report", b"\xff{%d" % n * 50, "flood") for n in count())


def _gaps_in_an_old_ledger(now):
    yield message("report", Lamp("newer", now + 1).report(), "flood")
    yield from _reports(now, lambda n: {"seq": 2 * n})


def _gaps_that_are_lost(now):
    """It answers for gaps that it was never asked about, and keeps connecting."""
    for n, report in enumerate(_reports(now, lambda n: {"seq": 2 * n}), 1):
        yield report
        lost = {"id": "resend-1-0", "ok": True, "missing": [[2 * n - 1, 2 * n - 1]]}
        yield message("ack", lost, "flood")
        yield message("status", b"online", "flood")


FLOODS = {
    "valid reports": lambda now: _reports(now, lambda n: {}),
    "junk": _junk,
    "new ledgers": lambda now: _reports(now, lambda n: {"ledger": f"{n:08x}", "seq": 5}),
    "new ledgers in info": lambda now: (
        message("info", info(f"{n:08x}", last_seq=n), "flood") for n in count(1)
    ),
    "new gaps": lambda now: _reports(now, lambda n: {"seq": 2 * n}),
    "gaps in an old ledger": _gaps_in_an_old_ledger,
    "lost gaps": _gaps_that_are_lost,
}
