"""`lumenwatch node add`: credentials and a configuration."""

import shlex
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.access import DataOption, RenewFlag, warn_if_new
from lumenwatch.cli.output import JsonFlag, print_json, progress_bar, progress_console, say
from lumenwatch.cli.table_options import print_columns, print_notes, table_options
from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions
from lumenwatch.store import open_store

if TYPE_CHECKING:
    from lumenwatch.maintenance.inventory import Inventory
    from lumenwatch.node.enrol import NewNode

_FILES_SHOWN = 10


@table_options(dates=True)
def add(
    data: DataOption,
    options: TableOptions,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="SITE/NODE...", help="One or many.")
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option("--from", metavar="INVENTORY", help="Import it, and add a node for each row."),
    ] = None,
    site: Annotated[
        str | None, typer.Option(help="Of the inventory's rows; by default that of --like.")
    ] = None,
    like: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG", help="Take all but names, secrets and probe ids from it."),
    ] = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The luminaire's profile; with --from, one for each type."
        ),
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
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="Of the inventory's projected positions.")
    ] = None,
    renew: RenewFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Give a node a broker login for its own topics alone and a key, and write its configuration.

    Example: lumenwatch node add depot/pole-17 --data data --like street-node.toml

    For many: lumenwatch node add --from lights.xlsx --data data --like street-node.toml
    """
    from lumenwatch.maintenance.inventory import read_inventory, store_inventory
    from lumenwatch.node import enrol

    if bool(names) == bool(table):
        raise InputError("name the nodes either as SITE/NODE... or by --from INVENTORY")
    if site and not table:
        raise InputError("--site: it goes with --from; otherwise name a node as SITE/NODE")
    given = {"profile": profile and profile[-1], "broker": broker, "ca": ca}
    warnings = list[str]()
    with progress_bar() as stage:
        if table:
            values = enrol.common_values(like, given)
            site = _site(site or values.get("site"))
            inventory = read_inventory(table, options, crs, stage("Reading"))
            profiles, warnings = _profiles_of_rows(inventory, values, profile, like)
            by_name = {f"{site}/{x}": given | {"profile": Path(profiles[x])} for x in profiles}
        else:
            by_name = dict.fromkeys(names or [], given)
        nodes = enrol.new_nodes(by_name, like, out, renew)
        replaced = [each for each in nodes if renew and each.path.is_file()]
        warn_if_new(data, progress_console)
        with closing(open_store(data)) as db:
            kept = [x for x in nodes if table and not renew and enrol.is_enrolled(db, x.name)]
            kept_names = {each.name for each in kept}
            new = [each for each in nodes if each.name not in kept_names]
            if unknown := [x.name for x in new if renew and not enrol.is_enrolled(db, x.name)]:
                others = f" and {len(unknown) - 1:,} more" * (len(unknown) > 1)
                warnings.append(
                    f"{data} did not know {unknown[0]}{others}, so this adds a node with a new key;"
                    " if that is a surprise, check the name and --data"
                )
            moving = enrol.enrol(db, data, new, renew, time.time(), stage("Adding"))
            if table and site:
                store_inventory(db, site, inventory, stage("Storing"))
    if lost := [each.name for each in kept if not each.path.exists()]:
        warnings.append(
            f"{out} lacks the files of {len(lost):,} of the nodes that were added before, such as"
            f" {lost[0]}; if one is lost, add that node by name with --renew"
        )
    if as_json:
        result = {"nodes": [_as_json(x, moving) for x in new], "mosquitto": str(data / "mosquitto")}
        print_json(result | {"kept": [each.name for each in kept], "warnings": warnings})
        return
    if table:
        print_columns(inventory.table)
        print_notes(inventory.table.notes)
        say(f"Site {site}: {len(new):,} added, {len(kept):,} added before and left as they are.")
    for warning in warnings:
        say(f"Warning: {warning}.", style="yellow")
    if replaced:
        say("Each file that was replaced is kept beside the new one, with .old added to its name.")
    for name in moving:
        say(f"{name} gets its new login when it is connected with its old one, within a week.")
    if moving:
        say("A node that the broker refuses cannot get it: build and flash that one's new file.")
    if len(moving) < len(new):
        _print_next_steps(new, out, data / "mosquitto")


def _site(site: object) -> str:
    from lumenwatch.messages import check_site

    if not isinstance(site, str):
        raise InputError("--from: say which site the rows belong to, with --site")
    check_site(site, "--site")
    return site


def _profiles_of_rows(
    inventory: "Inventory", values: dict[str, Any], profiles: list[Path] | None, like: Path | None
) -> tuple[dict[str, str], list[str]]:
    from lumenwatch.node import batch
    from lumenwatch.node.sensor_config import check_sensors

    batch.refuse_bad_rows(inventory)
    check_sensors(values["sensor"], "unix", str(like))  # a slip would be copied to every row
    return batch.profiles_by_node(inventory, profiles or [Path(values["profile"])])


def _as_json(node: "NewNode", moving: dict[str, str]) -> dict[str, Any]:
    username = moving.get(node.name, node.name)
    return {"username": username, "config": str(node.path), "sent": node.name in moving}


def _print_next_steps(nodes: list["NewNode"], out: Path, mosquitto: Path) -> None:
    lines = [f"Wrote {each.path}" for each in nodes[:_FILES_SHOWN]]
    if len(nodes) > _FILES_SHOWN:
        lines.append(f"And {len(nodes) - _FILES_SHOWN:,} more, which --json lists.")
    lines.append("The embedded broker now admits only clients that have a login.")
    lines.append(f"For Mosquitto, the password and ACL files are in {mosquitto}.")
    if any(sensor.get("driver") == "simulated" for sensor in nodes[0].values["sensor"]):
        lines.append("The sensor is simulated: name the real ones before mounting the node.")
    configs = shlex.quote(str(out if nodes[1:] else nodes[0].path))
    say(*lines, f"Next: lumenwatch node build {configs} --board esp32s3 --out build")
