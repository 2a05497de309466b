"""`life thermal`: the thermal protocol of a luminaire at 25 °C (STO 5.3.1, 5.3.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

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
    Source,
    Verbatim,
    method,
)
from lumenwatch.life.reading.lumen_scale import Floats
from lumenwatch.life.reading.probes import Place, Probe, read_probes

RATED_AMBIENT_C = 25

_STEADY_S, _STEADY_K_PER_H = 3600, 1  # as IEC 60598-1 has it, recalled
_COOLING_K = 2  # this far under the plateau, the luminaire has been switched off
_APART_K = 5  # temperatures that differ by more than this are not the same one
_FAR_K = 10  # from 25 °C, beyond which a rise no longer carries over unchanged
_PLACES = {"ts": "LED, Ts", "tc": "driver's case, Tc", "ta": "driver's air, Ta", "room": "room"}

METHOD = (
    "Each steady temperature is a probe's median in the last hour before the luminaire was switched"
    " off, in which it should move by less than 1 K. It is referred to 25 °C by keeping its rise"
    " above the room."
)


@dataclass(frozen=True)
class Request:
    path: Path
    options: TableOptions
    places: Mapping[str, Place]  # by header
    room_c: float | None  # if no probe measured it


class Protocol(NamedTuple):
    """Temperatures at 25 °C ambient, under their names in JSON; None if they had no probe."""

    data: dict[str, float | None]
    section: Section
    source: Source


class _Steady(NamedTuple):
    probe: Probe
    value_c: float
    drift_k_per_h: float


def analyse(request: Request) -> Analysis:
    data, section, source = protocol(request)
    sections = [section, method(METHOD)]
    return Analysis("Thermal protocol", data | {"valid": not section.warnings}, sections, [source])


def protocol(request: Request) -> Protocol:
    time_s, probes, source = read_probes(request.path, request.options, request.places)
    steady, warnings = _steady(time_s, probes)
    if not any(each.probe.place in ("ts", "tc") for each in steady):
        raise InputError(f"{request.path}: no probe of Ts or Tc has a reading")
    room_c, doubts = _room_c(steady, request.room_c)
    referred = [round(x.value_c - room_c + RATED_AMBIENT_C, 1) for x in steady]
    ts, tc, ta = (
        [value for value, x in zip(referred, steady, strict=True) if x.probe.place == place]
        for place in ("ts", "tc", "ta")
    )
    if max(ts + tc) < RATED_AMBIENT_C + _APART_K:
        doubts.append("no probe is warmer than the room, so the luminaire was not lit")
    found = {
        "ts_max_c": ("Highest Ts", max(ts, default=None)),
        "ts_mean_c": ("Mean Ts", round(fmean(ts), 1) if ts else None),
        "tc_c": ("Steady Tc", max(tc, default=None)),
        "ta_c": ("Steady Ta", max(ta, default=None)),
        "room_c": ("Room in the test", round(room_c, 1)),
    }
    rows = [
        [
            Verbatim(x.probe.name),
            _PLACES[x.probe.place],
            f"{x.value_c:.1f}",
            f"{value:.1f}",
            f"{x.drift_k_per_h:.1f}",
        ]
        for value, x in zip(referred, steady, strict=True)
    ]
    section = Section(
        "Temperatures at 25 °C ambient",
        [
            Figure(label, "not measured" if x is None else f"{x:.1f} °C")
            for label, x in found.values()
        ],
        Grid(["Probe", "Place", "Measured, °C", "At 25 °C", "Drift, K/h"], rows),
        warnings + doubts,
        plot=lambda: _plot(time_s, probes),
    )
    return Protocol({name: value for name, (_, value) in found.items()}, section, source)


def _steady(time_s: Floats, probes: list[Probe]) -> tuple[list[_Steady], list[str]]:
    end_s = _switched_off_s(time_s, probes)
    # A log with long steps still needs two rows to show a drift.
    start_s = min(end_s - _STEADY_S, time_s[time_s < end_s].max(initial=time_s[0]))
    is_late = (time_s >= start_s) & (time_s <= end_s)
    steady, warnings = [], []
    for probe in probes:
        counts = is_late & np.isfinite(probe.readings_c)
        if not counts.any():
            warnings.append(f"the probe {probe.name} has no reading in the last hour")
            continue
        values = probe.readings_c[counts]
        steady.append(_Steady(probe, float(np.median(values)), _drift(time_s[counts], values)))
        if (
            probe.place in ("ts", "tc")
            and (fall_k := _plateau_c(probe.readings_c) - steady[-1].value_c) > _APART_K
        ):
            warnings.append(
                f"the probe {probe.name} has fallen by {fall_k:.0f} K, and may have come off"
            )
    if end_s - time_s[0] < _STEADY_S:
        warnings.append("the test ran for less than an hour, so it cannot be shown to be steady")
    elif (most := max((abs(x.drift_k_per_h) for x in steady), default=0)) >= _STEADY_K_PER_H:
        warnings.append(f"the test is not steady: a probe still moved by {most:.1f} K in an hour")
    return steady, warnings


def _switched_off_s(time_s: Floats, probes: list[Probe]) -> float:
    """The last time at which a probe on the luminaire was still near its plateau."""
    heated = [x.readings_c for x in probes if x.place in ("ts", "tc")]
    is_warm = np.any([values >= _plateau_c(values) - _COOLING_K for values in heated], axis=0)
    return float(time_s[is_warm].max(initial=time_s[0]))


def _plateau_c(values: Floats) -> float:
    """The highest that three readings in a row have reached, which leaves out a spike."""
    known = values[np.isfinite(values)]
    lasting = np.minimum.reduce([known[2:], known[1:-1], known[:-2]]) if len(known) > 2 else known
    return float(lasting.max(initial=-np.inf))


def _drift(time_s: Floats, values: Floats) -> float:
    """Between the medians of two halves, which a stray reading does not move."""
    half = len(values) // 2
    span_s = np.median(time_s[half:]) - np.median(time_s[:half]) if half else 0
    return (
        float(3600 * (np.median(values[half:]) - np.median(values[:half])) / span_s)
        if span_s
        else 0
    )


def _room_c(steady: list[_Steady], given_c: float | None) -> tuple[float, list[str]]:
    """Many logs call the room Ta. It is taken for the room only if it is as cool as one."""
    room = [x.value_c for x in steady if x.probe.place == "room"] or [
        x.value_c for x in steady if x.probe.place == "ta" and x.value_c < RATED_AMBIENT_C + _FAR_K
    ]
    if given_c is None and not room:
        return RATED_AMBIENT_C, ["the room's temperature was not measured, and is taken as 25 °C"]
    if given_c is None and max(room) - min(room) > _APART_K:
        return min(room), ["the room's probes disagree, so the coolest was taken"]
    room_c = fmean(room) if given_c is None else given_c
    far = f"the room was at {room_c:.1f} °C, too far from 25 °C to refer the temperatures surely"
    return room_c, [far] * (abs(room_c - RATED_AMBIENT_C) > _FAR_K)


def _plot(time_s: Floats, probes: list[Probe]) -> Plot:
    shown = slice(None, None, 1 + len(time_s) // 1000)
    hours = (time_s[shown] - time_s[0]) / 3600
    series = [Series(x.name, hours, x.readings_c[shown], "line", n) for n, x in enumerate(probes)]
    return Plot("The probes, as they were logged.", "Time, h", "Temperature, °C", series)
