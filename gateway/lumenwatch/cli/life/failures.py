"""The commands for sudden failures: observed in a test, or predicted from rates."""

from pathlib import Path
from typing import Annotated

import typer

from lumenwatch.cli.life import options as opt
from lumenwatch.cli.life.terminal import deliver
from lumenwatch.cli.output import JsonFlag
from lumenwatch.cli.table_options import table_options
from lumenwatch.files import TableOptions

_LifeTable = Annotated[Path, opt.file("A life table: hours, failed, and optionally count.")]
_Until = Annotated[float, opt.hours("--hours", "The age at which to give the share failed.")]
_Told = Annotated[str | None, typer.Option(metavar="TEXT", help="For that section of the report.")]


@table_options()
def mttf(
    path: _LifeTable,
    options: TableOptions,
    confidence: Annotated[float | None, opt.confidence("A bound beside 60 and 90 %:")] = None,
    units: opt.UnitsOnTest = None,
    duration_h: opt.Duration = None,
    inspected_every_h: opt.InspectedEvery = None,
    regime: opt.Regime = None,
    samples: _Told = None,
    conditions: _Told = None,
    instruments: _Told = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Estimate the mean time to failure by GB/T 36362.

    Example: lumenwatch life mttf life-test.csv --confidence 95 --report mttf.html
    """
    from lumenwatch.life.mttf import Description, analyse
    from lumenwatch.life.reading.lives import Plan

    plan, told = (
        Plan(units, duration_h, inspected_every_h, regime),
        Description(samples, conditions, instruments),
    )
    deliver(analyse(path, options, plan, confidence, told), as_json, report)


@table_options()
def weibull(
    path: _LifeTable,
    options: TableOptions,
    confidence: Annotated[float, opt.confidence("Of the intervals:")] = 90,
    units: opt.UnitsOnTest = None,
    duration_h: opt.Duration = None,
    inspected_every_h: opt.InspectedEvery = None,
    regime: opt.Regime = None,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a Weibull distribution to censored lives.

    Example: lumenwatch life weibull field-returns.csv --report weibull.html
    """
    from lumenwatch.life.reading.lives import Plan
    from lumenwatch.life.weibull import analyse

    plan = Plan(units, duration_h, inspected_every_h, regime)
    deliver(analyse(path, options, plan, confidence), as_json, report)


@table_options()
def parts(
    path: Annotated[Path, opt.file("Columns part, count, base_rate, factor and junction.")],
    options: TableOptions,
    temps_c: Annotated[
        list[float] | None, opt.celsius("--tj", "Repeatable; else 25, 50, 80 and 100.")
    ] = None,
    until_h: _Until = 50_000,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict a circuit's failure rate from its parts.

    Example: lumenwatch life parts parts.csv --tj 60 --tj 85
    """
    from lumenwatch.life.parts import analyse

    deliver(analyse(path, options, temps_c or (25, 50, 80, 100), until_h), as_json, report)


@table_options()
def fit(
    options: TableOptions,
    path: Annotated[
        Path | None, opt.file("The maker's tj_c, current_ma and fit.", "[FILE]")
    ] = None,
    tj_c: Annotated[float | None, opt.celsius("--tj", "The junction temperature.")] = None,
    current_ma: opt.Current = None,
    reference_fit: Annotated[
        float | None, opt.number("--reference-fit", "FIT", 1e-6, 1e9, "In place of a table.")
    ] = None,
    pi_current: Annotated[
        float | None, opt.number("--pi-current", "FACTOR", 1e-6, 1e6, "The maker's πI.")
    ] = None,
    pi_temp: Annotated[
        float | None, opt.number("--pi-temp", "FACTOR", 1e-6, 1e6, "The maker's πT.")
    ] = None,
    leds: Annotated[int, opt.number("--leds", "N", 1, 1e6, "In each luminaire.")] = 1,
    until_h: _Until = 50_000,
    report: opt.Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn an LED's FIT rate into failures, by TM-26.

    Example: lumenwatch life fit tm26.csv --tj 100 --current-ma 700 --leds 48
    """
    from lumenwatch.life.tm26 import Request, analyse

    scaled = reference_fit, pi_current, pi_temp
    deliver(
        analyse(Request(path, options, tj_c, current_ma, *scaled, leds, until_h)), as_json, report
    )
