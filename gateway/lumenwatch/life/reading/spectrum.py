"""A new luminaire's spectrum, as the chip's part and the phosphor's."""

from pathlib import Path

import numpy as np

from lumenwatch.files import Column, Table, TableOptions, aliases, open_table, units
from lumenwatch.life.analysis import Source
from lumenwatch.life.reading.common import blaming, rows, source
from lumenwatch.life.reading.lumen_scale import Floats
from lumenwatch.reliability import Chromaticity, Spectrum

COLUMNS = (
    Column(
        "wavelength_nm",
        aliases("wavelength, lambda, λ, nm, wl, wellenlänge, длина волны, 波长"),
        units=units.NANOMETRES,
        required=True,
    ),
    Column("chip", aliases("blue, pump")),
    Column("phosphor"),
    Column(
        "power",
        aliases(
            "spd, spectral power, relative power, intensity, relative intensity, irradiance, "
            "spectral irradiance, radiance, spectral flux, value, total"
        ),
    ),
)
_DIP_NM = (465, 510)  # where a white LED's blue peak gives way to its phosphor
_VIOLET_NM = 430  # a chip that peaks below this feeds a blue phosphor too
_VIOLET_DIP_NM = (10, 45)  # past the peak
_LEAST_PEAK = 0.15  # of the spectrum's highest


def read_spectrum(path: Path, options: TableOptions) -> tuple[Spectrum, Source]:
    with open_table(path, COLUMNS, options) as table:
        parts = ["chip", "phosphor"] if {"chip", "phosphor"} <= table.found.keys() else ["power"]
        table.require(*parts)
        wavelength_nm, *powers = np.transpose(_points(table, parts))
        warnings = []
        if len(powers) == 1:
            span_nm = _DIP_NM
            if peak_nm := _violet_peak_nm(wavelength_nm, powers[0]):
                span_nm = peak_nm + _VIOLET_DIP_NM[0], peak_nm + _VIOLET_DIP_NM[1]
                warnings.append(
                    f"the chip is violet ({peak_nm} nm) and its light overlaps the blue phosphor's,"
                    " so the life by colour is rough; give the columns chip and phosphor"
                )
            is_chip = wavelength_nm <= _dip_nm(table, wavelength_nm, powers[0], *span_nm)
            powers = [powers[0] * is_chip, powers[0] * ~is_chip]
        with blaming(path):  # here, so that a fault in this file is not laid at the model's door
            Chromaticity.from_spectrum(wavelength_nm, powers[0] + powers[1])
        return Spectrum(wavelength_nm, *powers), source(path, table)._replace(warnings=warnings)


def _points(table: Table, parts: list[str]) -> list[list[float]]:
    points = []
    for row in rows(table):
        if missing := set(parts) - row.values.keys():
            raise table.error(f"{table.found[min(missing)]} is empty", row.line)
        points.append([row.values[name] for name in ("wavelength_nm", *parts)])
    return points


def _violet_peak_nm(wavelength_nm: Floats, power: Floats) -> int | None:
    """A blue chip's light is still rising at the end of the violet."""
    violet = np.flatnonzero(wavelength_nm <= _VIOLET_NM)
    if not len(violet):
        return None
    peak = violet[power[violet].argmax()]
    is_peak = wavelength_nm[peak] < wavelength_nm[violet].max()
    return (
        round(wavelength_nm[peak]) if is_peak and power[peak] > _LEAST_PEAK * power.max() else None
    )


def _dip_nm(table: Table, wavelength_nm: Floats, power: Floats, low: int, high: int) -> float:
    near = [(each, nm) for nm, each in zip(wavelength_nm, power, strict=True) if low <= nm <= high]
    if not near:
        raise table.error(f"no reading from {low} to {high} nm at which to part chip from phosphor")
    table.note(f"the spectrum was parted into chip and phosphor at its dip, {min(near)[1]:g} nm")
    return float(min(near)[1])
