"""`life parts`: parts-stress prediction of a circuit against junction temperature."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.life.analysis import (
    Analysis,
    Grid,
    Plot,
    Section,
    Series,
    hours,
    inputs,
    method,
    percent,
)
from lumenwatch.life.lumen_life import HOURS_LABEL
from lumenwatch.life.reading.rates import NamedPart, read_parts
from lumenwatch.reliability import Weibull, junction_factor

_LIMIT = "These are sudden failures at a constant rate. Wear-out is not included."
_METHOD = method(
    "Each part fails at λ = λ0 · ΠK, its handbook rate times its stress factors. Diodes and LEDs "
    "also take Kt = exp(3091 (1/298 − 1/(273 + Tj))). Any failure fails the circuit, so Λ = Σ n λ, "
    "the MTTF is 1/Λ, and the share still working is exp(−Λt)."
)


def analyse(
    path: Path, options: TableOptions, temps_c: Sequence[float], until_h: float
) -> Analysis:
    parts, source = read_parts(path, options)
    temps_c = sorted(set(temps_c))
    if sum(each.part.rate_per_h(temps_c[0]) for each in parts) < 1e-30:
        raise InputError(f"{path}: no part has a failure rate above 0")
    results = [_at(parts, tj_c, until_h) for tj_c in temps_c]
    sections = [
        Section(
            "The circuit",
            grid=_results_grid(results, until_h),
            text=[_LIMIT],
            plot=lambda: _plot(results, until_h),
        ),
        Section("Each part's share of the failures", grid=_shares_grid(results)),
        inputs(grid=_inputs_grid(parts)),
        _METHOD,
    ]
    data = {"hours": until_h, "temperatures": results}
    return Analysis("Parts-stress prediction", data, sections, [source])


def _at(parts: list[NamedPart], tj_c: float, until_h: float) -> dict[str, Any]:
    rates = [{"part": name, "rate_per_h": part.rate_per_h(tj_c)} for name, part in parts]
    rate_per_h = sum(each.part.rate_per_h(tj_c) for each in parts)
    return {
        "tj_c": tj_c,
        "kt": junction_factor(tj_c),
        "rate_per_h": rate_per_h,
        "mttf_h": 1 / rate_per_h,
        "reliability": float(Weibull(1, 1 / rate_per_h).reliability(until_h)),
        "parts": rates,
    }


def _results_grid(results: list[dict[str, Any]], until_h: float) -> Grid:
    rows = [
        [
            f"{each['tj_c']:g} °C",
            f"{each['kt']:.4f}",
            f"{each['rate_per_h'] * 1e6:.6g}",
            hours(each["mttf_h"]),
            percent(each["reliability"]),
        ]
        for each in results
    ]
    return Grid(["Tj", "Kt", "Λ, per million h", "MTTF", f"Working at {hours(until_h)}"], rows)


def _shares_grid(results: list[dict[str, Any]]) -> Grid:
    rows = [
        [
            part["part"],
            *(percent(at["parts"][i]["rate_per_h"] / at["rate_per_h"]) for at in results),
        ]
        for i, part in enumerate(results[0]["parts"])
    ]
    return Grid(["Part", *(f"{each['tj_c']:g} °C" for each in results)], rows)


def _inputs_grid(parts: list[NamedPart]) -> Grid:
    rows = [
        [name, str(p.count), f"{p.base_rate_per_h * 1e6:g}", f"{p.factor:g}", "yes" * p.junction]
        for name, p in parts
    ]
    return Grid(["Part", "n", "λ0, per million h", "ΠK", "Takes Kt"], rows)


def _plot(results: list[dict[str, Any]], until_h: float) -> Plot:
    ages_h = np.linspace(0, until_h, 100)
    series = [
        Series(
            f"Tj {at['tj_c']:g} °C",
            ages_h,
            100 * Weibull(1, at["mttf_h"]).reliability(ages_h),
            "line",
            i,
        )
        for i, at in enumerate(results)
    ]
    return Plot("The share of circuits still working.", HOURS_LABEL, "Working, %", series)
