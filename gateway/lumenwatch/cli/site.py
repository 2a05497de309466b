"""`lumenwatch site move`: hand a site over to another gateway."""

from pathlib import Path
from typing import Annotated

import typer

from lumenwatch.cli.output import JsonFlag, console, print_json
from lumenwatch.errors import InputError
from lumenwatch.store import OperationalError

app = typer.Typer(
    help="Divide sites among gateways.\n\n"
    "Example: lumenwatch site move north --from ./gateway-a --to ./gateway-b",
    no_args_is_help=True,
)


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
    from lumenwatch.store import require_database, sites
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
