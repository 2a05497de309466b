"""Chromaticity in the CIE 1976 u′v′ plane."""

import math
import warnings
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, all_within, same_length, within
from lumenwatch.whites import MACADAM_STEP


class Chromaticity(NamedTuple):
    u_prime: float
    v_prime: float

    @classmethod
    def from_xy(cls, x: float, y: float) -> Self:
        """From CIE 1931 x and y."""
        if within("x", x, 0, 1) + within("y", y, 0, 1) > 1:
            raise InputError(f"x + y cannot be more than 1, but is {x + y:g}")
        return cls(*_u_v(x, y, 1 - x - y))

    @classmethod
    def from_spectrum(cls, wavelength_nm: ArrayLike, power: ArrayLike) -> Self:
        """From spectral power per nanometre, in any unit, by the CIE 1931 2° observer."""
        return cls.from_tristimulus(tristimulus(wavelength_nm, power))

    @classmethod
    def from_tristimulus(cls, xyz: ArrayLike) -> Self:
        """From CIE 1931 X, Y and Z."""
        x, y, z = all_within("X, Y and Z", xyz, -1e300, 1e300).tolist()
        if y <= 0 or x + 15 * y + 3 * z <= 0:
            raise InputError("there is no visible light")
        return cls(*_u_v(x, y, z))

    def shift(self, other: "Chromaticity") -> float:
        """Δu′v′."""
        return math.dist(self, other)

    def macadam_steps(self, other: "Chromaticity") -> float:
        """The distance in MacAdam steps, each taken as 0.0011 in u′v′."""
        return self.shift(other) / MACADAM_STEP


def tristimulus(wavelength_nm: ArrayLike, power: ArrayLike) -> Floats:
    measured_nm = all_within("wavelength_nm", wavelength_nm, 100, 3000)
    measured = all_within("power", power, -1e100, 1e100)  # dark noise dips below 0
    same_length(wavelength_nm=measured_nm, power=measured)
    order = np.argsort(measured_nm)
    if len(order) < 2 or np.any(np.diff(measured_nm[order]) == 0):
        raise InputError("a spectrum needs at least two wavelengths, each once")
    observer_nm, matching = _observer()
    resampled = np.interp(observer_nm, measured_nm[order], measured[order], left=0, right=0)
    return np.asarray(resampled @ matching)


def _u_v(x: float, y: float, z: float) -> tuple[float, float]:
    scale = x + 15 * y + 3 * z
    return 4 * x / scale, 9 * y / scale


@cache
def _observer() -> tuple[Floats, Floats]:
    # On import, colour-science changes numpy's print options and the warning filters.
    with warnings.catch_warnings(), np.printoptions():
        warnings.simplefilter("ignore")
        from colour.colorimetry import MSDS_CMFS

        observer = MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
        return np.array(observer.wavelengths), np.array(observer.values)
