"""`life examples`: something to try each command on."""

from pathlib import Path
from typing import Annotated

from lumenwatch.cli.life import options as opt
from lumenwatch.cli.output import JsonFlag, console, print_json
from lumenwatch.errors import InputError
from lumenwatch.examples import FOLDER

_COMMANDS = (
    "rate --profile street-60w.toml --tc 75 --ts 90",
    "thermal thermal-test.csv",
    "declare --profile street-60w.toml --thermal thermal-test.csv --code 840/479",
    "tm21 lm80.csv --ts 90 --current-ma 700",
    "tm28 lm84.csv --leds lm80.csv --ts 85",
    "stress stress.csv --ts 60 --current-ma 700 --rh 50 --uv 1",
    "system system.toml --spectrum spectrum.csv --lives mechanisms.csv",
    "warranty field-returns.csv --profile street-60w.toml --fleet 1000",
    "mttf life-test.csv",
    "weibull field-returns.csv",
    "parts parts.csv",
    "fit tm26.csv --tj 100 --current-ma 700 --leds 48",
    "code 840/479",
)


def examples(
    folder: Annotated[
        Path | None, opt.file("Copy them here; else only list them.", "[DIR]")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Copy out illustrative profiles, a log for replay, and an input for each command.

    Example: lumenwatch life examples try-it
    """
    files = sorted(each for each in FOLDER.iterdir() if each.suffix in (".csv", ".toml"))
    if folder:
        _copy(files, folder)
    commands = [f"lumenwatch life {each}" for each in _COMMANDS]
    if as_json:
        names = [each.name for each in files]
        print_json({"folder": str(folder or FOLDER), "files": names, "commands": commands})
        return
    console.print(f"{len(files)} illustrative files, of no real product, are in", end=" ")
    console.print(f"{folder or FOLDER}\nThere, try:\n", soft_wrap=True)
    for command in commands:
        console.print(f"  {command}", soft_wrap=True)


def _copy(files: list[Path], folder: Path) -> None:
    copies = {folder / each.name: each.read_bytes() for each in files}
    for copy, content in copies.items():
        if copy.exists() and copy.read_bytes() != content:
            raise InputError(f"{copy}: it exists and differs, so nothing was copied")
    folder.mkdir(parents=True, exist_ok=True)
    for copy, content in copies.items():
        copy.write_bytes(content)
