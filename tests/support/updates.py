"""Releases with a fault built in, and the gateway's part of an update for a `ScriptedBroker`."""

import base64
import json
import shutil
import tempfile
import time
from functools import cache
from pathlib import Path

from lumenwatch.node.boards import Board
from lumenwatch.node.build import compile_in_place
from lumenwatch.node.release import Release
from lumenwatch.node.seal import Recipient
from tests.support.nodes import build_node
from tests.support.scripted_broker import publish_packet

KEY = "5e" * 32
POLE = Recipient("depot", "pole-17", bytes.fromhex(KEY))
PREFIX = "lumenwatch/v1/depot/pole-17/"

_VERSION = '__version__ = "9.9"\n'
_IN_USE = ("__init__", "simulated")
_FAULTS = {  # what each adds to the agent's __init__.py
    "sound": "",
    "sound too": "LATER = True",
    "crashes": "raise RuntimeError('a bug')",
    "hangs": "import time\nwhile True: time.sleep(0.1)",
    "hangs fed": "import time, machine\nw = machine.WDT()\nwhile True: w.feed(); time.sleep_ms(99)",
    "hangs starved": "import time\nwhile True: time.sleep_ms(99)",
    "never connects": (
        "from lumenwatch_edge.mqtt import Client\nClient.poll = lambda self, now_ms: None"
    ),
}


def altered(built, board, fault="sound"):
    """A release of the code in that build, as version 9.9."""
    board = Board(board)
    with tempfile.TemporaryDirectory() as folder:
        for package in board.packages:
            shutil.copytree(built / package.name, Path(folder, package.name))
        Path(folder, "lumenwatch_edge/__init__.py").write_text(_VERSION + _FAULTS[fault])
        if board.architecture:
            compile_in_place(Path(folder), "lumenwatch_edge/__init__.py", board.architecture)
        return Release.of(Path(folder), board)


@cache
def release_for(board, fault="sound"):
    """To save time, it lacks what a node with a simulated sensor would never come to load."""
    with tempfile.TemporaryDirectory() as folder:
        built = build_node(Path(folder), board)
        for path in [x for x in (built / "lumenwatch_edge").rglob("*") if x.is_file()]:
            is_spare = path.parent.name in ("drivers", "flicker") and path.stem not in _IN_USE
            if is_spare or fault.startswith(("crashes", "hangs")):
                path.unlink()
        return altered(built, board, fault)


class Sender:
    """Tells the node on `broker` what its gateway would, a step at a time."""

    def __init__(self, broker, node):
        self.broker, self.node, self.counter = broker, node, int(time.time()) + 100

    def push(self, kind, body=b"", recipient=POLE):
        self.broker.send(publish_packet(PREFIX + "push", recipient.seal(kind, self.counter, body)))

    def ask(self, kind, body, **options):
        """The node's next request."""
        seen = len(self._pulls())
        self.push(kind, body, **options)
        deadline = time.monotonic() + 60
        while len(pulls := self._pulls()) == seen:
            assert time.monotonic() < deadline, self.node.output[-4000:]
            time.sleep(0.003)
        return pulls[-1]

    def _pulls(self):
        said = [body for topic, body in self.broker.messages if topic == PREFIX + "pull"]
        return [each for each in map(json.loads, said) if "counter" in each]

    def order(self, release, trial_s=600, **changes):
        return json.dumps(release.manifest | {"trial_s": trial_s} | changes).encode()

    def transfer(self, release, trial_s=600):
        """Returns the node's last request."""
        self.counter += 1
        pull = self.ask(b"I", self.order(release, trial_s))
        while (at := pull.get("offset", len(release.bundle))) < len(release.bundle):
            pull = self.ask(b"C", at.to_bytes(4) + release.bundle[at : at + 1024])
        return pull

    def info(self, wanted):
        def newest():
            return [each for each in self.broker.decoded("info")[-1:] if wanted(each)]

        return self.node.wait_for(newest, "that info")[0]

    def keep(self):
        """Once the release has reported."""
        first_seq = self.info(lambda info: info["updates"]["trial_seq"])["updates"]["trial_seq"]
        self.node.wait_for(
            lambda: any(x["seq"] >= first_seq for x in self.broker.decoded("report")), "a report"
        )
        self.push(b"K")
        return self.info(lambda info: not info["updates"]["trial_seq"])

    def undone(self):
        """Why the node went back from the last order."""
        info = self.info(lambda x: x["updates"]["undone"] and x["updates"]["tried"] == self.counter)
        assert "release_undone" in info["notices"] and info["firmware"] != "9.9"
        return info["updates"]["undone"]

    def network(self, trial_s=600, **changes):
        """The value of a `network` command."""
        self.counter += 1
        text = POLE.encrypt(json.dumps(changes | {"trial_s": trial_s}).encode())
        return {"sealed": base64.b64encode(POLE.seal(b"N", self.counter, text)).decode()}
