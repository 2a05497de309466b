"""`lumenwatch monthly-report`: one site's month, as the dashboard reports it."""

import sys
import time
from contextlib import closing
from typing import Annotated

import typer

from lumenwatch.cli.access import DataOption
from lumenwatch.cli.output import JsonFlag, print_grid, print_json
from lumenwatch.errors import InputError
from lumenwatch.store import open_store, require_database


def monthly_report(
    data: DataOption,
    site: Annotated[str, typer.Option("--site", metavar="SITE", help="As its nodes report it.")],
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The last whole one, unless given.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every figure as CSV.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Report a site's availability, failures, energy and cost in one month.

    Example: lumenwatch monthly-report --data /var/lib/lumenwatch --site town --month 2026-11
    """
    from lumenwatch.maintenance import report_in_words
    from lumenwatch.maintenance.monthly_report import last_month, work_out
    from lumenwatch.messages import check_site
    from lumenwatch.times import Month

    if as_csv and as_json:
        raise InputError("give either --csv or --json")
    check_site(site, "--site")
    require_database(data)
    with closing(open_store(data)) as db:
        now = time.time()
        report = work_out(db, site, Month.parse(month) if month else last_month(db, site, now), now)
    if as_json:
        print_json(report.model_dump(mode="json"))
    elif as_csv:
        sys.stdout.buffer.write("".join(report.csv()).encode())
    else:
        title = report_in_words.heading(report) + " (simulated)" * bool(report.simulated)
        print_grid(title, list(report_in_words.sentences(report).items()))
