"""`life mttf`: GB/T 36362, with the seven sections that its clause 9 asks of a report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.life import weibull
from lumenwatch.life.analysis import Analysis, Figure, Plot, Section, Series, hours
from lumenwatch.life.lumen_life import HOURS_LABEL
from lumenwatch.life.reading.lives import Plan, read_lives
from lumenwatch.reliability import LifeData, Mttf, Weibull, WeibullFit, estimate_mttf, fit_weibull

_USUAL_CONFIDENCES = (0.6, 0.9)
_WEIBULL_CONFIDENCE = 0.9
_CRITERIA = (
    "By clause 5 a unit has failed when its flux is below the stated value, its light is visibly "
    "uneven, it flickers or lights intermittently, or it is dark."
)
_METHOD = (
    "GB/T 36362-2018: a time-terminated test at a constant failure rate. T* is the time that all "
    "units ran, and r the number of failures. The MTTF is T*/r, or 3 T* when none failed (8.1). "
    "Its lower bound at confidence p is 2 T* / χ²p(2r + 2) (8.2). Failures found at an inspection "
    "are spread evenly over the interval before it (6).",
    "The rate is taken as constant if χ² = 2 Σ ln(T*/Tk), where Tk is the time that all units had "
    "run at the k-th failure, lies between the 5 % and 95 % points of χ²(2r) (7).",
)


@dataclass(frozen=True)
class Description:
    """What only the tester knows."""

    samples: str | None
    conditions: str | None
    instruments: str | None


def analyse(
    path: Path, options: TableOptions, plan: Plan, confidence: float | None, told: Description
) -> Analysis:
    lives, source = read_lives(path, options, plan)
    mttf = estimate_mttf(lives)
    confidences = sorted({*_USUAL_CONFIDENCES, confidence or _USUAL_CONFIDENCES[0]})
    instead = _weibull_instead(lives, mttf)
    sections = [
        *_described(lives, told),
        Section("Method", text=_METHOD, report_only=True),
        _validity(mttf),
        _processing(lives, mttf, instead),
        _conclusion(lives, mttf, confidences, instead),
    ]
    data = _data(mttf, confidences) | {"units": lives.units}
    data["weibull"] = instead and weibull.fit_data(instead, _WEIBULL_CONFIDENCE)
    return Analysis("Mean time to failure by GB/T 36362", data, sections, [source], numbered=True)


def _weibull_instead(lives: LifeData, mttf: Mttf) -> WeibullFit | None:
    try:
        return fit_weibull(lives) if mttf.exponential is False else None
    except InputError:  # too few failures, or all at one age: the rejection stands alone
        return None


def _data(mttf: Mttf, confidences: list[float]) -> dict[str, Any]:
    return {
        "total_time_h": mttf.total_time_h,
        "failures": mttf.failures,
        "mttf_h": mttf.mttf_h,
        **{f"lower_{100 * each:g}_h": mttf.lower_h(each) for each in confidences},
        "chi2": mttf.chi2,
        "chi2_range": mttf.chi2_range,
        "exponential": mttf.exponential,
        "valid": not mttf.warnings,
    }


def _described(lives: LifeData, told: Description) -> list[Section]:
    def section(title: str, text: str | None, *more: str, figure: Figure | None = None) -> Section:
        figures = [figure] if figure else []
        return Section(
            title, figures, text=[text or "No description was given.", *more], report_only=True
        )

    duration = Figure("Longest time on test", hours(lives.hours.max()))
    return [
        section("Samples", told.samples, figure=Figure("Units", f"{lives.units:,}")),
        section("Conditions and failure criteria", told.conditions, _CRITERIA, figure=duration),
        section("Instruments", told.instruments),
    ]


def _validity(mttf: Mttf) -> Section:
    return Section("Validity", [_constant_rate(mttf)], warnings=mttf.warnings, report_only=True)


def _constant_rate(mttf: Mttf) -> Figure:
    if mttf.chi2_range is None:
        return Figure("Constant failure rate", "not tested", "nothing failed")
    low, high = mttf.chi2_range
    verdict, where = ("accepted", "within") if mttf.exponential else ("rejected", "outside")
    evidence = f"χ² = {mttf.chi2:,.3f}, {where} {low:,.3f} to {high:,.3f}"
    return Figure("Constant failure rate", verdict, evidence)


def _processing(lives: LifeData, mttf: Mttf, instead: WeibullFit | None) -> Section:
    return Section(
        "Data processing",
        [
            Figure("Total time, T*", hours(mttf.total_time_h)),
            Figure("Failures, r", f"{mttf.failures:,}"),
        ],
        weibull.lives_grid(lives),
        plot=lambda: _plot(lives, mttf, instead),
        report_only=True,
    )


def _conclusion(
    lives: LifeData, mttf: Mttf, confidences: list[float], instead: WeibullFit | None
) -> Section:
    doubt = "does not apply" if mttf.exponential is False else ""
    basis = f"{'T*/r' if mttf.failures else '3 T*'}, with T* = {hours(mttf.total_time_h)}"
    figures = [
        Figure("MTTF", hours(mttf.mttf_h), doubt or basis),
        *(
            Figure(f"At {100 * each:g} % confidence", f"≥ {hours(mttf.lower_h(each))}", doubt)
            for each in confidences
        ),
        _constant_rate(mttf),
        Figure("Units", weibull.census(lives)),
    ]
    warnings = mttf.warnings
    if instead:
        fitted = weibull.figures(instead, lives, _WEIBULL_CONFIDENCE)
        figures += [each._replace(label=f"Weibull: {each.label}") for each in fitted]
        warnings += instead.warnings
    return Section("Conclusion", figures, warnings=warnings)


def _plot(lives: LifeData, mttf: Mttf, instead: WeibullFit | None) -> Plot:
    failures_h, surviving = lives.survival()
    ages_h, seen = np.linspace(0, lives.hours.max(), 100), np.append(1, surviving)
    models = {
        "At the MTTF": Weibull(1, mttf.mttf_h),
        "At its 90 % bound": Weibull(1, mttf.lower_h(0.9)),
    }
    if instead:
        models["Weibull fit"] = instead
    steps_h = np.concatenate([[0], failures_h, ages_h[-1:]])
    series = [Series("Observed", steps_h, 100 * np.append(seen, seen[-1]), "steps")]
    for group, (name, model) in enumerate(models.items(), 1):
        series.append(Series(name, ages_h, 100 * model.reliability(ages_h), "dashed", group))
    caption = "The share of units still working, observed (Kaplan-Meier) and modelled."
    return Plot(caption, HOURS_LABEL, "Working, %", series)
