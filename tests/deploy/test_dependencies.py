"""pyproject.toml declares all that the gateway imports. `make test-lowest` tries its bounds."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDED = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dali"]
DECLARED = {canonicalize_name(x.name): x for x in map(Requirement, NEEDED)}


def imported_packages():
    for path in (ROOT / "gateway").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_all_that_is_imported_is_declared():
    outside = set(imported_packages()) - sys.stdlib_module_names - {"lumenwatch", "lumenwatch_edge"}
    providers = packages_distributions()
    undeclared = [
        package
        for package in sorted(outside)
        if DECLARED.keys().isdisjoint(map(canonicalize_name, providers.get(package, ())))
    ]
    assert "fastapi" in outside
    assert undeclared == []


def test_each_has_a_lower_bound_and_a_pin_within_its_bounds():
    lines = (ROOT / "constraints.txt").read_text().split()
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    for name, requirement in DECLARED.items():
        assert ">=" in str(requirement.specifier), name
        assert pins[name] in requirement.specifier, name
