"""The recommended ESP32 build in the chip's heap, on 32 bits, reporting every second."""

import re
import shutil
from unittest import mock

from lumenwatch.node.boards import Board
from lumenwatch.node.build import compile_in_place
from lumenwatch_edge.journal import record
from lumenwatch_edge.journal.ring import MAX_SEGMENTS, SEGMENT_RECORDS, Journal
from tests.support.nodes import WIRED, build_node, log_beside
from tests.support.processes import Process, interpreter
from tests.support.servers import ROOT
from tests.support.updates import KEY, Sender, altered

RECOMMENDED = [
    *WIRED,
    WIRED[0] | {"measures": "ta_c", "rom": "28-0316a2794c01"},
    {"driver": "level_fixed"},
]
REPORTS_PER_WEIGHING = 50
CHIP_HEAP_KIB = 108
FULL_JOURNAL_REPORTS = MAX_SEGMENTS * SEGMENT_RECORDS


def build_hurried_node(folder, broker, sensor=RECOMMENDED):
    """With this processor's flicker kernels. They take none of the heap, here or on the chip."""
    with mock.patch.object(Board, "architecture", "x86"):
        built = build_node(folder, "esp32", broker=broker.url, sensor=sensor, key=KEY)
    shutil.copy(ROOT / "tests/support/hurried_node.py", built)
    compile_in_place(built, "hurried_node.py", "x86")
    return built


def fill_journal(built):
    journal = Journal(str(built / "journal"), print)
    journal.begin("9f3c1a7e")
    with mock.patch("os.fsync"):
        for seq in range(1, FULL_JOURNAL_REPORTS + 1):
            journal.append(record.pack("9f3c1a7e", {"seq": seq, "boot": 1}))
    return built


def take_release(built, broker, heap_kib=CHIP_HEAP_KIB, **network):
    """The node's next run is of new code from the slot `a`, and any new network settings."""
    with HurriedNode(built, heap_kib) as node:
        node.wait_for_weighings(1)
        sender = Sender(broker, node)
        assert "error" not in sender.transfer(altered(built, "esp32"), trial_s=86_400)
        node.wait_for_output("for a new release")
    with HurriedNode(built, heap_kib, ["ota/a"]) as sender.node:
        assert sender.keep()["firmware"] == "9.9"
        assert sender.node.obeys(broker, network=sender.network(broker=[broker.url], **network))


class HurriedNode(Process):
    def __init__(self, built, heap_kib=CHIP_HEAP_KIB, slot=()):
        """`slot` may be followed by what the RTC's memory holds after a reset."""
        command = [*interpreter("micropython32", f"{heap_kib}K"), "-m", "hurried_node", *slot]
        super().__init__(command, log_beside(built), cwd=built)

    def obeys(self, broker, **command):
        number = len(broker.decoded("ack"))
        broker.command(id=number, **command)
        return self.wait_for(lambda: broker.decoded("ack")[number:], "an answer")[0]["ok"]

    def heap_bytes(self):
        return [int(found) for found in re.findall(r"heap (\d+)\n", self.output)]

    def wait_for_weighings(self, count, timeout_s=60):
        self.wait_for(lambda: self.output.count("heap ") > count, f"{count} weighings", timeout_s)


def obey_all(built, broker, commands, heap_kib=CHIP_HEAP_KIB):
    """Runs the slot `a` until it has obeyed each, and 50 s more. As on a pole, the node starts
    again if it resets, and a command is repeated until it is applied. Returns each run."""
    runs, waiting = [], list(commands)
    while True:
        assert len(runs) < 5, runs[-1].output
        with HurriedNode(built, heap_kib, ["ota/a"]) as node:
            runs.append(node)
            try:
                node.wait_for_weighings(0)
                for _attempt in range(2 * len(waiting)):
                    if waiting and node.obeys(broker, **waiting[0]):
                        del waiting[0]
                node.wait_for_weighings(len(node.heap_bytes()) + 1)
            except (AssertionError, OSError):
                node.process.wait(5)
        if not waiting and len(node.heap_bytes()) > 1:
            return runs
