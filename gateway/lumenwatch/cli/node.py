"""`lumenwatch node`: build a node's program, put it on the board, and check its wiring."""

import shlex
import sys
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
    from lumenwatch.node.build import Build
    from lumenwatch.node.check import Check, SensorResult

app = typer.Typer(help="Build, flash, check and update a node.", no_args_is_help=True)

_Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `node build` made.")]
_FolderOrPipe = Annotated[
    Path,
    typer.Argument(metavar="DIR", help="The built folder, or - for a piped `main.py --check`."),
]
_Port = Annotated[
    str, typer.Option(help="Such as /dev/ttyUSB0 or COM3; auto is the first USB serial port.")
]

_MAX_PIPED_BYTES = 1 << 20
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

    Example: lumenwatch node build pole-17.toml --board esp32 --out build/pole-17
    """
    from lumenwatch.node import batch
    from lumenwatch.node.build import build

    if configs[1:] or configs[0].is_dir():
        _build_many(configs, board, out, source, as_json)
        return
    node = batch.plan(configs[0], board, int(time.time()))
    built = build(node.settings, out, source)
    if as_json:
        print_json(_build_as_json(built, node.warnings))
        return
    say(f"Built {node.name} for {board} in {out} ({built.size_bytes() // 1024} KiB).")
    _print_after_build(built, node.warnings)


def _build_many(configs: list[Path], board: Board, out: Path, source: bool, as_json: bool) -> None:
    from lumenwatch.node import batch

    with progress_bar() as stage:
        nodes = batch.plan_all(configs, board, int(time.time()), stage("Checking"))
        builds = batch.build_all(nodes, out, source, stage("Building"))
    if as_json:
        pairs = zip(builds, nodes, strict=True)
        print_json({"nodes": [_build_as_json(built, node.warnings) for built, node in pairs]})
        return
    say(f"Built {len(builds):,} for {board}, each in {out / 'SITE' / 'NODE'}.")
    _print_after_build(builds[0], batch.grouped_warnings(nodes))


def _build_as_json(built: "Build", warnings: list[str]) -> dict[str, Any]:
    names = {"site": built.site, "node": built.node, "board": built.board.value}
    return names | {"out": str(built.folder), "bytes": built.size_bytes(), "warnings": warnings}


def _print_after_build(built: "Build", warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}.", style="yellow")
    say("Next: " + _NEXT_STEP[built.board].format(shlex.quote(str(built.folder))))


@app.command()
def flash(folder: _Folder, port: _Port = "auto", as_json: JsonFlag = False) -> None:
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
def check(
    folder: _FolderOrPipe,
    port: _Port = "auto",
    assign: Annotated[
        Path | None,
        typer.Option(
            metavar="CONFIG",
            help="First ask for each DS18B20 to be warmed, and save its id here and on the board."
            " With -, pipe `main.py --probes`.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Read each sensor and say what is miswired. Exits with 1 if a reading is missing.

    Example: lumenwatch node check build/pole-17 --port /dev/ttyUSB0
    """
    from lumenwatch.node.build import Build
    from lumenwatch.node.check import check, parse

    built = None if folder == Path("-") else Build.at(folder)
    roms = _assign(assign, built, port) if assign else None
    if built:
        result = check(built, port)
    elif roms and as_json:
        return print_json({"roms": roms})
    elif roms:
        return say(f"Saved in {assign}. Next: build it again, and copy it to the Pi.")
    else:
        piped = sys.stdin.buffer.read(_MAX_PIPED_BYTES).decode(errors="replace")
        result = parse(piped, "standard input")
    if as_json:
        sensors = [_as_json(sensor) for sensor in result.sensors]
        print_json({"site": result.site, "node": result.node, "ok": result.ok, "sensors": sensors})
    else:
        _print_check(result)
    raise typer.Exit(0 if result.ok else 1)


def _assign(config: Path, built: "Build | None", port: str) -> dict[str, str]:
    from lumenwatch.node import probes

    piped = iter(lambda: sys.stdin.buffer.readline(_MAX_PIPED_BYTES).decode(errors="replace"), "")
    progress_console.print("Reading the probes. Leave them alone until you are asked.")
    return probes.assign(config, built, port, piped, progress_console.print)


@app.command()
def release(
    board: Annotated[Board, typer.Option(help="What the nodes are.")],
    data: DataOption,
    as_json: JsonFlag = False,
) -> None:
    """Store this version's node code in the gateway, to be rolled out over the air.

    MicroPython itself is not updated.

    Example: lumenwatch node release --board esp32 --data /var/lib/lumenwatch
    """
    from lumenwatch.node.build import make_release
    from lumenwatch.store import audit, open_store, releases, require_database, transaction

    require_database(data)
    made = make_release(board)
    with closing(open_store(data)) as db, transaction(db):
        releases.add(db, made.manifest, made.bundle, __version__, time.time())
        audit.record_command(db, f"node release {made.id}", board.value)
    if as_json:
        facts = {"board": board.value, "version": __version__, "bytes": len(made.bundle)}
        print_json({"release": made.id} | facts)
    else:
        say(f"Stored the release {made.id} for {board} ({len(made.bundle) // 1024} KiB).")
        say("Next: roll it out from the dashboard's page /updates, or by POST /api/v1/rollouts")


def _as_json(sensor: "SensorResult") -> dict[str, Any]:
    found = {"readings": sensor.readings, "faults": sensor.faults, "notes": sensor.notes}
    return {"driver": sensor.entry.get("driver"), **found, "advice": sensor.advice}


def _print_check(result: "Check") -> None:
    for number, sensor in enumerate(result.sensors, 1):
        values = [f"{name} {value:.5g}" for name, value in sensor.readings.items()]
        values += [f"{name}: {reason}" for name, reason in sensor.faults.items()]
        verdict, colour = ("FAIL", "red") if sensor.faults else ("ok", None)
        say(
            f"{verdict:<5}{number}. {sensor.entry.get('driver')}: {', '.join(values)}", style=colour
        )
        notes = ", ".join(f"{name} {value}" for name, value in sensor.notes.items())
        for line in sensor.advice or filter(None, [notes]):
            say(" " * 8 + line)
    working = sum(not sensor.faults for sensor in result.sensors)
    say(f"{result.site}/{result.node}: {working} of {len(result.sensors)} sensors work.")
