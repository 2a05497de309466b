"""Reliability methods for LED luminaires: pure functions of numbers. See docs/methods.md."""

from lumenwatch.reliability._decay import Decay, LumenLife, projection_horizon_h
from lumenwatch.reliability._life_data import LifeData
from lumenwatch.reliability._lumen_fit import LumenFit, fit_tm21, fit_tm28
from lumenwatch.reliability._mttf import Mttf, estimate_mttf
from lumenwatch.reliability._warranty import downtime_cost, expected_claims
from lumenwatch.reliability._weibull import Weibull, WeibullFit, fit_weibull

__all__ = [
    "Decay",
    "LifeData",
    "LumenFit",
    "LumenLife",
    "Mttf",
    "Weibull",
    "WeibullFit",
    "downtime_cost",
    "estimate_mttf",
    "expected_claims",
    "fit_tm21",
    "fit_tm28",
    "fit_weibull",
    "projection_horizon_h",
]
