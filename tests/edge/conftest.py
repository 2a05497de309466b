"""Runs every test here under pytest, and on 64-bit and 32-bit MicroPython in a process of its own.

Such a test is a plain function that imports no pytest (see tests/support/checks.py) and takes
no argument but `folder`, the path of an empty folder. A file named `*_cpython.py` is an ordinary
pytest file; one named `*_micropython.py` is never imported by CPython.
"""

import ast
import tempfile
from types import ModuleType

import pytest

from tests.support.runtimes import HAS_32_BITS, MICROPYTHONS, run_micropython
from tests.support.servers import ROOT

_LONG = (
    "test_ten_years_of_daily_cuts_leave_no_bias",
    "test_a_thousand_power_cuts_within_writes_and_erases",
)


def _runtimes_for(name):
    """A long test runs once, on the MicroPython that is most like a board's."""
    return [MICROPYTHONS[HAS_32_BITS]] if name in _LONG else MICROPYTHONS


@pytest.fixture
def folder(tmp_path):
    return str(tmp_path)


def pytest_pycollect_makemodule(module_path, parent):
    if module_path.stem.endswith("_cpython"):
        return None
    return EdgeModule.from_parent(parent, path=module_path)


class EdgeModule(pytest.Module):
    def _getobj(self):
        return ModuleType(self.name) if self._micropython_only else super()._getobj()

    @property
    def _micropython_only(self):
        return self.path.stem.endswith("_micropython")

    def collect(self):
        if not self._micropython_only:
            yield from super().collect()
        for node in ast.parse(self.path.read_bytes()).body:
            if isinstance(node, ast.FunctionDef) and node.name.startswith("test_"):
                for runtime in _runtimes_for(node.name):
                    name = f"{node.name}[{runtime}]"
                    yield MicroPythonTest.from_parent(self, name=name, node=node, runtime=runtime)


class MicroPythonTest(pytest.Item):
    def __init__(self, *, node, runtime, **options):
        super().__init__(**options)
        self._node, self._runtime = node, runtime

    def runtest(self):
        module = ".".join(self.path.relative_to(ROOT).with_suffix("").parts)
        with tempfile.TemporaryDirectory() as folder:
            argument = repr(folder) if self._node.args.args else ""
            call = f"from {module} import {self._node.name} as test; test({argument})"
            print(run_micropython("-c", call, runtime=self._runtime), end="")

    def repr_failure(self, excinfo, style=None):
        if excinfo.errisinstance(AssertionError):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self):
        return self.path, self._node.lineno - 1, self.name
