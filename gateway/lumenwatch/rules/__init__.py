"""Limit-state rules. Pure: reports go in; daily summaries and limit states come out.

`assessment.py` takes the steps in order. Only plain records are imported here, since ingest does
without numpy.
"""

from lumenwatch.rules.criteria import CRITERION_SPECS, Criterion, LimitState
from lumenwatch.rules.daily_summary import DAY_S, YEAR_DAYS, Day, Totals
from lumenwatch.rules.service import Action, Service
from lumenwatch.rules.thresholds import Thresholds

__all__ = [
    "CRITERION_SPECS",
    "DAY_S",
    "YEAR_DAYS",
    "Action",
    "Criterion",
    "Day",
    "LimitState",
    "Service",
    "Thresholds",
    "Totals",
]
