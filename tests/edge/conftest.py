"""Runs every test here twice: under pytest, and in a `micropython` process of its own.

Such a test is a plain function that imports no pytest (see tests/support/checks.py) and takes
no argument but `folder`, the path of an empty folder. A file named `*_cpython.py` is an ordinary
pytest file; one named `*_micropython.py` is never imported by CPython.
"""

import ast
import tempfile
from types import ModuleType

import pytest

from tests.support.runtimes import run_micropython
from tests.support.servers import ROOT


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
                yield MicroPythonTest.from_parent(self, name=f"{node.name}[micropython]", node=node)


class MicroPythonTest(pytest.Item):
    def __init__(self, *, node, **options):
        super().__init__(**options)
        self._node = node

    def runtest(self):
        module = ".".join(self.path.relative_to(ROOT).with_suffix("").parts)
        with tempfile.TemporaryDirectory() as folder:
            argument = repr(folder) if self._node.args.args else ""
            call = f"from {module} import {self._node.name} as test; test({argument})"
            print(run_micropython("-c", call), end="")

    def repr_failure(self, excinfo, style=None):
        if excinfo.errisinstance(AssertionError):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self):
        return self.path, self._node.lineno - 1, self.name
