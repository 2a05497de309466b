"""The options of every command that reads a table."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from lumenwatch.cli.output import console
from lumenwatch.errors import InputError
from lumenwatch.files.options import DateOrder, DecimalMark, TableOptions
from lumenwatch.files.table import Table

Command = Callable[..., None]


def _option(name: str, kind: Any, help: str, metavar: str | None = None) -> inspect.Parameter:
    option = typer.Option(help=help, metavar=metavar, rich_help_panel="Reading the table")
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_ALWAYS = [
    _option(
        "column",
        list[str],
        "Read NAME from this header or column number; NAME=- leaves it out.",
        "NAME=HEADER",
    ),
    _option("decimal", DecimalMark, "The decimal mark, where 1,234 could be either."),
    _option("encoding", str, "Such as cp1250, where it is not detected.", "NAME"),
    _option("sheet", str, "The sheet of a workbook.", "NAME"),
]
_DATE_ORDER = _option("date_order", DateOrder, "Day, month or year first.")
_TIMEZONE = _option("timezone", str, "Of times that state none: Europe/Berlin, +03:00.", "ZONE")


def table_options(*, dates: bool = False, times: bool = False) -> Callable[[Command], Command]:
    """Show a command's `options: TableOptions` parameter as the separate options."""
    added = _ALWAYS + [_DATE_ORDER] * (dates or times) + [_TIMEZONE] * times

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {parameter.name: arguments.pop(parameter.name) for parameter in added}
            columns = _columns(given.pop("column") or [])
            command(**arguments, options=TableOptions(columns, **given))

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [parameter for parameter in own if parameter.name != "options"] + added
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _columns(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        name, _, header = (part.strip() for part in pair.partition("="))
        if not name or not header:
            raise InputError(f"--column: write NAME=HEADER, not {pair!r}")
        if columns.setdefault(name.lower(), header) != header:
            raise InputError(f"--column: {name} is given twice")
    return columns


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        console.print(f"Note: {note}.", style="dim")


def columns_read(table: Table) -> dict[str, str | int]:
    """The header from which each name was read, or its column's number if it has none."""
    return {name: header.text or header.position + 1 for name, header in table.found.items()}


def print_columns(table: Table) -> None:
    """So that a header taken for the wrong quantity is seen."""
    read = [
        name if header.text == name else f"{name} from {header}"
        for name, header in table.found.items()
    ]
    console.print(f"Read {', '.join(read)}.", style="dim")
