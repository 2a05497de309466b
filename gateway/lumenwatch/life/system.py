"""`life system`: the reliability of a whole luminaire, and what limits it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lumenwatch.files import TableOptions, load_toml
from lumenwatch.life.analysis import (
    Analysis,
    Figure,
    Grid,
    Plot,
    Section,
    Series,
    Source,
    hours,
    inputs,
    method,
    percent,
)
from lumenwatch.life.lumen_life import HOURS_LABEL
from lumenwatch.life.reading import lives, spectrum
from lumenwatch.life.reading.common import blaming, share_options
from lumenwatch.reliability import (
    Copula,
    RegimeLife,
    SystemLife,
    SystemModel,
    fit_copula,
    predict_system,
)

_METHOD = method(
    "After Kuzmenko (doi:10.22213/2413-1172-2025-4-12-21). Flux is the product of the chip's "
    "efficiency (ABC model), the phosphor and the optics; lost light becomes heat in the thermal "
    "network. Colour follows the spectrum as the phosphor fades, by the CIE 1931 observer. The "
    "driver's hazard rises with heat, ripple and humidity. The paper prints a minus in its "
    "Arrhenius exponents, by which heat would help; a plus is used.",
    "Flux, colour and pulsation lives are log-normal about the age at which the model meets each "
    "limit, and the driver's is exponential. A luminaire fails at its first criterion. Mechanisms "
    "are independent unless a copula was fitted, and regimes are averaged by their shares. The "
    "result is a prediction, and is no better than the parameters given.",
)


@dataclass(frozen=True)
class Files:
    model: Path
    spectrum: Path | None
    lives: Path | None
    options: TableOptions


class Prediction(NamedTuple):
    model: SystemModel
    life: SystemLife
    sources: list[Source]

    @property
    def warnings(self) -> list[str]:
        return [*self.life.warnings, *(each for x in self.sources for each in x.warnings)]


def predict(files: Files) -> Prediction:
    model, sources = load_toml(files.model, SystemModel), [Source(files.model)]
    for_spectrum, for_lives = share_options(files.options, spectrum.COLUMNS, lives.JOINT_COLUMNS)
    light = copula = None
    if files.spectrum:
        light, source = spectrum.read_spectrum(files.spectrum, for_spectrum)
        sources.append(source)
    if files.lives:
        ages_h, failed, source = lives.read_joint_lives(files.lives, for_lives)
        sources.append(source)
        with blaming(files.lives):
            copula = fit_copula(ages_h, failed)
    with blaming(files.model):
        return Prediction(model, predict_system(model, light, copula), sources)


def analyse(files: Files, horizons_h: Sequence[float]) -> Analysis:
    model, life, sources = prediction = predict(files)
    horizons = [_horizon(life, each) for each in sorted(set(horizons_h))]
    b10_h, median_h = life.life_h(0.1), life.life_h(0.5)
    figures = [
        _life_figure("B10 life", life, b10_h),
        _life_figure("Median life", life, median_h),
        _dependence(life.copula),
    ]
    sections = [
        Section("Luminaire", figures, warnings=prediction.warnings),
        Section(
            "Share surviving",
            grid=_horizons_grid(horizons),
            plot=lambda: _plot(life, max(horizons_h)),
        ),
        Section("Median life in each regime", grid=_regimes_grid(life)),
        inputs(_model_figures(model)),
        _METHOD,
    ]
    data = {
        "b10_h": b10_h,
        "median_h": median_h,
        "copula": _copula_data(life.copula),
        "horizons": horizons,
        "regimes": [_regime_data(name, each) for name, each in life.regimes.items()],
    }
    return Analysis("System reliability", data, sections, sources)


def _horizon(life: SystemLife, age_h: float) -> dict[str, Any]:
    return {
        "hours": age_h,
        "partial": {name: float(share) for name, share in life.partial(age_h).items()},
        "system": float(life.reliability(age_h)),
        "limiting": life.limiting(age_h),
    }


def _copula_data(copula: Copula) -> dict[str, Any] | None:
    return (
        {"family": copula.family, "kendall_tau": copula.kendall_tau} if copula.kendall_tau else None
    )


def _regime_data(name: str, regime: RegimeLife) -> dict[str, Any]:
    return {"name": name, "share": regime.share, "tj_c": regime.tj_c, "median_h": regime.median_h}


def _life_figure(label: str, life: SystemLife, life_h: float) -> Figure:
    if np.isinf(life_h):
        return Figure(label, "over 10,000,000 h")
    return Figure(label, hours(life_h), f"limited by {life.limiting(life_h)}")


def _dependence(copula: Copula) -> Figure:
    if not copula.kendall_tau:
        return Figure("Mechanisms", "independent")
    fitted = f"{copula.family.title()} copula, Kendall's τ = {copula.kendall_tau:.2f}"
    return Figure("Mechanisms", "dependent", fitted)


def _horizons_grid(horizons: list[dict[str, Any]]) -> Grid:
    rows = [
        [
            hours(each["hours"]),
            *map(percent, [*each["partial"].values(), each["system"]]),
            each["limiting"] or "–",
        ]
        for each in horizons
    ]
    return Grid(["At", *map(str.title, horizons[0]["partial"]), "System", "Limited by"], rows)


def _regimes_grid(life: SystemLife) -> Grid:
    rows = [
        [
            name,
            f"{100 * each.share:.0f} %",
            f"{each.tj_c:.0f} °C",
            *map(hours, each.median_h.values()),
        ]
        for name, each in life.regimes.items()
    ]
    return Grid(["Regime", "Share", "Tj", *map(str.title, life.partial(0))], rows)


def _model_figures(model: SystemModel) -> list[Figure]:
    tables = model.model_dump(exclude_none=True)
    regimes = {f"regime {each.pop('name')}": each for each in tables.pop("regime")}
    return [Figure(name, _flat(table)) for name, table in (tables | regimes).items()]


def _flat(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key} ({_flat(each)})"
            if isinstance(each, dict)
            else f"{key}\u00a0=\u00a0{_flat(each)}"
            for key, each in value.items()
            if each != () and (not isinstance(each, dict) or any(each.values()))
        )
    return f"[{', '.join(map(_flat, value))}]" if isinstance(value, tuple) else f"{value:g}"


def _plot(life: SystemLife, until_h: float) -> Plot:
    ages_h = np.linspace(0, until_h, 200)
    series = [Series("system", ages_h, 100 * life.reliability(ages_h))]
    for group, (name, shares) in enumerate(life.partial(ages_h).items(), 1):
        series.append(Series(name, ages_h, 100 * shares, "dashed", group))
    caption = "The share of luminaires that survive each mechanism alone, and all of them."
    return Plot(caption, HOURS_LABEL, "Surviving, %", series)
