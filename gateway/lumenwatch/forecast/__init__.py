"""Remaining life of one luminaire, from its profile and its daily summaries.

Days are folded into a `WearHistory` of fixed size as they arrive, and a `Forecaster` turns that
into a `Forecast`. Nothing here touches a clock or a database.
"""

from lumenwatch.forecast.forecaster import Forecaster
from lumenwatch.forecast.history import Fitted, ServiceEffects, WearHistory
from lumenwatch.forecast.mechanisms import Background
from lumenwatch.forecast.results import (
    MECHANISMS,
    PARTS,
    Band,
    Dimming,
    Forecast,
    Outlook,
    Remaining,
    Usage,
    Wear,
)

__all__ = [
    "MECHANISMS",
    "PARTS",
    "Background",
    "Band",
    "Dimming",
    "Fitted",
    "Forecast",
    "Forecaster",
    "Outlook",
    "Remaining",
    "ServiceEffects",
    "Usage",
    "Wear",
    "WearHistory",
]
