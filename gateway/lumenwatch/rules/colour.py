"""How far a white lies from the Planckian locus."""

import numpy as np

from lumenwatch.rules.columns import Column

# Ohno's polar form of Duv (LEUKOS 10:1, 2014), from memory; a test holds it to the locus.
_POLE_U, _POLE_V = 0.292, 0.24  # CIE 1960
_LOCUS = (-0.00616793, 0.0893944, -0.5179722, 1.5317403, -2.4243787, 1.925865, -0.471106)


def duv(u_prime: Column, v_prime: Column) -> Column:
    du, dv = u_prime - _POLE_U, v_prime * 2 / 3 - _POLE_V
    return np.hypot(du, dv) - np.polyval(_LOCUS, np.arctan2(dv, du))
