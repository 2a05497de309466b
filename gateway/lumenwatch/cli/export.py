"""`lumenwatch export`: a site as the tables of an ageing test."""

import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from lumenwatch.cli.access import DataOption
from lumenwatch.cli.output import JsonFlag, print_json, say
from lumenwatch.errors import InputError
from lumenwatch.store import open_store, require_database, snapshot

app = typer.Typer(
    help="Write a site's flux or lives as tables that `life` reads.\n\n"
    "Example: lumenwatch export flux --data ./data --site rack --out flux.csv",
    no_args_is_help=True,
)

_HELP = {
    "flux": "Each luminaire's light against its hours, for `life tm28` and `life stress`.",
    "lives": "Each luminaire's hours to its first failure, for `life mttf` and `life weibull`.",
}
_Only = Annotated[str | None, typer.Option(metavar="NAME", help="Only these luminaires.")]


def _csv_only(path: Path | None) -> Path | None:
    if path and path.suffix.lower() != ".csv":  # so that no database or profile is written over
        raise typer.BadParameter(f"{path} does not end in .csv")
    return path


def _export(
    context: typer.Context,
    data: DataOption,
    site: Annotated[str, typer.Option("--site", metavar="SITE", help="As its nodes report it.")],
    zone: _Only = None,
    batch: _Only = None,
    profile: _Only = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help="Write it here, and not to the terminal.", callback=_csv_only
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    from lumenwatch.export import life_tables
    from lumenwatch.jobs.verdicts import judge_now
    from lumenwatch.messages import check_site
    from lumenwatch.store.fleet import MapSearch

    check_site(site, "--site")
    require_database(data)
    with closing(open_store(data)) as db:
        search = MapSearch(site=site, zone=zone, batch=batch, profile=profile)
        ids = life_tables.luminaire_ids(db, search)
        judge_now(db, ids, time.time())  # the gateway may have been stopped before it caught up
        with snapshot(db):
            table = life_tables.TABLES[str(context.info_name)](db, ids)
    if not table.rows:
        raise InputError(f"site {site}: {table.notes[0] if ids else 'there is no such luminaire'}")
    text = "".join(table.csv()).encode()
    if out:
        out.write_bytes(text)
    if as_json:
        print_json(vars(table))
        return
    if out:
        say(f"Wrote {len(table.rows):,} rows to {out}.")
    else:
        sys.stdout.buffer.write(text)
    for note in table.notes:
        print(f"Note: {note}.", file=sys.stderr)


for _name, _text in _HELP.items():
    _example = f"lumenwatch export {_name} --data ./data --site rack --out {_name}.csv"
    app.command(_name, help=f"{_text}\n\nExample: {_example}")(_export)
