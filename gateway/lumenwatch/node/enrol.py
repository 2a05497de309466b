"""A broker login, a key and a configuration for each new node."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.access import broker_logins
from lumenwatch.access.broker_logins import LOGINS, of_node
from lumenwatch.errors import InputError
from lumenwatch.files import Progress, load_profile, read_toml, validate
from lumenwatch.node import config_file, network
from lumenwatch.node.config import NodeConfig
from lumenwatch.node.network import Network
from lumenwatch.store import Db, audit, commands, luminaires, node_keys, transaction

_FILE_KEYS = ("profile", "ca")
_UNLESS_GIVEN: dict[str, Any] = {
    "broker": "mqtt://127.0.0.1:1883",
    "sensor": [{"driver": "simulated"}],
}


class NewNode(NamedTuple):
    name: str
    path: Path  # of its configuration
    values: dict[str, Any]


def common_values(like: Path | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """All but the name and the login. Files are named by their full path."""
    values = _UNLESS_GIVEN | (read_toml(like) if like else {})
    for key in _FILE_KEYS:
        if like and isinstance(values.get(key), str):
            values[key] = str(like.parent.absolute() / Path(values[key]).expanduser())
    for key, value in options.items():
        if value:
            values[key] = str(value.absolute()) if key in _FILE_KEYS else value
    if "profile" not in values:
        raise InputError("say what the luminaire is: --profile FILE, or --like another's CONFIG")
    named = values | {"site": "site", "node": "node"}
    load_profile(Path(validate(named, NodeConfig, str(like or "options")).profile))
    return values


def new_nodes(
    options: dict[str, dict[str, Any]], like: Path | None, out: Path, renew: bool
) -> list[NewNode]:
    """From the options for each name. Without `like`, a node that is renewed keeps whatever else
    its file says. A node keeps its own probes' ids, and gets no other's."""
    nodes, lent = [], config_file.read_roms(like) if like else {}
    common: dict[str, dict[str, Any]] = {}  # by options, which most nodes share
    for name, path in _places(list(options), out).items():
        own_roms, given = config_file.read_roms(path).get(name), options[name]
        values = _own_values(path, given) if renew and not like and own_roms is not None else None
        if values is None:
            values = common[str(given)] = common.get(str(given)) or common_values(like, given)
        sensors = config_file.with_roms(values["sensor"], lent.get(name) or own_roms or {})
        nodes.append(NewNode(name, path, values | {"sensor": sensors}))
    return nodes


def _own_values(path: Path, options: Mapping[str, Any]) -> dict[str, Any] | None:
    """None if the file is unusable, and the options are enough to write another."""
    try:
        return common_values(path, options)
    except InputError:
        if not options["profile"]:
            raise
    return None


def _places(names: list[str], out: Path) -> dict[str, Path]:
    for name in names:
        LOGINS.check_name(name)
        if "/" not in name or "." in name:
            raise InputError(f"{name}: name a node as SITE/NODE, such as depot/pole-17")
    if out.suffix != ".toml":
        return {name: out / f"{name}.toml" for name in names}
    if len(names) > 1:
        raise InputError(f"--out {out}: name a folder for several nodes")
    return {names[0]: out}


def is_enrolled(db: Db, name: str) -> bool:
    """A node that has been shut out still has its key, and must not be let in again unasked."""
    known = node_keys.find(db, *name.split("/"))
    return bool(of_node(db, name) or (known and known["key"]))


def enrol(
    db: Db, data_dir: Path, nodes: list[NewNode], renew: bool, now: float, progress: Progress
) -> dict[str, str]:
    """Everything is checked first. No login takes effect unless its file has been written.

    Returns the new login of each node that is being sent it over the air.
    """
    moving = {}
    for name, path, _ in () if renew else nodes:
        for login in broker_logins.names_of_node(name):
            LOGINS.check_new(db, login)
        if path.exists():
            raise InputError(f"{path}: is there already; `node add {name} --renew` replaces it")
    try:
        for done, (name, path, values) in enumerate(nodes, 1):
            with _removed_unless_enrolled(db, name, path), transaction(db):
                if new_login := _enrol_one(db, name, path, values, now):
                    moving[name] = new_login
            progress(done / len(nodes))
    finally:
        with transaction(db):
            broker_logins.write_mosquitto_files(db, data_dir)
    return moving


@contextmanager
def _removed_unless_enrolled(db: Db, name: str, path: Path) -> Iterator[None]:
    """A new file whose login was never stored would stand in the way of a second try."""
    path.parent.mkdir(parents=True, exist_ok=True)
    is_new = not path.exists()
    try:
        yield
    except BaseException:
        if is_new and not of_node(db, name):
            path.unlink(missing_ok=True)
        raise


def _enrol_one(db: Db, name: str, path: Path, values: dict[str, Any], now: float) -> str | None:
    site, node = name.split("/")
    luminaire_id = luminaires.find_or_add(db, site, node)
    known = node_keys.find(db, site, node)
    if not (known and known["key"] and of_node(db, name)):  # one that was shut out may be stolen
        known, key = None, node_keys.make(db, luminaire_id, now)
    else:
        key = known["key"]
    is_reachable = known and node_keys.takes_orders(known) and known["login"] in of_node(db, name)
    in_use = known["login"] if known and is_reachable else None
    username, password = _new_login(db, name, in_use, now)
    node_keys.set_old_login(db, luminaire_id, in_use)
    if known and in_use:
        commands.withdraw_new_logins(db, luminaire_id)
        network.send(db, known, Network(username=username, password=password), now)
    own = {"site": site, "node": node, "username": username, "password": password, "key": key.hex()}
    audit.record_command(db, f"node add {name}", sites=[site])
    folder = path.parent.resolve()
    nearby = {key: os.path.relpath(values[key], folder) for key in _FILE_KEYS if key in values}
    config_file.keep_copy(path)
    config_file.write(path, own | values | nearby | own)
    return username if in_use else None


def _new_login(db: Db, name: str, in_use: str | None, now: float) -> tuple[str, str]:
    """It replaces all of the node's logins but the one that is in use."""
    for login in set(of_node(db, name)) - {in_use}:
        LOGINS.remove(db, login)
    username = next(each for each in broker_logins.names_of_node(name) if each != in_use)
    return username, broker_logins.add(db, username, "node", now)
