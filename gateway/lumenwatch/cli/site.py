"""`lumenwatch site`: set a site's details, or hand it over to another gateway."""

import json
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import tomli_w
import typer

from lumenwatch.cli.access import DataOption
from lumenwatch.cli.output import JsonFlag, console, print_json, progress_console, say
from lumenwatch.errors import InputError
from lumenwatch.store import OperationalError, audit, open_store, require_database, transaction

app = typer.Typer(
    help="Set a site's time zone and prices, or move it to another gateway.\n\n"
    "Example: lumenwatch site move north --from ./gateway-a --to ./gateway-b",
    no_args_is_help=True,
)


def _price(about: str) -> Any:
    return typer.Option(metavar="PRICE", help=about)


@app.command("set")
def set_details(
    site: Annotated[str, typer.Argument(metavar="SITE", help="As its nodes report it.")],
    data: DataOption,
    title: Annotated[str | None, typer.Option(help="What its reports are headed with.")] = None,
    time_zone: Annotated[str | None, typer.Option(help="Such as Europe/Berlin.")] = None,
    currency: Annotated[str | None, typer.Option(help="Such as EUR.")] = None,
    visit_cost: Annotated[float | None, _price("A trip to one luminaire, without parts.")] = None,
    group_visit_cost: Annotated[float | None, _price("Each further one on that trip.")] = None,
    driver_cost: Annotated[float | None, _price("A spare driver.")] = None,
    module_cost: Annotated[float | None, _price("A spare LED module.")] = None,
    luminaire_cost: Annotated[float | None, _price("A whole luminaire.")] = None,
    type_name: Annotated[
        str | None, typer.Option("--type", help="The prices of parts are for this type alone.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Set what is given, and show the site's details. A gateway may be running.

    Example: lumenwatch site set town --data /var/lib/lumenwatch --time-zone Europe/Berlin
    """
    from lumenwatch.maintenance import sites
    from lumenwatch.messages import check_site
    from lumenwatch.store.fleet import Search

    check_site(site, "site")
    require_database(data)
    parts = _given(driver_cost=driver_cost, module_cost=module_cost, luminaire_cost=luminaire_cost)
    patch = _given(title=title, time_zone=time_zone, currency=currency, visit_cost=visit_cost)
    patch |= _given(group_visit_cost=group_visit_cost)
    if type_name and (patch or not parts):
        raise InputError("--type goes with the prices of parts, and with nothing else")
    patch |= {"types": {type_name: parts}} if type_name else parts
    with closing(open_store(data)) as db, transaction(db):
        details = sites.change(db, site, patch)
        if type_name and not Search(site=site, profile=type_name).count(db):
            progress_console.print(f"No luminaire of {site} is of the type {type_name}.")
        if patch:
            audit.record_command(db, f"site set {site}", json.dumps(patch), [site])
    if as_json:
        print_json(details.model_dump())
    else:
        say(tomli_w.dumps(details.model_dump(exclude_none=True)).removesuffix("\n[types]\n"))


def _given(**values: object) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


@app.command()
def move(
    site: Annotated[str, typer.Argument(metavar="SITE", help="As its nodes report it.")],
    source: Annotated[
        Path, typer.Option("--from", metavar="DIR", help="The data folder that has it now.")
    ],
    target: Annotated[
        Path, typer.Option("--to", metavar="DIR", help="Another gateway's, or a new one.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Move a site's luminaires, history and service record. Stop both gateways first.

    Example: lumenwatch site move north --from ./gateway-a --to ./gateway-b
    """
    from lumenwatch.messages import check_site
    from lumenwatch.store import sites
    from lumenwatch.store.lock import sole_user_of

    check_site(site, "site")
    require_database(source)
    target.mkdir(mode=0o700, parents=True, exist_ok=True)
    if target.samefile(source):
        raise InputError(f"{target}: --from and --to are the same folder")
    with sole_user_of(source), sole_user_of(target):
        try:
            moved = sites.move(site, source, target)
        except OperationalError as error:
            raise InputError(
                f"{source}, {target}: {error}; nothing is lost, run it again"
            ) from None
    if as_json:
        print_json({"site": site, **moved._asdict()})
    else:
        console.print(f"Moved {site}: {moved.luminaires:,} luminaires, {moved.reports:,} reports.")
        console.print("Change --sites on both gateways before you start them.")
