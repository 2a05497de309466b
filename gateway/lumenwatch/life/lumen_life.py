"""How `rate`, `tm21` and `tm28` show a decay and the life that follows from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lumenwatch.life.analysis import Figure, Grid, Plot, Series, hours
from lumenwatch.reliability import Decay, LumenFit

HOURS_LABEL = "Operating time, h"
FLUX_LABEL = "Flux, % of initial"


def decay_data(decay: Decay, lp_pct: float) -> dict[str, Any]:
    l70, lp = decay.life(70), decay.life(lp_pct)
    return {
        "alpha": decay.alpha,
        "b": decay.b,
        "l70_calculated_h": l70.calculated_h,
        "l70_reported_h": l70.reported_h,
        "lp_pct": lp_pct,
        "lp_calculated_h": lp.calculated_h,
        "lp_reported_h": lp.reported_h,
        "limited_by": lp.limited_by,
        "horizon_h": decay.horizon_h,
        "valid": not decay.warnings,
    }


def no_decay_data(lp_pct: float) -> dict[str, Any]:
    """The same keys, where there is no one decay to give."""
    return dict.fromkeys(decay_data(Decay(0, 1, 1), lp_pct)) | {"lp_pct": lp_pct}


def fit_data(fit: LumenFit, lp_pct: float) -> dict[str, Any]:
    test = {"units": fit.units, "duration_h": fit.duration_h, "fitted_from_h": fit.fitted_from_h}
    return decay_data(fit, lp_pct) | test | {"warnings": fit.warnings}


def reported(decay: Decay, lp_pct: float) -> str:
    life = decay.life(lp_pct)
    return "> " * (life.limited_by == "test duration") + hours(life.reported_h)


def decay_figures(decay: Decay, lp_pct: float, standard: str) -> list[Figure]:
    life = decay.life(lp_pct)
    outside = f"; not a {standard} result" if decay.warnings else ""
    beyond = "past the horizon, so not to be claimed" if life.limited_by == "test duration" else ""
    if life.calculated_h is None:
        beyond = "the flux does not fall"
    return [
        Figure(
            f"L{lp_pct:g} reported",
            reported(decay, lp_pct),
            f"limited by {life.limited_by}{outside}",
        ),
        Figure(f"L{lp_pct:g} calculated", hours(life.calculated_h), beyond),
        Figure("Horizon", hours(decay.horizon_h)),
        Figure("α", f"{decay.alpha:.4e} /h"),
        Figure("B", f"{decay.b:.5f}"),
    ]


def tested(fit: LumenFit) -> str:
    return f"{fit.units:,} over {hours(fit.duration_h)}"


def means_grid(fits: Mapping[str, LumenFit]) -> Grid:
    """The mean flux at each age, with a column for each test."""
    means = [dict(zip(fit.hours, fit.mean, strict=True)) for fit in fits.values()]
    rows = [
        [hours(age_h), *(f"{100 * each[age_h]:.2f}" if age_h in each else "" for each in means)]
        for age_h in sorted(set().union(*means))
    ]
    return Grid(["Mean flux, % at", *fits], rows)


def decay_plot(decays: Mapping[str, Decay], lp_pct: float) -> Plot:
    series = []
    for group, (name, decay) in enumerate(decays.items()):
        start_h = decay.fitted_from_h if isinstance(decay, LumenFit) else 0
        ages_h = np.linspace(start_h, min(decay.horizon_h, 1e9), 100)
        flux_pct = 100 * decay.maintenance(ages_h)
        if isinstance(decay, LumenFit):
            series.append(Series(name, decay.hours, 100 * decay.mean, "points", group))
            series.append(Series("", ages_h, flux_pct, "line", group))
        else:
            series.append(Series(name, ages_h, flux_pct, "dashed", group))
    end_h = max(each.horizon_h for each in decays.values())
    series.append(Series(f"L{lp_pct:g}", [0, end_h], [lp_pct] * 2, "limit"))
    caption = "Points are the means of the units. Each line ends at its projection horizon."
    return Plot(caption, HOURS_LABEL, FLUX_LABEL, series)
