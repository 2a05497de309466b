"""Distances between colours. A colour is the complex number u′ + v′j, so `abs` gives Δu′v′."""

from typing import NamedTuple

import numpy as np

from lumenwatch.profile import LEAST_COLOUR_SHIFT, STANDARD_COLOUR_SHIFT
from lumenwatch.rules.columns import Column, Table
from lumenwatch.whites import MACADAM_STEP

# Ohno's polar form of Duv (LEUKOS 10:1, 2014), from memory; a test holds it to the locus.
_POLE_U, _POLE_V = 0.292, 0.24  # CIE 1960
_LOCUS = (-0.00616793, 0.0893944, -0.5179722, 1.5317403, -2.4243787, 1.925865, -0.471106)


class ColourStanding(NamedTuple):
    value: Column  # from the white or from new, whichever `is_from_nominal` says
    limit: Column
    is_from_nominal: Column
    off_nominal: Column
    shift_allowed: Column  # since new, in all; NaN without a nominal white


def point(table: Table, prefix: str = "") -> Column:
    return table[f"{prefix}u_prime"] + 1j * table[f"{prefix}v_prime"]


def duv(colour: Column) -> Column:
    """How far it lies from the Planckian locus."""
    du, dv = colour.real - _POLE_U, colour.imag * 2 / 3 - _POLE_V
    return np.hypot(du, dv) - np.polyval(_LOCUS, np.arctan2(dv, du))


def against_limits(shift: Column, drift: Column, start: Column, rows: Table) -> ColourStanding:
    """The colour began `start` away from its nominal white (NaN if that is not known), and has
    moved by `drift`, of which `shift` counts. A tightened limit on the shift holds as well."""
    radius, most = rows["nominal_radius"], rows["colour_shift_max"]
    own_limit = np.where(most < STANDARD_COLOUR_SHIFT, most, np.nan)
    off_nominal = np.abs(start + drift)
    is_from_nominal = ~np.isnan(off_nominal) & ((off_nominal >= radius) | ~(shift >= own_limit))
    shift_limit = np.where(np.isnan(radius), most, np.where(np.isnan(own_limit), radius, most))
    allowed = np.where(np.isnan(off_nominal), radius, _way_to_edge(start, drift, radius))
    return ColourStanding(
        np.where(is_from_nominal, off_nominal, shift),
        np.where(is_from_nominal, radius, shift_limit),
        is_from_nominal,
        off_nominal,
        np.where(np.isnan(radius), np.nan, np.fmin(own_limit, allowed)),
    )


def _way_to_edge(start: Column, drift: Column, radius: Column) -> Column:
    """In the direction of the drift. Under one step that may be noise, so the nearest edge."""
    outward = (start * drift.conjugate()).real / np.abs(drift)
    way = np.sqrt(outward**2 + radius**2 - np.abs(start) ** 2) - outward
    way = np.where(np.abs(drift) < MACADAM_STEP, radius - np.abs(start), way)
    return np.fmax(way, LEAST_COLOUR_SHIFT)
