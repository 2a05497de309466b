"""Update after update on littlefs, with the real launcher and agent, while the power fails.

MicroPython only. The releases hold a small program for the launcher to import from the
flash, and the files of `extra`, a bundle.
"""

import json
import struct
import sys
from binascii import hexlify
from hashlib import sha256

import launcher

from lumenwatch_edge import files
from lumenwatch_edge.life.ledger import COUNTERS
from lumenwatch_edge.update.seal import hmac
from lumenwatch_edge.update.state import Updates
from tests.support.checks import Random, equal
from tests.support.flash import MOUNT, FlashRig
from tests.support.rig import PREFIX

_START = "from lumenwatch_probe import other\nmain = lambda seen: seen.extend((%d, other.N))\n"


def _files(number, extra):
    found = {
        "lumenwatch_probe/__init__.py": b"",
        "lumenwatch_probe/start.py": (_START % number).encode(),
        "lumenwatch_probe/other.py": f"N = {number}\n".encode(),
        f"lumenwatch_probe/data/{number % 3}.bin": Random(number).bytes(50) * 90,
    }
    offset = 0
    while offset < len(extra):
        name_bytes, size = struct.unpack_from(">BI", extra, offset)
        start = offset + 5 + name_bytes
        found[extra[offset + 5 : start].decode()] = extra[start : start + size]
        offset = start + size
    return found


def _stored(folder, prefix=""):
    found = {}
    for name, kind, *_ in __import__("os").ilistdir(folder):
        if kind == 0x4000:
            found.update(_stored(folder + "/" + name, prefix + name + "/"))
        elif name != "release.json":
            found[prefix + name] = files.read_at(folder + "/" + name)
    return found


class UpdateCuts:
    """It is also the agent's runner, and its gateway."""

    def __init__(self, seed, extra=b""):
        self.rig, self._random, self._extra = FlashRig(2048, report_s=10), Random(seed), extra
        self.cuts = {"transfer": 0, "unpacking": 0, "switch": 0, "launch": 0, "trial": 0}
        self.updates_done = self._old = 0
        self._last, self._counter = self.rig.next_report(), 0
        launcher.home, launcher.folder = MOUNT + "/home", MOUNT + "/ota"
        for name, content in _files(0, extra).items():
            folder, _, name = (launcher.home + "/" + name).rpartition("/")
            files.make_folder(folder)
            files.write_whole(folder, name, content)
        if extra:  # as much as a full journal
            files.write_whole(MOUNT, "ballast", bytes(28 * 16_368))
        self._next_order()
        self._start(power_on=True)
        self.rig.cut_within(10**6, self._random)
        while not self.updates_done:
            self._step()
        self._operations = 10**6 - self.rig.flash._bus.fuse  # of one update

    def cut_and_boot(self):
        self.rig.cut_within(1 + self._random.below(self._operations), self._random)
        while self.rig.flash.powered:
            self._step()
        self.cuts[self._phase] += 1
        self._check_reports()
        self.rig.flash.power_up()
        self._start(power_on=True)

    def stop(self, reason):
        self._stopped = True

    def unix_s(self):
        return 1

    def _next_order(self):
        self._counter += 1
        named = _files(self._counter, self._extra).items()
        self._bundle = b"".join(
            struct.pack(">BI", len(n), len(x)) + n.encode() + x for n, x in named
        )
        self._order = {
            "release": str(self._counter),
            "board": "esp32",
            "mpy": sys.implementation._mpy & 0xFF,
            "size": len(self._bundle),
            "unpacked_size": 0,
            "sha256": hexlify(sha256(self._bundle).digest()).decode(),
            "trial_s": 600,
        }

    def _start(self, power_on):
        rig, seen, self._phase, self._stopped = self.rig, [], "launch", False
        for name in [name for name in sys.modules if name.startswith("lumenwatch_probe")]:
            del sys.modules[name]
        launcher.launch("lumenwatch_probe", power_on, lambda limit_s: None, seen)
        if not rig.flash.powered:
            return
        assert seen in ([self._old] * 2, [self._counter] * 2), (seen, self._old, self._counter)
        slot = launcher.state["slot"]
        running = _stored(launcher.folder + "/" + slot if slot else launcher.home)
        assert running == _files(seen[0], self._extra), f"release {seen[0]} is not whole"
        self._running, self.client = seen[0], rig.broker
        rig.broker.inbox.clear()
        rig.broker.reconnect()
        self.agent = rig.agent = rig.agent_class(
            rig.settings, rig.make_sensors, rig.folder, rig.broker, rig, power_on=power_on
        )
        self.agent.updates = Updates(dict(rig.settings, key="5e", board="esp32"), self, rig.folder)
        self._push(b"I", json.dumps(self._order).encode())

    def _push(self, kind, body=b""):
        signed = kind + self._counter.to_bytes(8, "big") + body
        message = signed + hmac(b"\x5e", b"depot/pole-17\n", signed)
        self.rig.broker.inbox.append((PREFIX + "push", message, False))

    def _step(self):
        rig, unpacked = self.rig, self.agent.updates.unpacked
        self._phase = "trial" if launcher.on_trial() else "transfer"
        if unpacked is not None:
            self._phase = "switch" if unpacked == len(self._bundle) else "unpacking"
        self.agent.step()
        rig.pass_ms(500)
        if self._stopped and rig.flash.powered:
            self.agent.close()
            self._check_reports()
            if rig.flash.powered:
                self._start(power_on=False)
        elif rig.flash.powered:
            self._serve()

    def _serve(self):
        for pull in self.rig.take("pull"):
            assert "error" not in pull, pull
            if chunk := self._bundle[pull["offset"] : pull["offset"] + 1024]:
                self._push(b"C", pull["offset"].to_bytes(4, "big") + chunk)
        if launcher.on_trial():
            self._push(b"K")
        elif launcher.state["tried"] == self._counter:
            self.updates_done += self._running == self._counter
            self._old = self._running
            self._next_order()
            self._push(b"I", json.dumps(self._order).encode())

    def _check_reports(self):
        for report in self.rig.take("report"):
            equal(report["ledger"], self._last["ledger"])
            assert report["seq"] > self._last["seq"], (self._last, report)
            assert all(report[x] >= self._last[x] for x in COUNTERS), (self._last, report)
            self._last = report
        self.rig.broker.published.clear()


def run(cuts, seed, bundle_path=None):
    trial = UpdateCuts(seed, files.read_at(bundle_path) if bundle_path else b"")
    for _ in range(cuts):
        trial.cut_and_boot()
    print(json.dumps({"updates": trial.updates_done, "cuts": trial.cuts}))
