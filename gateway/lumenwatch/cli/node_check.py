"""`lumenwatch node check`: a node's wiring, and whether its flicker reading can be trusted."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.node import PortOption
from lumenwatch.cli.output import JsonFlag, print_json, progress_console, say
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.node.build import Build
    from lumenwatch.node.check import Check, SensorResult

_FolderOrPipe = Annotated[
    Path,
    typer.Argument(metavar="DIR", help="The built folder, or - for a piped `main.py --check`."),
]

_MAX_PIPED_BYTES = 1 << 20
_USUAL_DARK_ERROR_MV = 25


def check(
    folder: _FolderOrPipe,
    port: PortOption = "auto",
    assign: Annotated[
        Path | None,
        typer.Option(
            metavar="CONFIG",
            help="First ask for each DS18B20 to be warmed, and save its id here and on the board."
            " With -, pipe `main.py --probes`.",
        ),
    ] = None,
    dark: Annotated[
        Path | None,
        typer.Option(
            metavar="CONFIG",
            help="With the photodiode covered: measure dark_mv, and save it here and on the board.",
        ),
    ] = None,
    test_led: Annotated[
        int | None,
        typer.Option(metavar="PIN", help="Drive an LED on this pin with a known Kp, and compare."),
    ] = None,
    waveform: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Save the light signal, for `lumenwatch flicker`."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Read each sensor and say what is miswired. Exits with 1 if a reading is missing.

    Example: lumenwatch node check build/pole-17 --port /dev/ttyUSB0
    """
    from lumenwatch.node import photodiode
    from lumenwatch.node.build import Build
    from lumenwatch.node.check import check, parse

    built = None if folder == Path("-") else Build.at(folder)
    if dark and (waveform or test_led is not None):
        raise InputError("--dark needs darkness, so it goes with neither --test-led nor --waveform")
    if waveform and waveform.suffix.lower() != ".csv":
        raise InputError(f"--waveform {waveform}: name a .csv file to write")
    first = "" if test_led is None else photodiode.code_for_test_led(built, test_led)
    roms = _assign(assign, built, port) if assign else None
    if built:
        result = check(built, port, first)
    elif roms and as_json:
        return print_json({"roms": roms})
    elif roms:
        return say(f"Saved in {assign}. Next: build it again, and copy it to the Pi.")
    else:
        piped = sys.stdin.buffer.read(_MAX_PIPED_BYTES).decode(errors="replace")
        result = parse(piped, "standard input")
    if built and not result.is_of(built):
        stale = f"the node has other sensor settings than {built.folder}; flash it first"
        if dark:
            raise InputError(f"--dark: {stale}")
        progress_console.print(f"Warning: {stale}.", style="yellow")
    if dark:
        return _print_dark(dark, built, *photodiode.save_dark(result, dark, built, port), as_json)
    if waveform:
        photodiode.save_waveform(result, waveform)
    test = None if test_led is None else photodiode.compare_with_test_led(result)
    is_ok = result.ok and (test is None or test.ok)
    if as_json:
        sensors = [_as_json(sensor) for sensor in result.sensors]
        names = {"site": result.site, "node": result.node}
        more = {"test_led": test._asdict()} if test else {}
        print_json(names | {"ok": is_ok, "sensors": sensors} | more)
    else:
        _print_check(result)
        if test:
            say(test.verdict, style=None if test.ok else "red")
        if waveform:
            say(f"Next: lumenwatch flicker {shlex.quote(str(waveform))} --report flicker.html")
    raise typer.Exit(0 if is_ok else 1)


def _print_dark(
    config: Path, built: "Build | None", dark_mv: int, was_mv: float, as_json: bool
) -> None:
    if as_json:
        return print_json({"dark_mv": dark_mv})
    where = "and on the node" if built else "alone: build it again, and copy it to the Pi"
    say(f"The dark level is {dark_mv} mV. It replaces {was_mv:g} mV in {config} {where}.")
    if dark_mv - was_mv > _USUAL_DARK_ERROR_MV:
        say(
            "Stray light would raise it too. Unless the cover is tight, do it again.",
            style="yellow",
        )


def _assign(config: Path, built: "Build | None", port: str) -> dict[str, str]:
    from lumenwatch.node import probes

    piped = iter(lambda: sys.stdin.buffer.readline(_MAX_PIPED_BYTES).decode(errors="replace"), "")
    progress_console.print("Reading the probes. Leave them alone until you are asked.")
    return probes.assign(config, built, port, piped, progress_console.print)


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
        for line in filter(None, ["" if sensor.faults else notes, *sensor.advice]):
            say(" " * 8 + line)
    working = sum(not sensor.faults for sensor in result.sensors)
    say(f"{result.site}/{result.node}: {working} of {len(result.sensors)} sensors work.")
