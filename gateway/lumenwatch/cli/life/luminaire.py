"""The commands about a whole luminaire: its rating, reliability, warranty and light code."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from lumenwatch.cli.life import options as opt
from lumenwatch.cli.life.terminal import deliver
from lumenwatch.cli.output import JsonFlag
from lumenwatch.cli.table_options import table_options
from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions

_HORIZONS_H = (10_000, 25_000, 50_000, 75_000, 100_000)
_Point = Annotated[tuple[float, float] | None, typer.Option(metavar="X Y", help="Chromaticity.")]
_Profile = Annotated[Path, typer.Option(metavar="FILE", help="The luminaire's profile.")]
_Tc = Annotated[float | None, opt.celsius("--tc", "The driver's case temperature.")]
_Lp = Annotated[float | None, opt.number("--lp", "PCT", 70, 99, "90 rates by L90.")]
_Year = Annotated[int | None, opt.number("--year", "YEAR", 1900, 9999, "Of sale; else this.")]
_WarrantyShare = Annotated[
    float | None, opt.number("--warranty-share", "SHARE", 0, 1, "From the STO's table 3.")
]
_SuddenFailures = Annotated[
    float | None,
    opt.number("--sudden-failures-pct", "PCT", 0, 100, "The share of drivers that fail suddenly."),
]
_Ambients = Annotated[
    list[float] | None,
    opt.number("--ambient", "C", -60, 100, "State the life at this ambient too; repeatable."),
]
_Probes = Annotated[
    list[str] | None,
    typer.Option(
        "--probe", metavar="PLACE=HEADER", help="A probe at ts, tc, ta or room; repeatable."
    ),
]
_Room = Annotated[float | None, opt.celsius("--room", "In the thermal test, if no probe has it.")]


def rate(
    profile: _Profile,
    tc_c: _Tc = None,
    ts_c: opt.Ts = None,
    current_ma: opt.Current = None,
    lp_pct: _Lp = None,
    hours_per_year: opt.HoursPerYear = None,
    year: _Year = None,
    warranty_share: _WarrantyShare = None,
    sudden_pct: _SuddenFailures = None,
    ambients_c: _Ambients = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Declare rated lives at fixed temperatures.

    What is not given comes from the profile.

    Example: lumenwatch life rate --profile street-60w.toml --tc 75 --ts 90
    """
    from lumenwatch.life.declaration import Sale
    from lumenwatch.life.rate import Request, analyse

    sale = Sale(year or date.today().year, hours_per_year, warranty_share, sudden_pct)
    request = Request(profile, tc_c, ts_c, current_ma, lp_pct, sale, ambients_c or ())
    deliver(analyse(request), as_json, report)


