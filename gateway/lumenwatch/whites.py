"""The nominal whites, and the MacAdam step in which a colour's distance from one is counted.

The STO takes its ellipses from another standard, which was not at hand. All figures are recalled.
"""

from math import hypot

MACADAM_STEP = 0.0011  # in u′v′; the true ellipses are not quite circles there

_CENTRES_XY = {  # IEC 60081
    2700: (0.463, 0.420),
    3000: (0.440, 0.403),
    3500: (0.409, 0.394),
    4000: (0.380, 0.380),
    5000: (0.346, 0.359),
    6500: (0.313, 0.337),
}
_ON_LOCUS_BELOW_K = 2870


def centre(cct_k: float) -> tuple[float, float]:
    """As u′ and v′. Other whites lie off the Planckian locus by the Duv of ANSI C78.377."""
    if xy := _CENTRES_XY.get(round(cct_k)):
        scale = 3 - 2 * xy[0] + 12 * xy[1]
        return 4 * xy[0] / scale, 9 * xy[1] / scale
    (u, v), (warmer_u, warmer_v) = _planckian(cct_k), _planckian(cct_k - 1)
    duv = 57_700 / cct_k**2 - 44.6 / cct_k + 0.00854 if cct_k >= _ON_LOCUS_BELOW_K else 0
    off = duv / hypot(warmer_u - u, warmer_v - v)
    return u - off * (warmer_v - v), 1.5 * (v + off * (warmer_u - u))


def _planckian(k: float) -> tuple[float, float]:
    """In CIE 1960, by Krystek (1985), from 1,000 to 15,000 K."""
    u = 0.860117757 + 1.54118254e-4 * k + 1.28641212e-7 * k**2
    v = 0.317398726 + 4.22806245e-5 * k + 4.20481691e-8 * k**2
    return (
        u / (1 + 8.42420235e-4 * k + 7.08145163e-7 * k**2),
        v / (1 - 2.89741816e-5 * k + 1.61456053e-7 * k**2),
    )
