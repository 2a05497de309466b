"""Remaining life of one luminaire, from its profile and its daily summaries.

Days are folded into a `Digest` of fixed size as they arrive; a `Forecaster` turns a digest into
a `Forecast`. Nothing here touches a clock or a database.
"""

from lumenwatch.forecast.forecaster import Forecaster
from lumenwatch.forecast.history import Digest, Fitted, Upkeep
from lumenwatch.forecast.results import (
    MECHANISMS,
    PARTS,
    Band,
    Dimming,
    Forecast,
    Outlook,
    Remaining,
    Usage,
)

__all__ = [
    "MECHANISMS",
    "PARTS",
    "Band",
    "Digest",
    "Dimming",
    "Fitted",
    "Forecast",
    "Forecaster",
    "Outlook",
    "Remaining",
    "Upkeep",
    "Usage",
]
