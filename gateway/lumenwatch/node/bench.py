"""Saves what was found out on the bench, in a node's configuration, its build and its board."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from lumenwatch.access.broker_logins import write_secret
from lumenwatch.errors import InputError
from lumenwatch.files import load_toml
from lumenwatch.node import config_file
from lumenwatch.node.build import Build
from lumenwatch.node.config import NodeConfig
from lumenwatch.node.sensor_wiring import Entry
from lumenwatch.node.serial_board import mpremote
from lumenwatch_edge.settings import FILE_NAME, load_settings

_REPLACE_SETTINGS = """
import hashlib, os
with open("node.new", "rb") as file:
    if hashlib.sha256(file.read()).digest() != {digest!r}:
        raise OSError("the settings were damaged on the way; run `lumenwatch node flash`")
os.rename("node.new", {name!r})
"""


def load_config(config: Path, node: str | None) -> NodeConfig:
    """It must be that of `node`, which is SITE/NODE."""
    checked = load_toml(config, NodeConfig)
    if node not in (None, name := f"{checked.site}/{checked.node}"):
        raise InputError(f"{config}: it is for {name}, but the node is {node}")
    return checked


def save_keys(
    config: Path, build: Build | None, port: str, keys_for: Callable[[Entry], Entry]
) -> None:
    """`keys_for` gives the keys to set in each sensor's table."""
    config_file.save_keys(config, keys_for)
    if build is None:
        return
    settings, path = load_settings(str(build.folder)), build.folder / FILE_NAME
    settings["sensor"] = [entry | keys_for(entry) for entry in settings["sensor"]]
    write_secret(path, json.dumps(settings, ensure_ascii=False))
    if build.board.chip:
        digest = hashlib.sha256(path.read_bytes()).digest()
        copy = ["fs", "--force", "cp", str(path.absolute()), ":node.new"]
        replace = ["exec", _REPLACE_SETTINGS.format(digest=digest, name=FILE_NAME)]
        mpremote(port, copy, replace, ["reset"])
