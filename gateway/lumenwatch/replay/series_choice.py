"""Which of a long table's series is which reading."""

import re
from collections.abc import Sequence

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Table
from lumenwatch.files.columns import chosen_by, listed, shown
from lumenwatch.files.options import UNREAD
from lumenwatch.files.units import key
from lumenwatch.replay.columns import READINGS

Series = tuple[str, ...]  # its labels, the most telling last

# The end of a name such as sensor.porch_power tells the quantity, unless it is one of these.
_VAGUE_ENDS = ("level", "supply", "if", "uv", "u", "v")
_OTHER_QUANTITY = ("battery", "apparent", "reactive", "signal", "tx", "cpu", "max", "min", "peak")


def names_of(every: Sequence[Series] | dict[Series, str]) -> dict[Series, str]:
    """By the labels that not all of them have."""
    shared = set.intersection(*map(set, every))
    return {
        series: "/".join(x for x in series if x not in shared) or series[-1] for series in every
    }


def of_node(table: Table, every: dict[Series, str], node: str) -> list[Series]:
    word = re.compile(rf"(?<![^\W_]){re.escape(node)}(?![^\W_])")
    exact = [series for series in every if node in series]
    if own := exact or [series for series in every if any(map(word.search, series))]:
        return own
    raise table.error(f"--node: no series has {node!r}, among {listed(names_of(every).values())}")


def choose(
    table: Table, names: dict[Series, str], given: dict[str, str], units: dict[Series, str]
) -> dict[str, Series]:
    """Each quantity's series: never two. `given` is what `--column` says of them."""
    if unknown := given.keys() - {column.name for column in READINGS}:
        raise InputError(
            f"--column: {min(unknown)!r} is not one of {', '.join(c.name for c in READINGS)}"
        )
    found = {n: _called(table, names, n, h) for n, h in given.items() if h != UNREAD}
    taken = {series for each in found.values() for series in each}
    for series in names:
        column = _quantity(series, units[series])
        if column and column.name not in given and series not in taken:
            found.setdefault(column.name, []).append(series)
    if "mains_v" not in given and len(found.get("mains_v", ())) > 1:
        del found["mains_v"]
    for name, rivals in found.items():
        if len(rivals) > 1:
            first, among = shown(names[rivals[0]]), listed(names[each] for each in rivals)
            advice = f"choose one, as in --column {name}={first}, or a luminaire with --node"
            raise table.error(f"{name} may be any of the series {among}; {advice}")
    if not found.keys() - {"mains_v"}:
        advice = "name them as in --column tc_c=SERIES"
        raise table.error(f"no readings among the series {listed(names.values())}; {advice}")
    return {name: rivals[0] for name, rivals in found.items()}


def _called(table: Table, names: dict[Series, str], name: str, wanted: str) -> list[Series]:
    every = list(names)
    if positions := chosen_by(list(names.values()), wanted, by_number=False):
        return [every[at] for at in positions]
    if found := [series for series in every if chosen_by(series, wanted, by_number=False)]:
        return found
    if chosen_by(table.layout.headers, wanted) == [table.found["value"].position]:
        return every
    raise table.error(f"--column {name}: no series {wanted!r} among {listed(names.values())}")


def _quantity(series: Series, unit: str) -> Column | None:
    for label in reversed(series):
        words = re.findall(r"[^\W_]+", label[:200])
        for at in range(len(words)):
            end = " ".join(words[at:]).lower()
            if at and (end in _VAGUE_ENDS or words[at - 1].lower() in _OTHER_QUANTITY):
                break
            for column in READINGS:
                is_in_its_units = not (unit and column.units) or key(unit) in column.units
                if (
                    is_in_its_units
                    and column.rank(f"{end} {unit}" if at or unit else label) is not None
                ):
                    return column
    return None
