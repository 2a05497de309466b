"""Reports as a node would send them, from readings that a test chooses."""

import math
from bisect import bisect_left
from operator import attrgetter

from msgspec import convert

from lumenwatch.messages import Report
from lumenwatch.profile import Profile
from lumenwatch.rules import DAY_S, Service, Thresholds
from lumenwatch.rules.checks import checks
from lumenwatch.rules.logbook import Logbook
from lumenwatch.rules.readings import FIELDS, FLAGS, Profiles, ProfileSpan, table_of
from lumenwatch_edge.life.ageing import Ageing
from tests.support.profiles import street_profile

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


def table_of_reports(reports):
    def bits(flags):
        return sum(1 << bit for bit, flag in enumerate(FLAGS) if flag in flags) if flags else 0

    values = attrgetter(*FIELDS)
    return table_of([(0, *values(report), bits(report.flicker_flags)) for report in reports])


class Judged(Logbook):
    """The rules alone, without a gateway."""

    def __init__(self, profile=None, way="auto", by_the_hour=False):
        profile = profile or street_profile()
        profile = Profile(**profile) if isinstance(profile, dict) else profile
        span = ProfileSpan(0, Thresholds.of(profile), Ageing(profile.for_node()))
        super().__init__(Profiles(span), way)
        self.times, self.by_the_hour = [], by_the_hour

    def hear(self, reports):
        """Returns the criteria raised so far. `by_the_hour` is for the first two days,
        in which a luminaire may seem steady for a while."""
        reports = [convert(x, Report) if isinstance(x, dict) else x for x in reports]
        times, first = [report.time for report in reports], 0
        self.times += times
        while first < len(reports):
            is_new = self.by_the_hour and times[first] < self.times[0] + 2 * DAY_S
            last = bisect_left(times, times[first] + 3600, first + 1) if is_new else first + 5000
            self.add(table_of_reports(reports[first:last]))
            first = last
        return self.raised()

    def record(self, action, time, **options):
        self.entries.append(Service(len(self.entries) + 1, action, time, **options))
        self.add(table_of_reports([]))

    def raised(self):
        return [state.criterion for state in self.limit_states]

    def checks(self):
        return checks(self.newest.findings, self.limit_states)

    def delay_days(self, since):
        """Until a gateway would know of the first limit state: a day ends as the next begins."""
        for state in self.limit_states:
            known = (state.time // DAY_S + 1) * DAY_S if state.judged_by == "days" else state.time
            return (self.times[bisect_left(self.times, known)] - since) / DAY_S
        return math.inf
