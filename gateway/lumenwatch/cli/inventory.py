"""`lumenwatch import`: an asset table, into a gateway's list of luminaires."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lumenwatch.cli.access import DataOption
from lumenwatch.cli.output import JsonFlag, console, print_json, progress_bar, say
from lumenwatch.cli.table_options import columns_read, print_columns, print_notes, table_options
from lumenwatch.errors import InputError
from lumenwatch.files import Progress, TableOptions
from lumenwatch.store import OperationalError

if TYPE_CHECKING:
    from lumenwatch.maintenance.inventory import Inventory


@table_options(dates=True)
def import_inventory(
    path: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="CSV, TSV or xlsx: node, and name, zone, lat, lon, …"),
    ],
    data: DataOption,
    site: Annotated[str, typer.Option(help="The site that the nodes report as.")],
    options: TableOptions,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the table, and store nothing.")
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
        inventory = read_inventory(path, options, stage("Reading"))
        counts = {} if dry_run else _store(data, site, inventory, stage("Storing"))
    if as_json:
        rejected = [each._asdict() for each in inventory.rejected]
        about = {"columns": columns_read(inventory.table), "notes": inventory.table.notes}
        print_json({"imported": len(inventory.assets), "rejected": rejected, **counts, **about})
    else:
        _show(inventory, site, counts)


def _store(data: Path, site: str, inventory: "Inventory", progress: Progress) -> dict[str, int]:
    from lumenwatch.maintenance.inventory import store_inventory
    from lumenwatch.store import open_store

    with closing(open_store(data)) as db:
        try:
            outcomes = store_inventory(db, site, inventory, progress)
        except OperationalError as error:
            raise InputError(f"{data}: {error}; import again to store the rest") from None
    return {name: outcomes[name] for name in ("added", "updated", "unchanged")}


def _show(inventory: "Inventory", site: str, counts: dict[str, int]) -> None:
    for line, cause in inventory.rejected:
        console.out(f"Rejected line {line}: {cause}", highlight=False)
    print_columns(inventory.table)
    print_notes(inventory.table.notes)
    good, bad = len(inventory.assets), len(inventory.rejected)
    outcome = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    say(
        f"{'Imported' if counts else 'Would import'} {good:,} of {good + bad:,} luminaires "
        f"into site {site}: {outcome or 'nothing stored'}, {bad:,} rejected."
    )
