"""Remaining life of one luminaire, from its profile and its daily summaries.

Days are folded into a `Digest` of fixed size as they arrive; a `Forecaster` turns a digest into
a `Forecast`. Nothing here touches a clock or a database.
"""

from lumenwatch.forecast.digest import Digest, Fitted, Upkeep
from lumenwatch.forecast.forecaster import Forecaster
from lumenwatch.forecast.results import MECHANISMS, Band, Dimming, Forecast, Outlook, Usage

__all__ = [
    "MECHANISMS",
    "Band",
    "Digest",
    "Dimming",
    "Fitted",
    "Forecast",
    "Forecaster",
    "Outlook",
    "Upkeep",
    "Usage",
]
