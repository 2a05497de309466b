"""Many nodes at once: from an inventory to configurations, and from those to builds."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import Progress, load_profile, load_toml, read_toml
from lumenwatch.maintenance.inventory import Inventory
from lumenwatch.node import coverage, settings
from lumenwatch.node.boards import Board
from lumenwatch.node.build import Build, build, earlier_parts
from lumenwatch.node.config import NodeConfig
from lumenwatch.rules.criteria import Criterion


class Planned(NamedTuple):
    config: Path
    settings: dict[str, Any]
    warnings: list[str]

    @property
    def name(self) -> str:
        return f"{self.settings['site']}/{self.settings['node']}"

    @property
    def not_judged(self) -> dict[Criterion, str]:
        return coverage.not_judged(self.settings["sensor"])


def refuse_bad_rows(inventory: Inventory) -> None:
    """A row that was passed over would be a pole without a node, found out from the lift truck."""
    if inventory.rejected:
        (line, cause), *others = inventory.rejected
        more = f"; {len(others):,} more, which `import --dry-run` lists" if others else ""
        raise inventory.table.error(f"{cause}{more}; nothing was added", line)
    seen: dict[str, str] = {}
    for node, (line, _) in inventory.assets.items():
        if (other := seen.setdefault(node.lower(), node)) != node:
            cause = f"nodes {other} and {node} would share a file on Windows and macOS"
            raise inventory.table.error(f"{cause}; nothing was added", line)


def profiles_by_node(inventory: Inventory, paths: list[Path]) -> tuple[dict[str, str], list[str]]:
    """One profile serves every row, with a warning for other types. Several are matched by name."""
    by_name = {load_profile(path).name.casefold(): str(path.absolute()) for path in paths}
    chosen, others = {}, Counter[str]()
    for node, (line, asset) in inventory.assets.items():
        kind = asset.inventory_profile or ""
        chosen[node] = by_name.get(kind.casefold(), str(paths[0].absolute()))
        if kind.casefold() not in by_name and len(paths) > 1:
            cause = f"no --profile has the name {kind!r}" if kind else "the row names no type"
            raise inventory.table.error(f"{cause}; nothing was added", line)
        if kind and kind.casefold() not in by_name:
            others[kind] += 1
    return chosen, [
        f"the type {kind!r} ({count:,} of the rows) is not the name in {paths[0]};"
        " if it is another luminaire, give one --profile for each type"
        for kind, count in others.most_common(10)
    ]


def plan(config: Path, board: Board, unix_s: int) -> Planned:
    checked = load_toml(config, NodeConfig)
    values = settings.node_settings(checked, config, board, unix_s)
    return Planned(config, values, list(settings.warnings(checked, board)))


def plan_all(paths: list[Path], board: Board, unix_s: int, progress: Progress) -> list[Planned]:
    configs = list({each.resolve(): each for path in paths for each in _configs(path)}.values())
    by_name: dict[str, Planned] = {}
    for config in configs:
        planned = plan(config, board, unix_s)
        if (first := by_name.setdefault(planned.name, planned)) is not planned:
            raise InputError(f"{config}: {first.config} is {planned.name} too")
        progress(len(by_name) / len(configs))
    return list(by_name.values())


def _configs(path: Path) -> list[Path]:
    """A folder may hold profiles too."""
    if not path.is_dir():
        return [path]
    files = sorted(each for each in path.rglob("*.toml") if not each.name.startswith("."))
    if found := [each for each in files if read_toml(each).keys() & {"site", "node", "sensor"}]:
        return found
    raise InputError(f"{path}: holds no node's configuration")


def build_all(nodes: list[Planned], out: Path, source: bool, progress: Progress) -> list[Build]:
    """Each in `out/SITE/NODE`. The code is compiled once."""
    for node in nodes:
        earlier_parts(out / node.name, Board(node.settings["board"]))  # refuses a stranger's files
    built: list[Build] = []
    for node in nodes:
        built.append(build(node.settings, out / node.name, source, built[0] if built else None))
        progress(len(built) / len(nodes))
    return built


def grouped(nodes: list[Planned], lines_of: Callable[[Planned], Iterable[str]]) -> Iterator[str]:
    """Each line once, with the nodes that it is about."""
    names = defaultdict(list)
    for node in nodes:
        for line in lines_of(node):
            names[line].append(node.name)
    for line, (first, *others) in names.items():
        yield f"{first} and {len(others):,} more: {line}" if others else f"{first}: {line}"
