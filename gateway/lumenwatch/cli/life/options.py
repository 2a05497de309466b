"""The options that several `life` commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lumenwatch.life.choices import Readings


def number(flag: str, metavar: str, low: float, high: float, help: str) -> Any:
    """An option, or a repeated one, held within a range. Typer's own range lets NaN through."""

    def check(given: Any) -> Any:
        for value in given if isinstance(given, list) else [given]:
            if value is not None and not low <= value <= high:
                raise typer.BadParameter(f"{value} is not from {low:g} to {high:g}")
        return given

    return typer.Option(flag, metavar=metavar, help=help, callback=check)


def celsius(flag: str, help: str) -> Any:
    return number(flag, "C", -70, 250, help)


def milliamps(flag: str, help: str) -> Any:
    return number(flag, "MA", 0.001, 1e6, help)


def hours(flag: str, help: str) -> Any:
    return number(flag, "HOURS", 0.001, 1e9, help)


def file(help: str, metavar: str = "FILE") -> Any:
    return typer.Argument(metavar=metavar, help=help, show_default=False)


def _html_only(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".html", ".htm"):  # so that no input is written over
        raise typer.BadParameter(f"{path} does not end in .html")
    return path


def _as_share(confidence: float | None) -> float | None:
    if confidence is None:
        return None
    share = confidence / 100 if confidence > 1 else confidence
    if not 0.5 <= share <= 0.999999:
        raise typer.BadParameter(f"{confidence:g} is not from 50 % to below 100 %")
    return round(share, 10)


def confidence(help: str) -> Any:
    return typer.Option(metavar="PCT", help=f"{help} 95 or 0.95.", callback=_as_share)


Report = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Also write a printable report.", callback=_html_only),
]
ProfileOut = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the LED part of this profile, and keep the rest."),
]
Lp = Annotated[float, number("--lp", "PCT", 50, 99, "The p of Lp: 90 gives L90.")]
Ts = Annotated[float | None, celsius("--ts", "The LEDs' case temperature in the luminaire.")]
Current = Annotated[float | None, milliamps("--current-ma", "The current through each LED.")]
HoursPerYear = Annotated[float | None, number("--hours-per-year", "HOURS", 1, 8784, "Of use.")]
ReadingsForm = Annotated[
    Readings | None,
    typer.Option(
        "--readings",
        metavar="FORM",
        help="After 0 h: absolute, percent or fraction. Else detected.",
    ),
]
UnitsInMean = Annotated[
    int | None, number("--units", "N", 1, 10_000, "For a table of means: how many units.")
]
UnitsOnTest = Annotated[
    int | None, number("--units", "N", 1, 1e9, "All units, if the table lists only failures.")
]
Duration = Annotated[float | None, hours("--duration-h", "How long the units not listed ran.")]
InspectedEvery = Annotated[
    float | None, hours("--inspected-every-h", "Failures were found at inspections this far apart.")
]
Regime = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which product or stress, in a table of several.")
]
SpectrumFile = Annotated[
    Path | None,
    typer.Option("--spectrum", metavar="FILE", help="The new luminaire's, to model its colour."),
]
LivesFile = Annotated[
    Path | None,
    typer.Option("--lives", metavar="FILE", help="Lives by unit and mechanism, to fit a copula."),
]