@table_options(times=True)
def thermal(
    path: Annotated[Path, opt.file("Time, and probes such as Ts1, Ts2, Tc, Ta and Room.", "LOG")],
    options: TableOptions,
    probes: _Probes = None,
    room_c: _Room = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the steady Ts, Tc and Ta at 25 °C in a thermal test.

    Example: lumenwatch life thermal thermal-test.csv
    """
    from lumenwatch.life.thermal import Request, analyse

    deliver(analyse(Request(path, options, _places(probes), room_c)), as_json, report)


@table_options(times=True)
def declare(
    profile: _Profile,
    options: TableOptions,
    log: Annotated[
        Path | None,
        typer.Option(
            "--thermal", metavar="LOG", help="The thermal test; the table's options are for it."
        ),
    ] = None,
    probes: _Probes = None,
    room_c: _Room = None,
    flux: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Whole luminaires' flux, as for tm28.")
    ] = None,
    lives: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Their lives, as for mttf.")
    ] = None,
    regime: opt.Regime = None,
    light_code: Annotated[
        str | None, typer.Option("--code", metavar="CODE", help="The light code, such as 840/479.")
    ] = None,
    tc_c: _Tc = None,
    ts_c: opt.Ts = None,
    current_ma: opt.Current = None,
    lp_pct: _Lp = None,
    hours_per_year: opt.HoursPerYear = None,
    year: _Year = None,
    warranty_share: _WarrantyShare = None,
    sudden_pct: _SuddenFailures = None,
    ambients_c: _Ambients = None,
    language: Annotated[Literal["en", "ru"], typer.Option(help="Of the document.")] = "en",
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the whole declaration, in English or Russian.

    Example: lumenwatch life declare --profile street-60w.toml --thermal thermal-test.csv
    """
    from lumenwatch.life import declaration_document, rate, thermal
    from lumenwatch.life.declaration import Sale

    _only_with("--thermal", log, probe=probes or None, room=room_c)
    _only_with("--lives", lives, regime=regime)
    sale = Sale(year or date.today().year, hours_per_year, warranty_share, sudden_pct)
    rating = rate.Request(profile, tc_c, ts_c, current_ma, lp_pct, sale, ambients_c or ())
    protocol = thermal.Request(log, options, _places(probes), room_c) if log else None
    request = declaration_document.Request(
        rating, protocol, flux, lives, regime, light_code, language
    )
    deliver(declaration_document.analyse(request), as_json, report)


def _places(pairs: list[str] | None) -> dict[str, Any]:
    places = {}
    for pair in pairs or ():
        place, _, header = (part.strip() for part in pair.partition("="))
        if place.lower() not in ("ts", "tc", "ta", "room") or not header:
            raise InputError(f"--probe: write ts, tc, ta or room, then =HEADER, not {pair!r}")
        places[header] = place.lower()
    return places


@table_options()
def system(
    path: Annotated[Path, opt.file("The mechanisms and regimes, as TOML.", "MODEL")],
    options: TableOptions,
    spectrum: opt.SpectrumFile = None,
    lives: opt.LivesFile = None,
    horizons_h: Annotated[list[float] | None, opt.hours("--hours", "An age; repeatable.")] = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict a luminaire's reliability, and what limits it.

    Example: lumenwatch life system system.toml --spectrum spectrum.csv --lives mechanisms.csv
    """
    from lumenwatch.life.system import Files, analyse

    files = Files(path, spectrum, lives, options)
    deliver(analyse(files, horizons_h or _HORIZONS_H), as_json, report)


@table_options()
def warranty(
    options: TableOptions,
    path: Annotated[
        Path | None, opt.file("A life table, or a system model (.toml).", "[FILE]")
    ] = None,
    scale_h: Annotated[
        float | None, opt.hours("--scale-h", "In place of a file: a Weibull scale, or an MTTF.")
    ] = None,
    shape: Annotated[float | None, opt.number("--shape", "SHAPE", 0.05, 200, "Else 1.")] = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Gives the terms that are left out.")
    ] = None,
    years: Annotated[float | None, opt.number("--years", "YEARS", 0.01, 50, "Of warranty.")] = None,
    hours_per_year: opt.HoursPerYear = None,
    fleet: Annotated[int, opt.number("--fleet", "N", 1, 1e9, "Luminaires covered.")] = 1,
    cost_per_claim: Annotated[
        float | None, opt.number("--cost-per-claim", "MONEY", 0, 1e12, "Parts and labour.")
    ] = None,
    cost_per_h: Annotated[
        float | None, opt.number("--cost-per-h", "MONEY", 0, 1e12, "Of a failed luminaire.")
    ] = None,
    renewed: Annotated[
        bool, typer.Option("--renewed", help="Replacements are covered too.")
    ] = False,
    units: opt.UnitsOnTest = None,
    duration_h: opt.Duration = None,
    inspected_every_h: opt.InspectedEvery = None,
    regime: opt.Regime = None,
    spectrum: opt.SpectrumFile = None,
    lives: opt.LivesFile = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Expect the claims and cost of a warranty.

    Example: lumenwatch life warranty field-returns.csv --profile street-60w.toml --fleet 1000
    """
    from lumenwatch.life import warranty
    from lumenwatch.life.reading.lives import Plan
    from lumenwatch.life.system import Files

    plan, is_model = (
        Plan(units, duration_h, inspected_every_h, regime),
        path and path.suffix.lower() == ".toml",
    )
    _only_with("a system model", is_model, spectrum=spectrum, lives=lives)
    _only_with("a life table", path and not is_model, **vars(plan))
    if scale_h and not path:
        life = warranty.stated_life(shape or 1, scale_h)
    elif not path or scale_h or shape:
        raise InputError("give one of a life table, a system model, and --scale-h with --shape")
    elif is_model:
        life = warranty.modelled_life(Files(path, spectrum, lives, options))
    else:
        life = warranty.fitted_life(path, options, plan)
    terms = warranty.WarrantyTerms(
        profile, years, hours_per_year, cost_per_claim, cost_per_h, fleet, renewed
    )
    deliver(warranty.analyse(life, terms), as_json, report)


def code(
    text: Annotated[str | None, opt.file("A code to explain, such as 840/479.", "[CODE]")] = None,
    ra: Annotated[
        float | None, typer.Option("--ra", metavar="RA", help="Colour rendering.")
    ] = None,
    cct: Annotated[float | None, typer.Option(metavar="K", help="Colour temperature.")] = None,
    flux_pct: Annotated[float | None, typer.Option(metavar="PCT", help="Maintained flux.")] = None,
    initial_steps: Annotated[float | None, typer.Option(metavar="N", help="MacAdam steps.")] = None,
    maintained_steps: Annotated[float | None, typer.Option(metavar="N", help="Likewise.")] = None,
    nominal: _Point = None,
    initial: _Point = None,
    maintained: _Point = None,
    is_uv: Annotated[bool, typer.Option("--uv", help="Chromaticities are u′ v′, not x y.")] = False,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Form or explain a light code; count MacAdam steps.

    Example: lumenwatch life code 840/479
    """
    from lumenwatch.life.code import Measured, explain, form

    steps = _given(initial=initial_steps, maintained=maintained_steps)
    points = _given(nominal=nominal, initial=initial, maintained=maintained)
    if text is not None and (steps or points or _given(ra=ra, cct=cct, flux_pct=flux_pct)):
        raise InputError("give a code to explain, or measurements to form one, but not both")
    measured = Measured(ra, cct, flux_pct, steps, points, is_uv)
    deliver(form(measured) if text is None else explain(text), as_json, report)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _only_with(what: str, is_there: object, **options: object) -> None:
    if not is_there and (given := _given(**options)):
        raise InputError(f"--{min(given).replace('_', '-')} goes only with {what}")
