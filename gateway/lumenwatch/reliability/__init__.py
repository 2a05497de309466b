"""Reliability methods for LED luminaires: pure functions of numbers.

Names carry their units, and times are operating hours. A bad argument raises `InputError`, a
`ValueError`. A result outside its method's validity is still returned, with `warnings` that say
why. docs/methods.md has the formulas and their sources.
"""

from lumenwatch.errors import InputError
from lumenwatch.reliability._colour import Chromaticity
from lumenwatch.reliability._copula import Copula, fit_copula
from lumenwatch.reliability._decay import Decay, LumenLife, projection_horizon_h
from lumenwatch.reliability._declaration import LightCode, minimum_warranty_years
from lumenwatch.reliability._life_data import LifeData
from lumenwatch.reliability._lumen_fit import LumenFit, fit_tm21, fit_tm28
from lumenwatch.reliability._mechanisms import Chip, DriverHazard, Optics, ThermalNetwork, heat_w
from lumenwatch.reliability._mttf import Mttf, estimate_mttf
from lumenwatch.reliability._rating import Lm80Set, capacitor_life_h, curve_life_h, select_decay
from lumenwatch.reliability._stress import Acceleration, Conditions, MasterCurve
from lumenwatch.reliability._stress_fit import StressFit, StressTest, fit_stress
from lumenwatch.reliability._sudden import FailureRate, Part, junction_factor, tm26_rate
from lumenwatch.reliability._system import RegimeLife, Spectrum, SystemLife, predict_system
from lumenwatch.reliability._system_model import SystemModel
from lumenwatch.reliability._warranty import downtime_cost, expected_claims
from lumenwatch.reliability._weibull import Weibull, WeibullFit, fit_weibull

__all__ = [
    "Acceleration",
    "Chip",
    "Chromaticity",
    "Conditions",
    "Copula",
    "Decay",
    "DriverHazard",
    "FailureRate",
    "InputError",
    "LifeData",
    "LightCode",
    "Lm80Set",
    "LumenFit",
    "LumenLife",
    "MasterCurve",
    "Mttf",
    "Optics",
    "Part",
    "RegimeLife",
    "Spectrum",
    "StressFit",
    "StressTest",
    "SystemLife",
    "SystemModel",
    "ThermalNetwork",
    "Weibull",
    "WeibullFit",
    "capacitor_life_h",
    "curve_life_h",
    "downtime_cost",
    "estimate_mttf",
    "expected_claims",
    "fit_copula",
    "fit_stress",
    "fit_tm21",
    "fit_tm28",
    "fit_weibull",
    "heat_w",
    "junction_factor",
    "minimum_warranty_years",
    "predict_system",
    "projection_horizon_h",
    "select_decay",
    "tm26_rate",
]
