"""Limit-state rules. Pure: reports and times go in; limit states and daily summaries come out.

What runs for every report avoids `min` and `max`, which take four times as long as a comparison.
"""

from lumenwatch.rules.checks import Check, checks
from lumenwatch.rules.criteria import CRITERION_SPECS, Criterion, LimitState
from lumenwatch.rules.daily_summary import DAY_S, YEAR_DAYS, Day, Totals
from lumenwatch.rules.service import EFFECTS, Action, Service
from lumenwatch.rules.state import RuleState
from lumenwatch.rules.thresholds import Thresholds

__all__ = [
    "CRITERION_SPECS",
    "DAY_S",
    "EFFECTS",
    "YEAR_DAYS",
    "Action",
    "Check",
    "Criterion",
    "Day",
    "LimitState",
    "RuleState",
    "Service",
    "Thresholds",
    "Totals",
    "checks",
]
