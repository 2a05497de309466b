"""A luminaire's energy: from its reports' own counter, or else from their power and hours."""

from msgspec import Struct

from lumenwatch.messages import Report
from lumenwatch.rules.daily_summary import Totals
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT, output_level_pct

WS_PER_KWH = 3.6e6


class Energy(Struct, gc=False, array_like=True):
    kwh: float | None = None  # None until a meter has been read
    ledger_kwh: float = 0  # how much of that is the present ledger's
    lit_w: float = 0  # the last power with the lamp on
    dark_w: float = 0  # and with it off

    def begin_ledger(self) -> None:
        self.ledger_kwh = 0

    def add(self, report: Report, before: Totals, rated_w: float | None) -> None:
        """`before` are the ledger's counters at the last report. They have run on through any
        reports that were lost, so those lose no energy."""
        if report.power_w is not None:
            if output_level_pct(report.level_pct, report.power_w, rated_w) >= MIN_LIT_LEVEL_PCT:
                self.lit_w = report.power_w
            else:
                self.dark_w = report.power_w
        if report.energy_kwh is not None:
            step_kwh = report.energy_kwh - self.ledger_kwh
        elif report.power_w is None and self.kwh is None:
            return
        else:
            lit_s = report.lit_s - before.lit_s
            dark_s = report.powered_s - before.powered_s - lit_s
            step_kwh = (self.lit_w * lit_s + self.dark_w * dark_s) / WS_PER_KWH
        self.kwh = self.kwh or 0
        if step_kwh > 0:
            self.kwh += step_kwh
            self.ledger_kwh += step_kwh

    def total_kwh(self) -> float | None:
        return self.kwh and round(self.kwh, 4)
