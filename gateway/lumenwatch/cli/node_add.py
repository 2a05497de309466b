"""`lumenwatch node add`: credentials and a configuration."""

import shlex
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from lumenwatch.cli.access import DataOption, RenewFlag
from lumenwatch.cli.output import JsonFlag, print_json, say


def add(
    names: Annotated[list[str], typer.Argument(metavar="SITE/NODE...", help="One or many.")],
    data: DataOption,
    like: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG", help="Take sensors, Wi-Fi and the rest from this one."),
    ] = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The luminaire's profile.")
    ] = None,
    broker: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="As the node reaches it; repeat it to fail over."),
    ] = None,
    ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Who signed the broker's certificate.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A .toml file, or a folder for SITE/NODE.toml.")
    ] = Path("nodes"),
    renew: RenewFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Give a node a broker login for its own topics alone and a key, and write its configuration.

    Example: lumenwatch node add depot/pole-17 --data data --like street-node.toml
    """
    from lumenwatch.node import enrol
    from lumenwatch.store import open_store

    files = enrol.places(names, out)
    values = enrol.common_values(like, {"profile": profile, "broker": broker, "ca": ca})
    with closing(open_store(data)) as db:
        moving = enrol.enrol(db, data, files, values, renew, time.time())
    mosquitto = data / "mosquitto"
    if as_json:
        nodes = [
            {"username": moving.get(name, name), "config": str(path), "sent": name in moving}
            for name, path in files.items()
        ]
        print_json({"nodes": nodes, "mosquitto": str(mosquitto)})
        return
    for name in moving:
        say(f"{name} is being sent its new login. The old one works until it has moved.")
    if len(moving) < len(files):
        _print_next_steps(list(files.values()), values, mosquitto)


def _print_next_steps(files: list[Path], values: dict[str, Any], mosquitto: Path) -> None:
    lines = [f"Wrote {path}" for path in files]
    lines.append("The embedded broker now admits only clients that have a login.")
    lines.append(f"For Mosquitto, the password and ACL files are in {mosquitto}.")
    if any(sensor.get("driver") == "simulated" for sensor in values["sensor"]):
        lines.append("The sensor is simulated: name the real ones before mounting the node.")
    build = f"lumenwatch node build {shlex.quote(str(files[0]))} --board esp32 --out build"
    say(*lines, f"Next: {build}")
