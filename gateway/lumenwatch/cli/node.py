"""`lumenwatch node`: build a node's program, and put it on the board or in the gateway."""

import shlex
import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch import __version__
from lumenwatch.cli.access import DataOption
from lumenwatch.cli.output import JsonFlag, print_json, progress_bar, progress_console, say
from lumenwatch.node.boards import Board

if TYPE_CHECKING:
    from lumenwatch.node.batch import Planned
    from lumenwatch.node.build import Build

app = typer.Typer(help="Build, flash, check and update a node.", no_args_is_help=True)

_Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `node build` made.")]
PortOption = Annotated[
    str, typer.Option(help="Such as /dev/ttyUSB0 or COM3; auto is the first USB serial port.")
]

_NEXT_STEP = {
    **{board: "lumenwatch node flash {}" for board in Board if board.chip},
    Board.PI: "copy {} to /opt/lumenwatch-node on the Pi, and enable its lumenwatch-node.service",
    Board.UNIX: "micropython {}/main.py",
}


@app.command()
def build(
    configs: Annotated[
        list[Path],
        typer.Argument(metavar="CONFIG...", help="A node's TOML file, several, or their folder."),
    ],
    board: Annotated[Board, typer.Option(help="What the node is.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="An earlier build there is replaced.")],
    source: Annotated[bool, typer.Option("--source", help="Keep .py files.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Check a configuration, and make a folder that is ready to copy to the node.

    Several, or a folder of them, are all checked first, and then built in DIR/SITE/NODE.

    Example: lumenwatch node build pole-17.toml --board esp32s3 --out build/pole-17
    """
    from lumenwatch.node import batch
    from lumenwatch.node.build import build

    if configs[1:] or configs[0].is_dir():
        _build_many(configs, board, out, source, as_json)
        return
    node = batch.plan(configs[0], board, int(time.time()))
    built = build(node.settings, out, source)
    if as_json:
        print_json(_build_as_json(built, node))
        return
    say(f"Built {node.name} for {board} in {out} ({built.size_bytes() // 1024} KiB).")
    _print_after_build(built, node.warnings, _unjudged(node))


def _build_many(configs: list[Path], board: Board, out: Path, source: bool, as_json: bool) -> None:
    from lumenwatch.node import batch

    with progress_bar() as stage:
        nodes = batch.plan_all(configs, board, int(time.time()), stage("Checking"))
        builds = batch.build_all(nodes, out, source, stage("Building"))
    if as_json:
        pairs = zip(builds, nodes, strict=True)
        print_json({"nodes": [_build_as_json(built, node) for built, node in pairs]})
        return
    say(f"Built {len(builds):,} for {board}, each in {out / 'SITE' / 'NODE'}.")
    warnings = batch.grouped(nodes, lambda node: node.warnings)
    _print_after_build(builds[0], warnings, batch.grouped(nodes, _unjudged))


def _build_as_json(built: "Build", node: "Planned") -> dict[str, Any]:
    names = {"site": built.site, "node": built.node, "board": built.board.value}
    remarks = {"warnings": node.warnings, "not_judged": node.not_judged}
    return names | {"out": str(built.folder), "bytes": built.size_bytes()} | remarks


def _unjudged(node: "Planned") -> list[str]:
    return [f"{criterion}, since {cause}" for criterion, cause in node.not_judged.items()]


def _print_after_build(built: "Build", warnings: Iterable[str], unjudged: Iterable[str]) -> None:
    for line in unjudged:
        say(f"Cannot be judged: {line}.")
    for warning in warnings:
        say(f"Warning: {warning}.", style="yellow")
    say("Next: " + _NEXT_STEP[built.board].format(shlex.quote(str(built.folder))))


@app.command()
def flash(folder: _Folder, port: PortOption = "auto", as_json: JsonFlag = False) -> None:
    """Copy a build to an ESP32 that runs MicroPython, and start it. Its journal is kept.

    Example: lumenwatch node flash build/pole-17 --port /dev/ttyUSB0
    """
    from lumenwatch.node.build import Build
    from lumenwatch.node.flash import flash

    built = Build.at(folder)
    with progress_console.status("Copying to the board"):
        before = flash(built, port)
    if as_json:
        names = {"site": built.site, "node": built.node, "board": built.board.value}
        print_json(names | {"journal_kept": before.has_journal, "replaced": before.node})
        return
    name = f"{built.site}/{built.node}"
    say(f"{name} is on the board and starting." + " Its journal was kept." * before.has_journal)
    if before.has_journal and before.node not in (None, name):
        say(f"Warning: that journal holds the hours of {before.node}.", style="yellow")
    say(f"Next: lumenwatch node check {shlex.quote(str(folder))}")


@app.command()
def release(
    board: Annotated[Board, typer.Option(help="What the nodes are.")],
    data: DataOption,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Shown beside it, to tell it from others.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Store this version's node code in the gateway, to be rolled out over the air.

    MicroPython itself is not updated.

    Example: lumenwatch node release --board esp32s3 --data /var/lib/lumenwatch
    """
    from lumenwatch.node.build import make_release
    from lumenwatch.store import audit, open_store, releases, require_database, transaction

    require_database(data)
    made = make_release(board)
    with closing(open_store(data)) as db, transaction(db):
        releases.add(db, made.manifest, made.bundle, __version__, time.time(), note)
        audit.record_command(db, f"node release {made.id}", board.value)
    if as_json:
        facts = {"board": board.value, "version": __version__, "bytes": len(made.bundle)}
        print_json({"release": made.id} | facts)
    else:
        say(f"Stored the release {made.id} for {board} ({len(made.bundle) // 1024} KiB).")
        say("Next: roll it out from the dashboard's page /updates, or by POST /api/v1/rollouts")
