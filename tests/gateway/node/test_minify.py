import ast

import pytest

from lumenwatch.node.boards import Board
from lumenwatch.node.minify import shrink
from tests.support.nodes import build_node
from tests.support.runtimes import run_micropython
from tests.support.servers import ROOT

BASE = '''"""Ω stands before names on a line."""
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
__all__ = [
    "Base",
]
SHARED, OWN = 1, 2
LOCAL_STEP = 0.5
_by_name = 7
class Base:
    size = 10
    def __init__(self, size, by_keyword):
        self._held = ("Ω", size + self.size + by_keyword + LOCAL_STEP + OWN)
        self._inherited = 3
    def held(self, len=len):
        return self._held[len("a")] + globals()["_by_name"]
def fails(argument):
    return {"a_long_key_name": 1}[argument]
'''
HEIR = """import sys
import base
class Heir(base.Base):
    def __init__(self, amount):
        super().__init__(amount, by_keyword=100)
        self._mine = base.SHARED
        print(f"{amount}", self.held(), self._inherited, self._mine, base.fails("a_long_key_name"))
Heir(1000)
try:
    base.fails("b")
except KeyError as error:
    sys.print_exception(error)
"""


def test_a_program_does_the_same_and_fails_on_the_same_line(tmp_path):
    shrunk = shrink({"base.py": BASE, "heir.py": HEIR})
    for name, source in shrunk.items():
        (tmp_path / name).write_text(source, "utf-8")
    printed = run_micropython(tmp_path / "heir.py")
    assert printed.startswith("1000 1119.5 3 1 1\n") and 'base.py", line 19, in fails' in printed
    for gone in ("_held", "argument", "LOCAL_STEP", "TYPE_CHECKING", "__all__"):
        assert gone not in shrunk["base.py"]


@pytest.mark.parametrize("board", [Board.ESP32, Board.UNIX])
def test_every_statement_of_a_node_keeps_its_line(board):
    def lines(source):
        kinds = (ast.FunctionDef, ast.Return, ast.Raise, ast.If)
        return [node.lineno for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]

    sources = {name: path.read_text("utf-8") for name, path in board.modules().items()}
    assert list(map(lines, shrink(sources).values())) == list(map(lines, sources.values()))


def test_the_drivers_of_a_build_pass_their_own_tests(tmp_path):
    built, calls = build_node(tmp_path, "unix"), []
    for name in ("d4i", "level_and_current", "light_sensors", "meters", "thermometers"):
        tree = ast.parse((ROOT / f"tests/edge/test_{name}.py").read_bytes())
        for node in tree.body:
            if getattr(node, "name", "").startswith("test_") and not node.args.args:
                calls.append(f"from tests.edge.test_{name} import {node.name} as test; test()")
    calls.append("from lumenwatch_edge import sensors; print(sensors.__file__)")
    assert len(calls) > 20
    assert run_micropython("-c", "\n".join(calls), first_paths=[built]).endswith("sensors.mpy\n")
