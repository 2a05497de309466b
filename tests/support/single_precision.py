"""Imports the agent with every float operation rounded to 32 bits, as on an ESP32."""

import ast
import importlib
import operator
import sys
from importlib.machinery import PathFinder, SourceFileLoader
from struct import Struct
from unittest import mock

_PACKAGE = "lumenwatch_edge"
_FLOAT32 = Struct("f")
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}


def _rounded(value):
    return _FLOAT32.unpack(_FLOAT32.pack(value))[0] if type(value) is float else value


def _in_single_precision(operation):
    """An integer that meets a float, or is divided, is rounded first."""
    divides = operation is operator.truediv

    def operate(left, right):
        kinds = type(left), type(right)
        if (divides or float in kinds) and str not in kinds:
            return _rounded(operation(_rounded(float(left)), _rounded(float(right))))
        return _rounded(operation(left, right))

    return operate


_HELPERS = {f"_f32_{kind.__name__}": _in_single_precision(op) for kind, op in _OPERATORS.items()}
_HELPERS["_f32"] = _rounded


def _call(name, *arguments):
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class _Rounding(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.Constant(_rounded(node.value))

    def visit_Call(self, node):
        return _call("_f32", self.generic_visit(node))

    def visit_BinOp(self, node):
        node = self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        return _call(f"_f32_{type(node.op).__name__}", node.left, node.right)

    def visit_AugAssign(self, node):
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(current, node.op, node.value)))


def run(source, names, path="<single precision>"):
    """Executes `source` with `names` as its globals."""
    tree = ast.fix_missing_locations(_Rounding().visit(ast.parse(source)))
    names.update(_HELPERS)
    exec(compile(tree, path, "exec"), names)


class _Importer(SourceFileLoader):
    @classmethod
    def find_spec(cls, name, path, target=None):
        spec = name.startswith(_PACKAGE + ".") and PathFinder.find_spec(name, path)
        if not spec:
            return None
        spec.loader = cls(name, spec.origin)
        return spec

    def exec_module(self, module):
        run(self.get_source(self.name), vars(module), self.path)


def load(module, name):
    """A name from a private copy of the package; other tests keep the ordinary one."""
    with mock.patch.dict(sys.modules), mock.patch("sys.meta_path", [_Importer, *sys.meta_path]):
        for loaded in [each for each in sys.modules if each.split(".")[0] == _PACKAGE]:
            del sys.modules[loaded]
        return getattr(importlib.import_module(f"{_PACKAGE}.{module}"), name)
