"""Limit-state rules. Pure: reports and times go in; limit states and daily summaries come out."""

from lumenwatch.rules.checks import Check, checks
from lumenwatch.rules.criteria import GROUNDS, Criterion, LimitState
from lumenwatch.rules.day import DAY_S, Day, Totals
from lumenwatch.rules.service import EFFECTS, Action, Service
from lumenwatch.rules.state import Monitor
from lumenwatch.rules.thresholds import Terms

__all__ = [
    "DAY_S",
    "EFFECTS",
    "GROUNDS",
    "Action",
    "Check",
    "Criterion",
    "Day",
    "LimitState",
    "Monitor",
    "Service",
    "Terms",
    "Totals",
    "checks",
]
