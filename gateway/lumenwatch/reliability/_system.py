"""A luminaire fails at its first criterion: partial and system reliability (Kuzmenko)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, between, times
from lumenwatch.reliability._colour import Chromaticity, tristimulus
from lumenwatch.reliability._copula import Copula
from lumenwatch.reliability._light_history import HOURS, LightHistory, light_history
from lumenwatch.reliability._mechanisms import DriverHazard
from lumenwatch.reliability._stress import Acceleration, Conditions
from lumenwatch.reliability._system_model import Regime, SystemModel


class Spectrum(NamedTuple):
    """The spectral power of a new luminaire, as the chip's part and the phosphor's."""

    wavelength_nm: ArrayLike
    chip: ArrayLike
    phosphor: ArrayLike


@dataclass(frozen=True)
class RegimeLife:
    """`median_h` has each modelled mechanism; it is infinite where the limit is never met."""

    share: float
    tj_c: float  # when new
    median_h: Mapping[str, float]
    hours: Floats = field(repr=False)
    maintenance: Mapping[str, Floats] = field(repr=False)  # chip, phosphor, optics and flux


@dataclass(frozen=True)
class SystemLife:
    """Reliability of a fleet spread over regimes by their shares."""

    regimes: Mapping[str, RegimeLife]
    copula: Copula
    warnings: tuple[str, ...]
    _spread: Mapping[str, float] = field(repr=False)

    def partial(self, hours: ArrayLike) -> dict[str, Floats]:
        """The share surviving each mechanism alone: flux, colour, pulsation and driver."""
        regimes = list(self.regimes.values())
        means = self._mean([self._partial_in(each, hours) for each in regimes])
        return dict(zip(regimes[0].median_h, means, strict=True))

    def reliability(self, hours: ArrayLike) -> Floats:
        """The share surviving every mechanism."""
        regimes = self.regimes.values()
        return self._mean([self.copula.joint(self._partial_in(each, hours)) for each in regimes])

    def limiting(self, hours: float) -> str | None:
        """The mechanism that the fewest units survive to `hours`; None while all survive all."""
        partial = {name: float(share) for name, share in self.partial(hours).items()}
        weakest = min(partial, key=partial.__getitem__)
        return weakest if partial[weakest] < 1 - 1e-12 else None

    def life_h(self, failed_share: float) -> float:
        """The age by which a share has failed; infinite beyond ten million hours."""
        from scipy.optimize import brentq

        surviving = 1 - between("failed_share", failed_share, 0, 1)
        if self.reliability(HOURS[-1]) > surviving:
            return math.inf
        return float(brentq(lambda hours: self.reliability(hours) - surviving, 0, HOURS[-1]))

    def _mean(self, by_regime: list[Floats]) -> Floats:
        shares = [each.share for each in self.regimes.values()]
        return np.asarray(np.minimum(np.average(by_regime, axis=0, weights=shares), 1))

    def _partial_in(self, regime: RegimeLife, hours: ArrayLike) -> Floats:
        ages_h = times("hours", hours)
        return np.array([self._surviving(*each, ages_h) for each in regime.median_h.items()])

    def _surviving(self, mechanism: str, median_h: float, ages_h: Floats) -> Floats:
        from scipy.special import ndtr

        if mechanism == "driver":
            return np.asarray(np.exp(-math.log(2) * ages_h / median_h))
        with np.errstate(divide="ignore"):
            return np.asarray(ndtr(-np.log(ages_h / median_h) / self._spread[mechanism]))


def predict_system(
    model: SystemModel, spectrum: Spectrum | None = None, copula: Copula | None = None
) -> SystemLife:
    """Age the model in each of its regimes.

    Flux, colour and pulsation lives are log-normal about the age at which the model meets the
    limit; the driver's is exponential. Colour needs a `spectrum`. Without a `copula` the
    mechanisms are independent.
    """
    total = sum(each.share for each in model.regime)
    regimes = {}
    for regime in model.regime:
        try:
            regimes[regime.name] = _regime_life(model, regime, regime.share / total, spectrum)
        except InputError as error:
            raise InputError(f"regime {regime.name}: {error}") from None
    copula = copula or Copula()
    warnings = (*_omissions(model, spectrum), *copula.warnings)
    return SystemLife(regimes, copula, warnings, model.spread.model_dump())


def _regime_life(
    model: SystemModel, regime: Regime, share: float, spectrum: Spectrum | None
) -> RegimeLife:
    light = light_history(model, regime)
    median_h = {}
    if model.chip or model.phosphor or model.optics:
        median_h["flux"] = _crossing_h(1 - light.flux, 1 - model.limits.flux_min_pct / 100)
    if model.phosphor and spectrum:
        shift = _colour_shift(light, spectrum)
        median_h["colour"] = _crossing_h(shift, model.limits.colour_shift_max)
    if regime.tc_c is not None:
        median_h |= _driver_medians_h(model, regime, regime.tc_c)
    parts = {name: getattr(light, name) for name in ("chip", "phosphor", "optics", "flux")}
    return RegimeLife(share, light.tj_c, median_h, HOURS.copy(), parts)


def _driver_medians_h(model: SystemModel, regime: Regime, tc_c: float) -> dict[str, float]:
    median_h = {}
    if pulsation := model.pulsation:
        law = Acceleration(Conditions(pulsation.reference_temp_c), pulsation.ea_ev)
        rise_pp_per_h = pulsation.rise_pp_per_kh / 1000 * law.factor(Conditions(tc_c))
        median_h["pulsation"] = model.limits.pulsation_rise_pp / rise_pp_per_h
    if model.driver:
        hazard = DriverHazard(**model.driver.model_dump())
        rate_per_h = hazard.rate_per_h(tc_c, regime.ripple_v, regime.rh_pct)
        median_h["driver"] = math.log(2) / rate_per_h if rate_per_h else math.inf
    return median_h


def _colour_shift(light: LightHistory, spectrum: Spectrum) -> Floats:
    """The chip and the optics dim every wavelength alike; the phosphor dims only its own part."""
    chip = tristimulus(spectrum.wavelength_nm, spectrum.chip)
    phosphor = tristimulus(spectrum.wavelength_nm, spectrum.phosphor)
    points = [Chromaticity.from_tristimulus(chip + left * phosphor) for left in light.phosphor]
    return np.array([points[0].shift(each) for each in points])


def _crossing_h(rising: Floats, limit: float) -> float:
    after = int(np.argmax(rising >= limit))
    if not after:
        return math.inf
    return float(np.interp(limit, rising[after - 1 : after + 1], HOURS[after - 1 : after + 1]))


def _omissions(model: SystemModel, spectrum: Spectrum | None) -> list[str]:
    modelled = {
        "flux": model.chip or model.phosphor or model.optics,
        "colour": model.phosphor and spectrum,
        "pulsation": model.pulsation,
        "driver": model.driver,
    }
    omissions = []
    if absent := [name for name, given in modelled.items() if not given]:
        omissions.append(f"not modelled, so taken never to fail: {', '.join(absent)}")
    if model.thermal is None and (model.chip or model.phosphor):
        omissions.append("there is no thermal network, so the junction is taken to be at ambient")
    return omissions
