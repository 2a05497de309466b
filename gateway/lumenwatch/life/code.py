"""`life code`: form or explain a light code, and count MacAdam steps."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.life.analysis import Analysis, Figure, Plot, Section, Series, inputs, method
from lumenwatch.life.reading.common import blaming
from lumenwatch.reliability import Chromaticity, LightCode
from lumenwatch.whites import MACADAM_STEP, centre

_TITLE = "Light code"
_AGED = "after a quarter of the rated life, or 6,000 h if that is sooner"
_METHOD = method(
    "STO.69159079-03 (5.3.3). The code gives the class of Ra, the CCT in hundreds of kelvins, a "
    "slash, the initial and the maintained colour's MacAdam steps from the nominal point (4 or 7), "
    f"and the class of the maintained flux. Maintained values are those {_AGED}. Tunable white has "
    "no code.",
    "Unless it is given, the nominal point is the CCT's centre in IEC 60081 or ANSI C78.377, as "
    f"recalled. One MacAdam step is taken as {MACADAM_STEP} in u′v′. The true ellipses are not "
    "quite circles there, so check a result close to 4 or 7 against the standard's ellipses.",
)


@dataclass(frozen=True)
class Measured:
    ra: float | None
    cct_k: float | None
    flux_pct: float | None
    steps: Mapping[str, float]  # initial and maintained, where given
    points: Mapping[str, tuple[float, float]]  # nominal, initial and maintained, where given
    is_uv: bool


def explain(text: str) -> Analysis:
    code = LightCode.parse(text)
    section = Section(str(code), meaning(code), plot=lambda: _plot({}))
    return Analysis(
        f"{_TITLE} {code}", _data(code), [section, inputs([Figure("Code", text)]), _METHOD]
    )


def form(measured: Measured) -> Analysis:
    points = {name: _point(name, *at, measured.is_uv) for name, at in measured.points.items()}
    if points and "nominal" not in points and measured.cct_k is not None:
        if not 1000 <= measured.cct_k <= 9900:
            raise InputError(f"--cct: {measured.cct_k:g} is not from 1000 to 9900")
        points["nominal"] = Chromaticity(*centre(round(measured.cct_k, -2)))
    steps = _steps(measured.steps, points)
    figures = [
        Figure(f"{when.title()} colour", f"{each:.2f} steps") for when, each in steps.items()
    ]
    if "nominal" in points.keys() - measured.points.keys():
        figures.append(
            Figure(
                "Nominal u′, v′",
                "{:.4f}, {:.4f}".format(*points["nominal"]),
                "by the CCT; --nominal gives another",
            )
        )
    sections = [Section("MacAdam steps from nominal", figures, plot=lambda: _plot(points))]
    data: dict[str, Any] = {"code": None}
    if code := _code(measured, steps):
        sections.insert(0, Section(str(code), meaning(code)))
        data = _data(code)
    data |= {f"measured_{when}_steps": each for when, each in steps.items()}
    given = {"Ra": measured.ra, "CCT, K": measured.cct_k, "Maintained flux, %": measured.flux_pct}
    stated = [Figure(label, f"{value:g}") for label, value in given.items() if value is not None]
    stated += [
        Figure(f"{name.title()} u′, v′", f"{u:.4f}, {v:.4f}") for name, (u, v) in points.items()
    ]
    return Analysis(f"{_TITLE} {code or 'steps'}", data, [*sections, inputs(stated), _METHOD])


def _point(name: str, first: float, second: float, is_uv: bool) -> Chromaticity:
    with blaming(f"--{name}"):
        if not (0 <= first <= 1 and 0 <= second <= 1):
            raise InputError("chromaticity coordinates are from 0 to 1")
        return Chromaticity(first, second) if is_uv else Chromaticity.from_xy(first, second)


def _steps(given: Mapping[str, float], points: Mapping[str, Chromaticity]) -> dict[str, float]:
    steps = dict(given)
    for when in [name for name in points if name != "nominal"]:
        if "nominal" not in points or when in given:
            raise InputError(f"--{when} needs --nominal or --cct, and replaces --{when}-steps")
        steps[when] = points[when].macadam_steps(points["nominal"])
    return steps


def _code(measured: Measured, steps: Mapping[str, float]) -> LightCode | None:
    """None if only chromaticities and their CCT were given."""
    values = {"--ra": measured.ra, "--cct": measured.cct_k}
    values |= {f"--{when}-steps": steps.get(when) for when in ("initial", "maintained")}
    values["--flux-pct"] = measured.flux_pct
    if steps and not measured.steps and measured.ra is measured.flux_pct is None:
        return None
    if missing := [option for option, value in values.items() if value is None]:
        raise InputError(f"give a code to explain, or {', '.join(missing)} to form one")
    return LightCode.of(*(value for value in values.values() if value is not None))


def _data(code: LightCode) -> dict[str, Any]:
    return {"code": str(code), **asdict(code)}


def meaning(code: LightCode) -> list[Figure]:
    return [
        Figure("Colour rendering", "Ra {} to {}".format(*code.ra_range)),
        Figure("Colour temperature", f"{code.cct_k:,} K"),
        Figure(
            "Initial colour", f"within {code.initial_steps} steps", "MacAdam steps from nominal"
        ),
        Figure("Maintained colour", f"within {code.maintained_steps} steps", _AGED),
        Figure("Maintained flux", f"≥ {code.min_maintenance_pct} %", "at the same age"),
    ]


def _plot(points: Mapping[str, Chromaticity]) -> Plot:
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = MACADAM_STEP * np.array([np.cos(angles), np.sin(angles)])
    series = [
        Series("4 steps", 4 * circle[0], 4 * circle[1], "line", 6),
        Series("7 steps", 7 * circle[0], 7 * circle[1], "dashed", 6),
    ]
    for group, (name, point) in enumerate(points.items()):
        du, dv = np.subtract(point, points.get("nominal", point))
        series.append(Series(name, du, dv, "points", group))
    return Plot("Chromaticity, relative to the nominal point.", "Δu′", "Δv′", series, "square")
