"""The commands that fit lumen maintenance tests."""

from pathlib import Path
from typing import Annotated

import typer

from lumenwatch.cli.life import options as opt
from lumenwatch.cli.life.terminal import deliver
from lumenwatch.cli.output import JsonFlag
from lumenwatch.cli.table_options import table_options
from lumenwatch.files import TableOptions
from lumenwatch.life.choices import Edition


@table_options()
def tm21(
    paths: Annotated[list[Path], opt.file("LM-80 or LM-86 readings, long or wide.", "FILE")],
    options: TableOptions,
    ts_c: opt.Ts = None,
    current_ma: opt.Current = None,
    lp_pct: opt.Lp = 70,
    profile_out: opt.ProfileOut = None,
    add: Annotated[
        bool, typer.Option("--add", help="Keep the profile's other LM-80 sets.")
    ] = False,
    test_ts_c: Annotated[
        float | None, opt.celsius("--test-ts", "The test's Ts, if the table does not say.")
    ] = None,
    test_current_ma: Annotated[
        float | None, opt.milliamps("--test-current-ma", "The test's current, likewise.")
    ] = None,
    readings: opt.ReadingsForm = None,
    units: opt.UnitsInMean = None,
    uniformity: Annotated[
        float | None, opt.number("--uniformity", "RATIO", 0, 1, "Of the irradiance, for LM-86.")
    ] = None,
    edition: Annotated[
        Edition, typer.Option(help="Of TM-21. The STO cites 2011; 2021 sets a floor on α.")
    ] = Edition.OF_2011,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit and project LED lumen maintenance by TM-21.

    Example: lumenwatch life tm21 lm80.csv --ts 90 --current-ma 700 --profile-out lamp.toml
    """
    from lumenwatch.life.tm21 import Request, analyse

    in_use, tested = (ts_c, current_ma), (test_ts_c, test_current_ma)
    request = Request(
        paths,
        options,
        lp_pct,
        *in_use,
        *tested,
        readings,
        units,
        uniformity,
        profile_out,
        add,
        int(edition),
    )
    deliver(analyse(request), as_json, report)


@table_options()
def tm28(
    path: Annotated[Path, opt.file("LM-84 readings of whole luminaires, long or wide.")],
    options: TableOptions,
    leds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The LEDs' LM-80: the combined method.")
    ] = None,
    ts_c: opt.Ts = None,
    current_ma: opt.Current = None,
    lp_pct: opt.Lp = 70,
    readings: opt.ReadingsForm = None,
    units: opt.UnitsInMean = None,
    regime: opt.Regime = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Project whole luminaires by TM-28, direct or combined.

    Example: lumenwatch life tm28 lm84.csv --leds lm80.csv --ts 85
    """
    from lumenwatch.life.tm28 import Request, analyse

    request = Request(path, options, lp_pct, leds, ts_c, current_ma, readings, units, regime)
    deliver(analyse(request), as_json, report)


@table_options()
def stress(
    path: Annotated[Path, opt.file("Readings with ts_c, and any of current_ma, rh_pct and uv.")],
    options: TableOptions,
    ts_c: opt.Ts = None,
    current_ma: opt.Current = None,
    rh_pct: Annotated[
        float | None, opt.number("--rh", "PCT", 1, 100, "Reference humidity.")
    ] = None,
    uv: Annotated[float | None, opt.number("--uv", "LOAD", 1e-6, 1e6, "Reference UV load.")] = None,
    profile_out: opt.ProfileOut = None,
    rth_k_per_w: Annotated[
        float | None,
        opt.number("--rth-k-per-w", "K/W", 0, 100, "If the table has Tj: Tj − Ts per input watt."),
    ] = None,
    readings: opt.ReadingsForm = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit one ageing model to tests under several stresses.

    Example: lumenwatch life stress stress.csv --ts 60 --current-ma 700 --profile-out lamp.toml
    """
    from lumenwatch.life.stress import Request, analyse

    reference = ts_c, current_ma, rh_pct, uv
    request = Request(path, options, readings, *reference, rth_k_per_w, profile_out)
    deliver(analyse(request), as_json, report)
