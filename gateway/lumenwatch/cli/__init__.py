"""The `lumenwatch` command."""

import sys
from typing import Annotated, NoReturn

import typer

from lumenwatch import __version__
from lumenwatch.cli import (
    access,
    backup,
    demo,
    export,
    flicker,
    inventory,
    life,
    monthly_report,
    node,
    node_add,
    node_check,
    profile,
    replay,
    serve,
    simulate,
    site,
    source,
)
from lumenwatch.errors import InputError
from lumenwatch.store import DatabaseError, failures

app = typer.Typer(
    name="lumenwatch",
    help="Condition monitoring for LED luminaires. Start with: lumenwatch demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


for _command in demo.demo, serve.serve, simulate.simulate, replay.replay, flicker.flicker:
    app.command()(_command)
app.command("import")(inventory.import_inventory)
app.command()(monthly_report.monthly_report)
app.command()(backup.backup)
app.command()(backup.restore)
node.app.command()(node_add.add)
node.app.command()(node_check.check)
for _name, _group in {
    "life": life.app,
    "export": export.app,
    "node": node.app,
    "profile": profile.app,
    "source": source.app,
    **access.groups(),
    "site": site.app,
}.items():
    app.add_typer(_group, name=_name)


def _refuse(cause: str) -> NoReturn:
    print("lumenwatch: " + " ".join(cause.split()), file=sys.stderr)
    sys.exit(2)


def main() -> None:
    try:
        sys.exit(app(standalone_mode=False))
    except InputError as error:
        _refuse(str(error))
    except typer.TyperException as error:
        if message := error.format_message():
            _refuse(message)
        sys.exit(2)  # no arguments: the help has been printed
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}")
    except DatabaseError as error:
        if not failures.is_of_storage(error):
            raise
        _refuse(failures.explain(error))
    except typer.Abort:
        sys.exit(130)
