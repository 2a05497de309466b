"""`lumenwatch flicker`: the node's flicker metrics, from a recorded waveform."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.life.options import Report
from lumenwatch.cli.output import JsonFlag, console, print_grid, print_json, progress_bar, say
from lumenwatch.cli.table_options import columns_read, print_columns, print_notes, table_options
from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.life.analysis import Analysis, Figure, Plot, Section, Series, Source

if TYPE_CHECKING:
    from lumenwatch.replay.flicker import Floats

_PERIODS_PLOTTED = 4
_METRICS = {
    "pulsation_pct": ("Pulsation coefficient Kp", "{:.2f} %", "not measured"),
    "percent_flicker": ("Percent flicker", "{:.2f} %", "not measured"),
    "flicker_index": ("Flicker index", "{:.3f}", "not measured"),
    "frequency_hz": ("Frequency", "{:,.1f} Hz", "none found"),
    "svm": ("SVM", "{:.2f}", "needs 1 s of unbroken signal"),
}
_FLAGS = {
    "clipped": "The signal reaches the end of the instrument's range, so the figures are too low.",
    "dark": "The sensor sees no light.",
    "short": "The recording holds too few periods to be sure of the figures.",
    "pwm": "The light is switched fully on and off.",
    "aperiodic": "Nothing repeats above the noise.",
    "gaps": "The recording has pauses.",
    "noisy": "Noise may have moved Kp by more than a point.",
}


@table_options()
def flicker(
    path: Annotated[
        Path, typer.Argument(metavar="WAVEFORM", help="CSV, TSV or xlsx: time in s, and signal.")
    ],
    options: TableOptions,
    dark: Annotated[
        float, typer.Option(metavar="SIGNAL", help="What the sensor reads with no light.")
    ] = 0,
    invert: Annotated[
        bool, typer.Option("--invert", help="The signal falls as the light rises.")
    ] = False,
    rate_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Samples a second, if no column has the time."),
    ] = None,
    report: Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure pulsation and flicker in a recorded light waveform.

    Example: lumenwatch flicker scope.csv --column signal=CH2 --dark 0.02
    """
    from lumenwatch.replay.waveform_file import measure_file

    if not math.isfinite(dark):
        raise InputError(f"--dark: {dark} is not a level")
    if rate_hz is not None and not 1 <= rate_hz <= 1e12:
        raise InputError(f"--rate-hz: {rate_hz:g} is not between 1 and 1e12")
    with progress_bar() as stage:
        metrics, table, samples = measure_file(
            path, options, dark, rate_hz, stage("Reading"), invert=invert
        )
    if "pwm" in metrics["flags"]:
        table.note(_about_pwm(metrics["pulsation_in_band_pct"]))
    if report:
        _write_report(report, Source(path, notes=table.notes), metrics, *samples, dark)
    if as_json:
        print_json(metrics | {"columns": columns_read(table), "notes": table.notes})
        return
    _show(path, metrics)
    print_columns(table)
    print_notes(table.notes)
    if report:
        say(f"Wrote {report}.")


def _about_pwm(in_band_pct: float | None) -> str:
    fit = "" if in_band_pct is None else f"; left free, the harmonics give {in_band_pct:.0f} %"
    return (
        "Kp of PWM cannot follow the 2 kHz limit exactly: cut off there, the wave swings further"
        f" than the light did, so it is held between dark and the measured peak{fit}"
    )


def _write_report(
    path: Path,
    source: Source,
    metrics: dict[str, Any],
    time_s: "Floats",
    signal: "Floats",
    dark: float,
) -> None:
    from lumenwatch.life import report

    span_s = _PERIODS_PLOTTED / (metrics["frequency_hz"] or 100)
    shown = (time_s >= time_s[0]) & (time_s <= time_s[0] + span_s)
    time_ms = 1000 * (time_s[shown] - time_s[0])
    lines = [
        Series("Signal", time_ms, signal[shown]),
        Series("Dark level", [0, time_ms.max()], [dark, dark], "limit"),
    ]
    plot = Plot("The start of the recording", "Time, ms", "Signal, in the file's unit", lines)
    figures = [Figure(*row) for row in _rows(metrics)]
    flags = [_FLAGS.get(flag, flag).rstrip(".") for flag in metrics["flags"]]
    section = Section("Flicker", figures, warnings=flags, plot=lambda: plot)
    report.write(path, Analysis("Light waveform", metrics, [section], [source]))


def _rows(metrics: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (label, absent if metrics[name] is None else form.format(metrics[name]))
        for name, (label, form, absent) in _METRICS.items()
    ]


def _show(path: Path, metrics: dict[str, Any]) -> None:
    print_grid(path.name, _rows(metrics))
    if metrics["flags"]:
        print_grid("Flags", [(flag, _FLAGS.get(flag, "")) for flag in metrics["flags"]])
    console.print()
