"""`lumenwatch import`: an asset table, into a gateway's list of luminaires."""

from collections import Counter
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lumenwatch.cli.access import DataOption, warn_if_new
from lumenwatch.cli.output import JsonFlag, console, print_json, progress_bar, say
from lumenwatch.cli.table_options import columns_read, print_columns, print_notes, table_options
from lumenwatch.errors import InputError
from lumenwatch.files import Progress, TableOptions
from lumenwatch.store import DATABASE_NAME, OperationalError, audit, open_store

if TYPE_CHECKING:
    from lumenwatch.maintenance.inventory import Inventory, Outcome
    from lumenwatch.store.imports import Change

_CHANGES_SHOWN = 20


@table_options(dates=True)
def import_inventory(
    path: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="CSV, xlsx, GeoJSON, KML or a zipped shapefile."),
    ],
    data: DataOption,
    site: Annotated[str, typer.Option(help="The site that the nodes report as.")],
    options: TableOptions,
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="Of projected positions, such as EPSG:3857.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would change, and store nothing.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Add or update luminaires from an asset table. The gateway may be running.

    Example: lumenwatch import lights.xlsx --data ./data --site depot --column node="Pole ID"
    """
    from lumenwatch.maintenance.inventory import read_inventory
    from lumenwatch.messages import check_site

    check_site(site, "--site")
    with progress_bar() as stage:
        inventory = read_inventory(path, options, crs, stage("Reading"))
        if not (as_json or dry_run):
            warn_if_new(data, console)
        outcome = _store(data, site, path, inventory, dry_run, stage("Storing"))
    if as_json:
        print_json(
            {"imported": len(inventory.assets)}
            | ({} if dry_run else _counts(outcome))
            | {"rejected": [each._asdict() for each in inventory.rejected]}
            | {"changes": [each._asdict() for each in outcome.changes]}
            | {"kept": [each._asdict() for each in outcome.kept]}
            | {"columns": columns_read(inventory.table), "notes": inventory.table.notes}
        )
    else:
        _show(inventory, site, outcome, dry_run)


def _store(
    data: Path, site: str, path: Path, inventory: "Inventory", dry_run: bool, progress: Progress
) -> "Outcome":
    from lumenwatch.maintenance.inventory import Outcome, store_inventory

    if dry_run and not (data / DATABASE_NAME).exists():
        return Outcome(Counter(added=len(inventory.assets)))
    with closing(open_store(data)) as db:
        try:
            outcome = store_inventory(db, site, inventory, progress, dry_run=dry_run)
            if not dry_run:
                detail = [_in_words(outcome), *map(_change, outcome.changes[:200])]
                what = f"import {path.name.encode(errors='replace').decode()} --site {site}"
                audit.record_command(db, what, "; ".join(detail), [site])
        except OperationalError as error:
            raise InputError(f"{data}: {error}; import again to store the rest") from None
    return outcome


def _counts(outcome: "Outcome") -> dict[str, int]:
    return {name: outcome.counts[name] for name in ("added", "updated", "unchanged")}


def _in_words(outcome: "Outcome") -> str:
    return ", ".join(f"{count:,} {name}" for name, count in _counts(outcome).items())


def _change(change: "Change") -> str:
    return f"{change.node} {change.field}: {change.stored!r} to {change.imported!r}"


def _show(inventory: "Inventory", site: str, outcome: "Outcome", dry_run: bool) -> None:
    for line, cause in inventory.rejected:
        console.out(f"Rejected line {line}: {cause}", highlight=False)
    kept = (f"Kept the edit of {x.node} {x.field}: {x.stored!r}" for x in outcome.kept)
    changed = (f"{'Would change' if dry_run else 'Changed'} {_change(x)}" for x in outcome.changes)
    for lines, count in (changed, len(outcome.changes)), (kept, len(outcome.kept)):
        for text in islice(lines, _CHANGES_SHOWN):
            say(text)
        if count > _CHANGES_SHOWN:
            say(f"And {count - _CHANGES_SHOWN:,} more, which --json lists.")
    print_columns(inventory.table)
    print_notes(inventory.table.notes)
    good, bad = len(inventory.assets), len(inventory.rejected)
    say(
        f"{'Would import' if dry_run else 'Imported'} {good:,} of {good + bad:,} luminaires "
        f"into site {site}: {_in_words(outcome)}, {bad:,} rejected."
    )
