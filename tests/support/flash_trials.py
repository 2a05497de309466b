"""Long runs of the real agent on littlefs, for tests and benchmarks. MicroPython only."""

from math import cos, exp, pi

from lumenwatch_edge.life.ledger import COUNTERS
from tests.support.checks import Random, equal
from tests.support.flash import FlashRig

REPORT_MS = 300_000
HOUR_MS = 3_600_000


def run_by_reports(rig, duration_ms):
    """Steps once an interval, which makes every report but skips the samples between them."""
    while duration_ms >= REPORT_MS:
        rig.pass_ms(REPORT_MS)
        rig.agent.step()
        duration_ms -= REPORT_MS
    rig.pass_ms(duration_ms)


class CutTrial:
    """Cuts the power within flash operations, and checks everything that is published."""

    def __init__(self, seed):
        self.rig, self._random = FlashRig(), Random(seed)
        self.last = self.rig.next_report()
        self.worst_error_s = 0

    def cut_and_boot(self):
        rig, random = self.rig, self._random
        began_s, began_ms = self.last["powered_s"], rig.powered_ms
        rig.readings["tc_c"] = random.uniform(30, 90)
        rig.cut_within(1 + random.below(200), random)
        while rig.flash.powered:
            if not random.below(150):  # so that cuts also hit the file of settings
                rig.deliver(b'{"id": %d, "replaced": "driver"}' % rig.powered_ms)
            wait_ms = rig.agent.step()
            rig.pass_ms(wait_ms if rig.flash.powered else 0)
        burned_s = (rig.powered_ms - began_ms) / 1000
        self._check_published()
        rig.boot()
        rig.run(4)
        self._check_published()
        equal(self.last["uptime_s"], 4)
        equal(rig.take("info")[-1]["notices"], [])
        error_s = self.last["powered_s"] - began_s - burned_s - 4
        self.worst_error_s = max(self.worst_error_s, abs(error_s))

    def _check_published(self):
        for report in self.rig.take("report"):
            equal(report["ledger"], self.last["ledger"])
            assert report["seq"] > self.last["seq"], (self.last, report)
            assert all(report[name] >= self.last[name] for name in COUNTERS), (self.last, report)
            self.last = report


def daily_cuts(days, seed):
    """Each counter's error against the truth, as a share, after nights of 9 to 15 hours.

    To save time the agent is not stepped until a night's last minutes.
    """
    rig, random = FlashRig(ledger_id=f"{seed:08x}"), Random(seed)
    truth = dict.fromkeys(("powered_s", "lit_s", "cap_used_ppb", "reduced_s"), 0)
    for day in range(days):
        winter = cos(2 * pi * day / 365.25)
        night_ms = int((12 + 3 * winter) * HOUR_MS) + random.below(60_000)
        tc_c, ts_c = 65 - 12 * winter + random.uniform(-4, 4), 95 - 8 * winter
        rig.readings.update(tc_c=tc_c, ts_c=ts_c)
        rig.boot()
        rig.run(4)
        rig.pass_ms(night_ms - 4000 - REPORT_MS)
        rig.run(REPORT_MS / 1000)
        _add_night(truth, night_ms / 1000, tc_c, ts_c)
        rig.broker.published.clear()
    rig.boot()
    last = rig.next_report()
    return {name: last[name] / true - 1 for name, true in truth.items()}


def _add_night(truth, night_s, tc_c, ts_c):
    """By the STO's worked example, not by the agent's code."""
    truth["powered_s"] += night_s
    truth["lit_s"] += night_s
    truth["cap_used_ppb"] += 1e9 * night_s / 3600 / (12000 * 2 ** ((105 - tc_c) / 10))
    truth["reduced_s"] += night_s * exp(13365.7 * (1 / 363.15 - 1 / (ts_c + 273.15)))


def wear(kib, hours, night_h=12):
    """Erases of the worst block and of the average one, scaled to 100,000 h."""
    rig = FlashRig(kib)
    for _ in range(hours // night_h):
        rig.boot()
        rig.run(4)
        run_by_reports(rig, night_h * HOUR_MS)
        rig.broker.published.clear()
    erases, scale = rig.flash.erases, 100_000 / hours
    return max(erases) * scale, sum(erases) / len(erases) * scale
