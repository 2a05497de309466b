"""`life weibull`: a Weibull distribution fitted to a life table."""

from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.files import TableOptions
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Plot,
    Section,
    Series,
    amount,
    hours,
    inputs,
    method,
)
from lumenwatch.life.lumen_life import HOURS_LABEL
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.lives import Plan, read_lives
from lumenwatch.reliability import LifeData, WeibullFit, fit_weibull

_LIVES = {"b10_h": ("B10 life", 0.1), "median_h": ("Median life", 0.5)}
_METHOD = method(
    "R(t) = exp(−(t / scale)^shape), fitted by maximum likelihood to exact failure times, failures "
    "found between two inspections, and units still running. Intervals are two-sided, from the "
    "observed information on the log scale; with few failures they are too narrow.",
    "The points are Kaplan-Meier estimates, each halfway up its step. If they bend away from the "
    "line, more than one mechanism is at work, and the fit should not be carried past the data.",
)


def analyse(path: Path, options: TableOptions, plan: Plan, confidence: float) -> Analysis:
    lives, source = read_lives(path, options, plan)
    with blaming(path):
        fit = fit_weibull(lives)
    result = Section(
        "Weibull fit",
        [*figures(fit, lives, confidence), Figure("Units", census(lives))],
        warnings=fit.warnings,
        text=[_trend(fit, confidence)],
        plot=lambda: _plot(fit, lives, confidence),
    )
    data = fit_data(fit, confidence) | {"units": lives.units, "failures": lives.failures}
    sections = [result, inputs(grid=lives_grid(lives)), _METHOD]
    return Analysis("Weibull analysis", data, sections, [source])


def fit_data(fit: WeibullFit, confidence: float) -> dict[str, Any]:
    return {
        "shape": fit.shape,
        "scale_h": fit.scale_h,
        "mean_h": fit.mean_h,
        **{key: fit.life_h(share) for key, (_, share) in _LIVES.items()},
        "confidence": confidence,
        "shape_interval": fit.shape_interval(confidence),
        "scale_interval_h": fit.scale_interval_h(confidence),
        "b10_interval_h": fit.life_interval_h(0.1, confidence),
    }


def figures(fit: WeibullFit, lives: LifeData, confidence: float) -> list[Figure]:
    def span(low: float, high: float) -> str:
        return f"{100 * confidence:g} % interval {amount(low)} to {amount(high)}"

    def life(label: str, life_h: float, interval_h: tuple[float, float]) -> Figure:
        beyond = "; past the data" * bool(life_h > lives.hours.max())
        return Figure(label, hours(life_h), f"{span(*interval_h)} h{beyond}")

    return [
        Figure("Shape", f"{fit.shape:.4f}", span(*fit.shape_interval(confidence))),
        life("Scale", fit.scale_h, fit.scale_interval_h(confidence)),
        *(
            life(label, fit.life_h(share), fit.life_interval_h(share, confidence))
            for label, share in _LIVES.values()
        ),
        Figure(
            "Mean life", hours(fit.mean_h), "past the data" * bool(fit.mean_h > lives.hours.max())
        ),
    ]


def census(lives: LifeData) -> str:
    return f"{lives.units:,}, of which {lives.failures:,} failed"


def lives_grid(lives: LifeData) -> Grid:
    rows = []
    for at in np.argsort(lives.hours, kind="stable"):
        start_h, end_h = lives.last_good_h[at], lives.hours[at]
        when = f"{amount(start_h)} to {amount(end_h)}" if start_h < end_h else amount(end_h)
        rows.append([when, "failed" if lives.failed[at] else "running", f"{lives.count[at]:,.0f}"])
    return Grid(["Hours", "State", "Units"], rows)


def _trend(fit: WeibullFit, confidence: float) -> str:
    low, high = fit.shape_interval(confidence)
    if low > 1:
        return "The failure rate rises with age: the units wear out."
    if high < 1:
        return "The failure rate falls with age: these are early failures."
    return "The shape's interval includes 1, so the failure rate may be constant."


def _plot(fit: WeibullFit, lives: LifeData, confidence: float) -> Plot:
    ages_h, surviving = lives.survival()
    failed = 1 - (surviving + np.append(1, surviving[:-1])) / 2
    shares = np.geomspace(failed[0] / 2, min(2 * failed[-1], (1 + failed[-1]) / 2), 80)
    low_h, high_h = np.transpose([fit.life_interval_h(each, confidence) for each in shares])
    series = [
        Series("Failures", ages_h, 100 * failed, "points"),
        Series("Fit", [fit.life_h(each) for each in shares], 100 * shares, "line", 1),
        Series(f"{100 * confidence:g} % interval", low_h, 100 * shares, "dashed", 1),
        Series("", high_h, 100 * shares, "dashed", 1),
    ]
    caption = "On these axes a Weibull distribution is a straight line."
    return Plot(caption, HOURS_LABEL, "Failed, %", series, "weibull")
