"""What every command shares: `--json`, and a console on which users' text stays text."""

import json
from typing import Annotated, Any

import typer
from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

console = Console(markup=False, highlight=False, emoji=False)
progress_console = Console(stderr=True, markup=False, highlight=False, emoji=False)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False), flush=True)
