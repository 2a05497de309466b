"""A broker login and a configuration for each new node."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from lumenwatch.access import broker_logins
from lumenwatch.access.broker_logins import LOGINS, write_secret
from lumenwatch.errors import InputError
from lumenwatch.files import load_profile, read_toml, validate
from lumenwatch.node.config import NodeConfig
from lumenwatch.store import Db, audit, luminaires, transaction

_FILE_KEYS = ("profile", "ca")
_UNLESS_GIVEN: dict[str, Any] = {
    "broker": "mqtt://127.0.0.1:1883",
    "sensor": [{"driver": "simulated"}],
}
_HEADING = "# It holds the node's broker password: keep it as you would a key.\n"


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


def places(names: list[str], out: Path) -> dict[str, Path]:
    for name in names:
        LOGINS.check_name(name)
        if "/" not in name:
            raise InputError(f"{name}: name a node as SITE/NODE, such as depot/pole-17")
    if out.suffix != ".toml":
        return {name: out / f"{name}.toml" for name in names}
    if len(set(names)) > 1:
        raise InputError(f"--out {out}: name a folder for several nodes")
    return {names[0]: out}


def enrol(
    db: Db, data_dir: Path, files: dict[str, Path], values: dict[str, Any], renew: bool, now: float
) -> None:
    """Everything is checked first. No login takes effect unless its file has been written."""
    for name, path in files.items():
        if not renew:
            LOGINS.check_new(db, name)
        if not renew and path.exists():
            raise InputError(f"{path}: is there already; --renew replaces it")
    try:
        for name, path in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with transaction(db):
                _enrol_one(db, name, path, values, now)
    finally:
        with transaction(db):
            broker_logins.write_mosquitto_files(db, data_dir)


def _enrol_one(db: Db, name: str, path: Path, values: dict[str, Any], now: float) -> None:
    site, node = name.split("/")
    if LOGINS.find(db, name):
        LOGINS.remove(db, name)
    own = {"site": site, "node": node, "username": name}
    own["password"] = broker_logins.add(db, name, "node", now)
    luminaires.find_or_add(db, site, node)
    audit.record_command(db, f"node add {name}")
    folder = path.parent.resolve()
    nearby = {key: os.path.relpath(values[key], folder) for key in _FILE_KEYS if key in values}
    write_secret(path, _HEADING + tomli_w.dumps(own | values | nearby | own))
