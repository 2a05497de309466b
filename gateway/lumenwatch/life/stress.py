"""`life stress`: fit the reduced-time model to tests under several stresses."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Plot,
    Section,
    Series,
    hours,
    inputs,
    method,
)
from lumenwatch.life.choices import Readings
from lumenwatch.life.lumen_life import FLUX_LABEL
from lumenwatch.life.profile_out import ProfileFile
from lumenwatch.life.reading.common import blaming
from lumenwatch.life.reading.lumen import LumenTest, describe, read_lumen_tests
from lumenwatch.life.reading.lumen_headers import STRESS_COLUMNS
from lumenwatch.reliability import Conditions, StressFit, StressTest, fit_stress

_PARAMETERS = {"ea_ev": "Ea, eV", "p": "p, current", "q": "q, humidity", "r": "r, UV"}
_METHOD = method(
    "After Kuzmenko (doi:10.22213/2413-1172-2025-4-12-21). Every regime follows one curve, Φ = B "
    "exp(−(Λt/τ)^β), where Λ = exp(Ea/k (1/Tref − 1/T)) (I/I0)^p (RH/RH0)^q (UV/UV0)^r. The paper "
    "prints a minus in the exponent, by which heat would slow ageing; a plus is used.",
    "The log of each regime's rate is regressed on the factors, and all parameters are then "
    "refined together by least squares. Errors are root mean squares of the mean flux, in "
    "percentage points (pp). The left-out error is that of a regime predicted from the others "
    "alone.",
)


@dataclass(frozen=True)
class Request:
    path: Path
    options: TableOptions
    readings: Readings | None
    ts_c: float | None  # the reference; what is not given is the profile's, or the first regime's
    current_ma: float | None
    rh_pct: float | None
    uv: float | None
    rth_k_per_w: float | None  # given, the table's temperatures are the junction's
    profile_out: Path | None


def analyse(request: Request) -> Analysis:
    read, source = read_lumen_tests(request.path, request.options, request.readings, STRESS_COLUMNS)
    tests = _by_name(read)
    profile = ProfileFile(request.profile_out) if request.profile_out else None
    rise_k = _junction_rise_k(profile, request.rth_k_per_w)
    reference = _reference(next(iter(tests.values())).conditions, request, profile, rise_k)
    with blaming(request.path):
        fit = fit_stress(tests, reference)
    regimes = [_regime_data(name, test, fit) for name, test in tests.items()]
    reach_h = max(each["reduced_duration_h"] for each in regimes)
    sections = [
        Section("Stress model", _figures(fit, reach_h), warnings=fit.warnings),
        Section("Regimes", grid=_regimes_grid(regimes), plot=lambda: _plot(read, tests, fit)),
        inputs(grid=_inputs_grid(read)),
        _METHOD,
    ]
    if profile:
        sections.append(_write_profile(profile, fit, rise_k, request.rth_k_per_w))
    return Analysis("Reduced-time stress model", _data(fit, regimes), sections, [source])


def _by_name(read: list[LumenTest]) -> dict[str, StressTest]:
    tests = {}
    for test in read:
        with blaming(test.place):
            if test.ts_c is None:
                raise InputError("no column ts_c; name it with --column ts_c=HEADER")
            if test.name in tests:
                raise InputError("the regime's conditions change from row to row")
            conditions = Conditions(test.ts_c, test.current_ma, test.rh_pct, test.uv)
        tests[test.name] = StressTest(conditions, test.hours, test.readings)
    return tests


def _junction_rise_k(profile: ProfileFile | None, rth_k_per_w: float | None) -> float:
    if rth_k_per_w is None:
        return 0
    power_w = profile.number("driver", "power_w") if profile else None
    if power_w is None:
        raise InputError("--rth-k-per-w needs --profile-out, a profile that has driver.power_w")
    return rth_k_per_w * power_w


def _reference(
    first: Conditions, request: Request, profile: ProfileFile | None, rise_k: float
) -> Conditions:
    ts_c, current_ma = request.ts_c, request.current_ma
    if profile:
        ts_c, current_ma = profile.operating_point(ts_c, current_ma)
    given = {"current_ma": current_ma, "rh_pct": request.rh_pct, "uv": request.uv}
    given["temp_c"] = None if ts_c is None else ts_c + rise_k
    stated: dict[str, Any] = {name: level for name, level in given.items() if level is not None}
    with blaming("the reference"):
        return replace(first, **stated)


def _regime_data(name: str, test: StressTest, fit: StressFit) -> dict[str, Any]:
    factor = fit.acceleration.factor(test.conditions)
    return {
        "name": name,
        **asdict(test.conditions),
        "acceleration": factor,
        "reduced_duration_h": factor * float(np.max(test.hours)),
        "l70_h": fit.curve.life_h(70) / factor,
        "error_pp": fit.error_pp[name],
        "left_out_error_pp": fit.left_out_error_pp.get(name),
    }


def _data(fit: StressFit, regimes: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        **asdict(fit.acceleration),
        **asdict(fit.curve),
        "l70_h": fit.curve.life_h(70),
        "standard_errors": fit.standard_errors,
        "unidentified": fit.unidentified,
        "regimes": regimes,
    }


def _figures(fit: StressFit, reach_h: float) -> list[Figure]:
    figures = [
        Figure(label, f"{getattr(fit.acceleration, name):.3f}", f"± {error:.3f}, standard error")
        if (error := fit.standard_errors.get(name)) is not None
        else Figure(label, "0", "not identified by these tests")
        for name, label in _PARAMETERS.items()
    ]
    life_h, at = fit.curve.life_h(70), fit.acceleration.reference
    beyond = f"; extrapolated, as the tests reach {hours(reach_h)}" * (life_h > reach_h)
    return [
        *figures,
        Figure("τ", hours(fit.curve.tau_h)),
        Figure("β", f"{fit.curve.beta:.3f}"),
        Figure("B", f"{fit.curve.b:.4f}"),
        Figure("Reference", describe(at.temp_c, at.current_ma, at.rh_pct, at.uv)),
        Figure("L70", hours(life_h), f"at the reference{beyond}"),
    ]


def _regimes_grid(regimes: list[dict[str, Any]]) -> Grid:
    rows = [
        [each["name"], f"{each['acceleration']:.4g}", hours(each["l70_h"])]
        + [
            "–" if each[key] is None else f"{each[key]:.2f}"
            for key in ("error_pp", "left_out_error_pp")
        ]
        for each in regimes
    ]
    return Grid(["Regime", "Λ", "L70", "Error, pp", "Left-out error, pp"], rows)


def _inputs_grid(read: list[LumenTest]) -> Grid:
    rows = [
        [test.name, test.conditions, f"{len(test.readings):,}", hours(test.hours[-1])]
        for test in read
    ]
    return Grid(["Regime", "Conditions", "Units", "Duration"], rows)


def _plot(read: list[LumenTest], tests: dict[str, StressTest], fit: StressFit) -> Plot:
    series = []
    for group, test in enumerate(read):
        reduced_h = fit.acceleration.factor(tests[test.name].conditions) * test.hours
        mean = np.nanmean(test.readings / test.readings[:, :1], axis=0)
        series.append(Series(test.name, reduced_h, 100 * mean, "points", group))
    ages_h = np.linspace(0, max(np.max(each.x) for each in series), 200)
    curve = Series("Master curve", ages_h, 100 * fit.curve.maintenance(ages_h), "limit")
    caption = "If the model holds, the means of all regimes lie on one curve in reduced time."
    return Plot(caption, "Reduced time, h", FLUX_LABEL, [curve, *series])


def _write_profile(
    profile: ProfileFile, fit: StressFit, rise_k: float, rth_k_per_w: float | None
) -> Section:
    at = fit.acceleration.reference
    if at.current_ma is None:
        raise InputError(f"{profile.path} was not written: give the LEDs' --current-ma")
    model = {name: getattr(fit.acceleration, name) for name in _PARAMETERS} | asdict(fit.curve)
    model |= {"reference_rh_pct": at.rh_pct, "reference_uv": at.uv, "rth_k_per_w": rth_k_per_w}
    ts_c = at.temp_c - rise_k
    profile.write(ts_c, at.current_ma, stress=model)
    point = describe(ts_c, at.current_ma, at.rh_pct, at.uv)
    return profile.written(
        f"Nodes will age by [led.stress]. What they do not measure is taken as {point}."
    )
