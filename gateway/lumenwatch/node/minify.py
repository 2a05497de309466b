"""Rewrites a MicroPython program to take less of the heap, without changing what it does.

MicroPython keeps every distinct name in its heap for good, in a table that doubles when it is
full. Names that no other module can see are therefore replaced by `_0`, `_1`..., which all modules
share. Every line stays where it was, so the compiler's errors still point into the source.
"""

import ast
import builtins
import io
import re
import tokenize
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, pairwise

_PRIVATE = re.compile(r"_[A-Za-z]\w*")
_LONG_KEY = re.compile(r"[a-z][a-z0-9_]{10,}")  # the compiler shares shorter strings by itself
_FOR_CPYTHON_ONLY = ("TYPE_CHECKING", "__all__")


def shrink(sources: dict[str, str]) -> dict[str, str]:
    """Takes the whole program, by module: a name is kept if any part may need its spelling."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    kept = {name for tree in trees.values() for name in _spelled_out(tree)} | set(dir(builtins))
    kept -= set(_FOR_CPYTHON_ONLY)
    return {name: _shrunk(sources[name], tree, kept) for name, tree in trees.items()}


def _spelled_out(tree: ast.Module) -> Iterator[str]:
    """Names that are imported, passed by keyword, quoted, or shared with another module."""
    for node in ast.walk(tree):
        match node:
            case ast.alias(name) | ast.ImportFrom(str(name)) | ast.keyword(str(name)):
                yield from name.split(".")
            case ast.Attribute(_, name) if name.isupper():
                yield name
            case ast.Attribute(owner, name) if name[0] == "_" and ast.unparse(owner) != "self":
                yield name
            case ast.Constant(str(text)) if _PRIVATE.fullmatch(text) or text.isupper():
                yield text
            case ast.JoinedStr():  # a single token before Python 3.12
                yield from re.findall(r"\w+", ast.unparse(node))
    if _has_foreign_base(tree):  # its objects hold the private attributes of two modules
        yield from (name for name in _attributes(tree) if name[0] == "_")


def _has_foreign_base(tree: ast.Module) -> bool:
    classes = [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    known = {"Protocol", *dir(builtins), *(each.name for each in classes)}
    return any(ast.unparse(base) not in known for each in classes for base in each.bases)


def _attributes(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.ClassDef):
            yield from _bound_in(node)


def _bound_in(scope: ast.AST) -> Iterator[str]:
    """What the body of a module or class defines, and with it those of its classes."""
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        if not isinstance(node, ast.FunctionDef):
            yield from _bound_in(node)


def _shrunk(source: str, tree: ast.Module, kept: set[str]) -> str:
    lines = source.split("\n")
    parameters = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    variables = parameters - {"self", *_bound_in(tree)} | set(_fold_constants(lines, tree, kept))
    short = defaultdict(map("_{}".format, count()).__next__, TYPE_CHECKING="False")
    for _, name, (row, start), (_, end), _ in reversed(list(_renamable(lines, variables))):
        if name not in kept:
            lines[row - 1] = lines[row - 1][:start] + short[name] + lines[row - 1][end:]
    return _keys_as_names(tree) + "\n".join(lines)


def _fold_constants(lines: list[str], tree: ast.Module, kept: set[str]) -> Iterator[str]:
    """Gives the module's own constants. A private `const` takes no place among its globals."""
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)]) if name in _FOR_CPYTHON_ONLY:
                for row in range(node.lineno - 1, node.end_lineno or 0):
                    lines[row] = ""
                yield name
            case ast.Assign([ast.Name(name)], value) if name.isupper() and name not in kept:
                if isinstance(value, ast.Constant) and type(value.value) in (int, float):
                    lines[node.lineno - 1] = f"{name} = const({value.value!r})"
                yield name


def _renamable(lines: list[str], variables: set[str]) -> Iterator[tokenize.TokenInfo]:
    tokens = list(tokenize.generate_tokens(io.StringIO("\n".join(lines)).readline))
    for before, token in pairwise([tokens[-1], *tokens]):
        if _PRIVATE.fullmatch(token.string) or (token.string in variables and before.string != "."):
            yield token


def _keys_as_names(tree: ast.Module) -> str:
    """Goes before the docstring, and compiles to nothing.

    A string that the compiler has already met as a name is stored once for all modules.
    """
    constants = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    keys = sorted(each for each in constants if isinstance(each, str) and _LONG_KEY.fullmatch(each))
    return f"False and ({', '.join(keys)}); " if keys and ast.get_docstring(tree) else ""
