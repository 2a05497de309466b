"""What truly happened to one luminaire, and what a gateway should make of the part that it heard.

It uses none of the gateway's code. The lamp burns from 18:00 to 06:00 and reports every hour. Its
one fault is a driver that runs at 95 °C all night, and the crew works only at noon.
"""

from collections import Counter
from dataclasses import dataclass

from tests.support.reports import START, Lamp

DAY_S = 86_400
REPORTS_A_NIGHT = 12
HOT_C = 95

_COUNTERS = ("powered_s", "lit_s", "cap_used_ppb", "reduced_s")
ODD_COUNTERS = {
    "spiked": lambda report: {key: report[key] + 10**8 for key in _COUNTERS},
    "one spiked": lambda report: {"cap_used_ppb": 2**50},
    "fallen": lambda report: dict.fromkeys(_COUNTERS, 1),
}
ODD_DATES = {
    "2015": lambda report: {"time": 1_430_000_000},
    "20 days back": lambda report: {"time": report["time"] - 20 * DAY_S},
    "30 days ahead": lambda report: {"time": report["time"] + 30 * DAY_S},
    "2036": lambda report: {"time": 2_085_978_496},
    "no date": lambda report: {"time": None},
}

_BOTH = {"tc_overshoot", "reported"}
CLOSES = {  # from the table in docs/maintenance.md
    "replace_driver": _BOTH,
    "repair": _BOTH,
    "no_fault_found": _BOTH,
    "replace_module": {"reported"},
    "report_failure": set(),
    "clean": set(),
}


def night_of(time):
    return (time - START) // DAY_S


@dataclass
class Made:
    true: dict
    sent: dict
    too_hot: bool = False  # for the driver that was fitted then
    left_out: bool = False
    received: int | None = None

    @property
    def key(self):
        return self.sent["ledger"], self.sent["seq"]


class Story:
    def __init__(self):
        self.lamp, self.tc_max_c = Lamp("ledger-0", step_s=3600), 85
        self.made, self.strays = [], []
        self.entries = {}  # action and time by id, of those in force

    def night(self, hot, oddity, places):
        readings = {"tc_c": HOT_C, "ta_c": None} if hot else {}
        night = [Made(x, x, hot and self.tc_max_c < HOT_C) for x in self.lamp.night(**readings)]
        if oddity == "fallen" and not self.has_heard_ledger():
            oddity = "spiked"  # there is nothing to fall from
        for each in night[places] if oddity else []:
            each.sent = each.true | (ODD_COUNTERS | ODD_DATES)[oddity](each.true)
            each.left_out = oddity in ODD_COUNTERS
        self.made += night
        return night

    def new_controller(self):
        self.lamp = Lamp(f"ledger-{len(self.made)}", self.lamp.time, step_s=3600)

    def has_heard_ledger(self):
        return any(each.true["ledger"] == self.lamp.ledger for each in self.used())

    def heard(self):
        return [each for each in self.made + self.strays if each.received]

    def used(self):
        return [each for each in self.made if each.received and not each.left_out]

    def days(self):
        """Day, reports, and powered seconds in all ledgers at its end."""
        reports, powered_s, totals = Counter(), {}, {}
        for report in (each.true for each in self.used()):
            day, powered_s[report["ledger"]] = report["time"] // DAY_S, report["powered_s"]
            reports[day] += 1
            totals[day] = sum(powered_s.values())
        return [(day, count, totals[day]) for day, count in reports.items()]

    def limit_states(self):
        """Criterion, night, and the entry that closed it."""
        hot = {night_of(each.true["time"]) for each in self.used() if each.too_hot}
        events = [(START + night * DAY_S, 0, "hot") for night in hot]
        events += [(time, entry_id, action) for entry_id, (action, time) in self.entries.items()]
        closed, standing = [], {}
        for time, entry_id, what in sorted(events):
            if criterion := {"hot": "tc_overshoot", "report_failure": "reported"}.get(what):
                standing.setdefault(criterion, night_of(time))
            for criterion in CLOSES.get(what, set()) & standing.keys():
                closed.append((criterion, standing.pop(criterion), entry_id))
        return Counter([*closed, *((*each, None) for each in standing.items())])
