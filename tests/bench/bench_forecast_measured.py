"""Forecasts of flux, scored on measured LM-80 series; see tests/support/measured_series.py.

Each product is scored with the candidate priors that do best on the other products.
"""

import sys
from itertools import product
from unittest import mock

import numpy as np

from lumenwatch.forecast import priors
from tests.support.measured_series import TABLE, Score, exponential_life, forecast_lives, load

CANDIDATES = {"settling_sd": (0, 1, 2), "turn_sd": (0.3, 0.6, 0.9), "hastening": (0, 0.45, 0.9)}
DATA_SHEETS_H = (50_000, 100_000)  # their L70


def lives_with(series, **changes):
    """By series, data sheet and percentile."""
    with mock.patch.object(priors, "FLUX", priors.FLUX._replace(**changes)):
        return np.array([[forecast_lives(each, h) for h in DATA_SHEETS_H] for each in series])


def loss(lives):
    """The pinball loss of the three percentiles, on the logarithm of life."""
    misses, shares = -np.log(lives), np.array([0.05, 0.5, 0.95])
    return np.mean(np.maximum(shares * misses, (shares - 1) * misses) / (shares * (1 - shares)))


def demerit(lives):
    """Intervals must cover what they claim to. Of those that do, the sharpest are best."""
    return max(0, 0.9 - Score.of(lives.reshape(-1, 3)).coverage), loss(lives)


def cross_validated(series):
    grid = [dict(zip(CANDIDATES, each, strict=True)) for each in product(*CANDIDATES.values())]
    tried = [lives_with(series, **each) for each in grid]
    products, held_out = np.array([each.product for each in series]), np.empty_like(tried[0])
    for name in sorted(set(products)):
        best = min(range(len(grid)), key=lambda n: demerit(tried[n][products != name]))
        held_out[products == name] = tried[best][products == name]
        print(f"  without {name}: {grid[best]}")
    return held_out


def main():
    if not TABLE.exists():
        return print("Skipped: LUMENWATCH_LM80_MEANS names no table of measured series.")
    series, missed = load(), []
    exponential = np.median([abs(exponential_life(each) - 1) for each in series])
    print(f"{len(series)} measured series; an exponential fit errs by {exponential:.1%}")
    for name, lives in {"held out": cross_validated(series), "shipped": lives_with(series)}.items():
        for column, l70_h in enumerate(DATA_SHEETS_H):
            score = Score.of(lives[:, column])
            figures = ", ".join(f"{key} {value:.1%}" for key, value in score._asdict().items())
            print(f"{name}, data sheet of {l70_h:,} h: {figures}")
            if score.coverage < 0.85 or score.error >= exponential:
                missed.append(f"{name} with {l70_h:,} h")
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
