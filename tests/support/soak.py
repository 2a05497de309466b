"""The built unix node in a small heap, measuring flicker and reporting every second of its time."""

import re
import shutil

from lumenwatch.node.boards import Board
from lumenwatch.node.build import compile_in_place
from tests.support.nodes import WIRED, build_node, log_beside
from tests.support.processes import Process, interpreter
from tests.support.servers import ROOT

PHOTODIODE = WIRED[3:]
REPORTS_PER_WEIGHING = 50


def build_hurried_node(folder, broker, sensor=PHOTODIODE):
    built = build_node(folder, "unix", broker=broker.url, sensor=sensor)
    shutil.copy(ROOT / "tests/support/hurried_node.py", built)
    compile_in_place(built, "hurried_node.py", Board.UNIX.architecture)
    return built


class HurriedNode(Process):
    def __init__(self, built, heap_kib=128):
        command = [*interpreter("micropython", f"{heap_kib}K"), "-m", "hurried_node"]
        super().__init__(command, log_beside(built), cwd=built)

    def heap_bytes(self):
        return [int(found) for found in re.findall(r"heap (\d+)\n", self.output)]

    def wait_for_weighings(self, count, timeout_s=60):
        self.wait_for(lambda: self.output.count("heap ") > count, f"{count} weighings", timeout_s)
