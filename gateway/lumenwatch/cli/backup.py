"""`lumenwatch backup` and `lumenwatch restore`."""

import os
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.access import DataOption
from lumenwatch.cli.output import JsonFlag, print_json, say
from lumenwatch.cli.signals import interrupt_once
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.store.backup import Contents, Seal


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to write.")],
    data: DataOption,
    replace: Annotated[
        bool, typer.Option("--replace", help="If FILE is an earlier backup, replace it.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Copy all that a gateway knows into one checked file. The gateway may keep running.

    Example: lumenwatch backup monday.backup --data /var/lib/lumenwatch
    """
    from lumenwatch.store.backup import take

    interrupt_once()
    seal, contents = take(data, file, replace=replace)
    size = file.stat().st_size
    if as_json:
        print_json(_facts(file, seal, contents) | {"bytes": size})
    else:
        say(f"Wrote and checked {file} ({size / 1e6:,.1f} MB).", _counts(contents))


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Made by lumenwatch backup.")],
    data: DataOption,
    as_json: JsonFlag = False,
) -> None:
    """Put a backup in a stopped gateway's folder, or a new one. The old database is kept.

    Example: lumenwatch restore monday.backup --data /var/lib/lumenwatch
    """
    from lumenwatch.access import broker_logins
    from lumenwatch.store import connect, transaction
    from lumenwatch.store.lock import sole_user_of
    from lumenwatch.store.restore import restore

    if not file.is_file():
        raise InputError(f"{file}: there is no such file")
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    if os.geteuid() == 0 != (owner := data.stat().st_uid):
        cause = f"the gateway could not read what root restores; use sudo -u '#{owner}'"
        raise InputError(f"{data}: {cause}")
    interrupt_once()
    with sole_user_of(data):
        seal, contents, logins_kept, paused, replaced = restore(file, data)
        with closing(connect(data)) as db, transaction(db):
            broker_logins.write_mosquitto_files(db, data)
    facts = _facts(file, seal, contents)
    if as_json:
        changes = {"node_logins_kept": logins_kept, "rollouts_paused": paused}
        print_json(facts | changes | {"replaced": replaced and str(replaced)})
        return
    say(f"Restored the backup of {facts['taken']}.", _counts(contents))
    if logins_kept:
        say(f"Nodes' logins made since then, and kept: {logins_kept:,}.")
    if paused:
        say(f"Roll-outs that were running, and are now paused: {paused:,}.")
        say("Resume them on the page /updates, unless they were stopped or reverted since then.")
    if replaced:
        say(f"The database that was here is in {replaced}.")
    say("Users, tokens and logins that were removed since then work again: remove them again.")
    say("Start the gateway; it asks the nodes for the reports that came after the backup.")


def _facts(file: Path, seal: "Seal", contents: "Contents") -> dict[str, Any]:
    taken = datetime.fromtimestamp(seal.taken, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {"file": str(file), "taken": taken, **contents._asdict()}


def _counts(contents: "Contents") -> str:
    counts = (f"{name.replace('_', ' ')} {count:,}" for name, count in contents._asdict().items())
    return f"It holds: {', '.join(counts)}."
