"""Built nodes, as processes. None of them is ever given an address off this computer."""

import json
import shutil
import socket
import tempfile
import time
from itertools import count
from pathlib import Path

import tomli_w

from lumenwatch.files import load_toml
from lumenwatch.node.boards import Board
from lumenwatch.node.build import build
from lumenwatch.node.config import NodeConfig
from lumenwatch.node.settings import node_settings
from tests.support.processes import Process, interpreter
from tests.support.profiles import street_profile
from tests.support.servers import ROOT

WIFI = {"ssid": "Депо 💡", "password": "correct horse"}
SIMULATED = [{"driver": "simulated"}]
WIRED = [  # as the fake ESP32 is
    {"driver": "ds18b20", "measures": "tc_c", "pin": 4, "rom": "28-0316a2794bff"},
    {"driver": "ds18b20", "measures": "ts_c", "pin": 4, "rom": "28-0316a2794c00"},
    {"driver": "pzem004t", "tx": 18, "rx": 19},
    {"driver": "photodiode", "pin": 34, "dark_mv": 300},
]

_log_numbers = count(1)
_programs = tempfile.TemporaryDirectory(prefix="lumenwatch-nodes-")
_deaf = socket.socket()  # bound but not listening: it refuses, and nothing else can take the port
_deaf.bind(("127.0.0.1", 0))
DEAD_PORT = _deaf.getsockname()[1]
DEAD_BROKER = f"mqtt://127.0.0.1:{DEAD_PORT}"


def write_config(folder, profile=None, **keys):
    """A key that is None is left out. There is no time server unless the test names its own."""
    config = {
        "site": "depot",
        "node": "pole-17",
        "profile": "street.toml",
        "broker": DEAD_BROKER,
        "report_s": 1,
        "time_server": [],
        "wifi": WIFI,
        "sensor": SIMULATED,
    } | keys
    (folder / "street.toml").write_text(tomli_w.dumps(profile or street_profile()))
    given = {key: value for key, value in config.items() if value is not None}
    (folder / "pole.toml").write_text(tomli_w.dumps(given), encoding="utf-8")
    return folder / "pole.toml"


def build_node(folder, board, source=False, built_unix_s=None, **keys):
    """Builds in `folder/node`, and gives that path. Each program is compiled only once."""
    path, out = write_config(folder, **keys), folder / "node"
    unix_s = built_unix_s or int(time.time())
    settings = node_settings(load_toml(path, NodeConfig), path, Board(board), unix_s)
    if out.exists():
        return build(settings, out, source).folder
    compiled = Path(_programs.name, f"{board}-{Board(board).architecture}-{source}")
    if not compiled.exists():
        build(settings, compiled, source)
    shutil.copytree(compiled, out)
    (out / "node.json").write_text(json.dumps(settings, ensure_ascii=False), "utf-8")
    return out


def log_beside(folder):
    return folder.parent / f"node-{next(_log_numbers)}.log"


class InWorld(Process):
    """A node whose fake hardware follows what `change` is told."""

    def __init__(self, command, folder, world, environment=None, **options):
        self.world, self._world_path = world, folder.parent / "world.json"
        self.change()
        environment = {"WORLD": str(self._world_path), **(environment or {})}
        super().__init__(command, log_beside(folder), environment=environment, **options)

    def change(self, **changes):
        self.world.update(changes)
        draft = self._world_path.with_suffix(".new")
        draft.write_text(json.dumps(self.world, ensure_ascii=False), encoding="utf-8")
        draft.replace(self._world_path)  # whole, since the node may be reading it


class Esp32(InWorld):
    """Powered for the length of a `with` block, with `flash` as its file system."""

    runtime = "micropython"

    def __init__(self, flash, serial=None, **world):
        command = [*interpreter(self.runtime, "16M"), "-m", "tests.support.fake_esp32"]
        world = {"speed": 200, "access_point": list(WIFI.values())} | world
        line = {"stdin": serial, "stdout": serial} if serial else {}
        super().__init__(command, flash, world, search_path=[flash, ROOT], cwd=flash, **line)

    def events(self, kind):
        """What the hardware saw: (seconds since the power came on, detail)."""
        lines = [line.partition("chip [")[2] for line in self.output.split("\n")[:-1]]
        events = [json.loads("[" + line) for line in lines if line]
        return [(time_ms / 1000, detail) for time_ms, event, detail in events if event == kind]
