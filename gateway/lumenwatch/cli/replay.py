"""`lumenwatch replay`: the ledger, the rules and the forecast over a logged table."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from lumenwatch.cli.life.options import Report
from lumenwatch.cli.output import JsonFlag, print_json, progress_bar, say
from lumenwatch.cli.table_options import table_options
from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions, load_profile

_MAX_STEP_S = 1e9


@table_options(times=True)
def replay(
    path: Annotated[
        Path,
        typer.Argument(metavar="LOG", help="CSV, xlsx or JSON lines: time, and tc_c, ts_c, pf, …"),
    ],
    profile: Annotated[Path, typer.Option(metavar="FILE", help="The luminaire's profile.")],
    options: TableOptions,
    node: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which luminaire, in a log of several.")
    ] = None,
    step_s: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The usual step, if not the median. Over three steps without a row is power off.",
        ),
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Count rows that cannot be read, and go on.")
    ] = False,
    on_change: Annotated[
        bool, typer.Option("--on-change", help="Only changes are logged, so no gap is power off.")
    ] = False,
    level_scale: Annotated[
        Literal["100", "254", "255", "dali"],
        typer.Option(help="The level at full output, or dali for its logarithmic arc levels."),
    ] = "100",
    judge: Annotated[
        Literal["auto", "field", "steady"],
        typer.Option(help="Confirm wear over days (field) or after hold_s (steady)."),
    ] = "auto",
    report: Report = None,
    as_json: JsonFlag = False,
) -> None:
    """Find life used, limit states and remaining life from a logged table.

    Example: lumenwatch replay log.csv --profile street-60w.toml
    """
    from lumenwatch.cli import replay_output
    from lumenwatch.replay import LogOptions, open_log, replay_log

    if step_s is not None and not 0.001 <= step_s <= _MAX_STEP_S:
        raise InputError(f"--step-s: {step_s:g} is not between 0.001 and {_MAX_STEP_S:,.0f}")
    luminaire = load_profile(profile)
    log_options = LogOptions(node, step_s, skip_bad_rows, on_change, level_scale)
    with progress_bar() as stage, open_log(path, options, log_options, stage("Reading")) as log:
        result = replay_log(log, luminaire, judge, stage("Replaying"))
    if report:
        replay_output.write_report(report, path, profile, log, result)
    if as_json:
        print_json(replay_output.summary(log, result))
    else:
        replay_output.show(log, result)
        if report:
            say(f"Wrote {report}.")
