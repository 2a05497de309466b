"""Reports as a node would send them, from readings that a test chooses."""

from msgspec import convert

from lumenwatch.messages import Report

START = 1_735_754_400  # 2025-01-01 18:00 UTC
HEALTHY = {
    "tc_c": 50.0,
    "ts_c": 60.0,
    "ta_c": 15.0,
    "pulsation_pct": 5.0,
    "pf": 0.95,
    "power_w": 60.0,
    "level_pct": 100,
    "lux": 1000.0,
    "u_prime": 0.25,
    "v_prime": 0.52,
}
DIMMED = {"level_pct": 50, "power_w": 31.0, "pf": 0.82, "pulsation_pct": 9.0, "lux": 520.0}


class Lamp:
    """Each second of power uses one part per billion of the capacitor, to keep sums plain."""

    def __init__(self, ledger="9f3c1a7e", time=START, step_s=300):
        self.ledger, self.time, self.step_s = ledger, time, step_s
        self.seq = self.uptime_s = self.powered_s = 0
        self.boot = 1

    def run(self, hours, **readings):
        return [self.report(**readings) for _ in range(round(hours * 3600 / self.step_s))]

    def night(self, **readings):
        """Twelve hours lit, then twelve without power."""
        reports = self.run(12, **readings)
        self.switch_off(12)
        return reports

    def switch_off(self, hours):
        self.time, self.boot, self.uptime_s = self.time + hours * 3600, self.boot + 1, 0

    def report(self, **readings):
        self.seq += 1
        self.time += self.step_s
        self.uptime_s += self.step_s
        self.powered_s += self.step_s
        counters = dict.fromkeys(
            ("powered_s", "lit_s", "cap_used_ppb", "reduced_s"), self.powered_s
        )
        place = {key: getattr(self, key) for key in ("ledger", "seq", "boot", "uptime_s", "time")}
        return {**place, **counters, "lumen_pct": 98.8, **HEALTHY, **readings}


def observe(rule_state, reports, thresholds):
    for report in reports:
        rule_state.observe(convert(report, Report), report["time"], thresholds)
    return [state.criterion for state in rule_state.limit_states]
