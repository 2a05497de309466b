"""Checks a node's `[[sensor]]` tables against what each driver declares, and against the board."""

import pkgutil
import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from lumenwatch.errors import InputError
from lumenwatch.node import sensor_wiring
from lumenwatch.node.sensor_wiring import Entry, Rule, SensorError
from lumenwatch_edge import drivers
from lumenwatch_edge.drivers import REQUIRED, Driver
from lumenwatch_edge.drivers.ds18b20 import UNASSIGNED
from lumenwatch_edge.readings import RANGES


def driver_names() -> list[str]:
    modules = pkgutil.iter_modules(drivers.__path__)
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def check_sensors(entries: list[Entry], board: str, source: str) -> list[Entry]:
    """The tables as the node takes them, with the default wiring filled in.

    `unix` has no wiring of its own: it takes any board's keys, and needs none.
    """
    if not entries:
        raise InputError(f'{source}: no [[sensor]]; without hardware, use driver = "simulated"')
    checked: list[Entry] = []
    wiring = sensor_wiring.Wiring(board)
    try:
        for number, entry in enumerate(entries, 1):
            checked.append(_checked(entry, board))
            wiring.add(number, checked[-1])
            _refuse_measured_twice(checked)
        for number, entry in enumerate(checked, 1):  # noqa: B007
            _refuse_missing_input(entry, checked)
    except SensorError as error:
        raise InputError(f"{source}: sensor[{number}]{error}") from None
    for probe in sensor_wiring.unassigned_probes(checked):
        probe["rom"] = UNASSIGNED  # or, were only one of them to answer, all would read that one
    return checked


def _checked(entry: Entry, board: str) -> Entry:
    kind = _driver(entry)
    wiring = sensor_wiring.keys(kind, entry, board)
    rules = kind.KEYS | wiring
    _refuse_unknown_keys(entry, rules, kind, board)
    checked = {"driver": entry["driver"]} | _measures(entry, kind)
    for key, rule in rules.items():
        if key in entry:
            checked[key] = _value(key, entry[key], rule)
        elif rule[0] is REQUIRED:
            raise SensorError(key, f"is missing: {entry['driver']} needs {_wanted(rule)}")
        elif key in wiring and rule[0] is not None:
            checked[key] = rule[0]
    if conflict := kind.conflict(kind.with_defaults(checked)):
        raise SensorError(None, conflict)
    return checked


def _driver(entry: Entry) -> type[Driver]:
    names = driver_names()
    if not isinstance(entry, dict):
        raise SensorError(None, "should be a table, under [[sensor]]")
    if "driver" not in entry:
        raise SensorError("driver", f"is missing (known: {', '.join(names)})")
    if (name := entry["driver"]) not in names:
        raise SensorError("driver", f"no such driver {_advice(name, names)}", name)
    return drivers.load(name)


def _refuse_unknown_keys(
    entry: Entry, rules: dict[str, Rule], kind: type[Driver], board: str
) -> None:
    known = ["driver", "measures", *rules]
    for key in entry:
        if key not in known:
            advice = sensor_wiring.misplaced(key, kind, board) or _advice(key, known)
            raise SensorError(key, f"is not a key of {entry['driver']} {advice}")


def _advice(word: object, known: Collection[str]) -> str:
    spelling = str(word).lower()[:100].replace("-", "_")
    with_unit = [each for each in known if each.startswith(spelling + "_")]
    if meant := with_unit or get_close_matches(spelling, known, 1):
        return f"(did you mean {meant[0]}?)"
    return f"(known: {', '.join(known)})"


def _measures(entry: Entry, kind: type[Driver]) -> Entry:
    choices = ", ".join(kind.MEASURES)
    if "measures" not in entry:
        if kind.PICK_ONE:
            raise SensorError("measures", f"is missing: say where this probe is, one of {choices}")
        return {}
    given = entry["measures"]
    names = given if isinstance(given, list) else [given]
    if not names or any(name not in kind.MEASURES for name in names):
        raise SensorError("measures", f"{entry['driver']} can measure {choices}", given)
    if kind.PICK_ONE and len(names) > 1:
        raise SensorError("measures", "one probe measures one temperature", given)
    return {"measures": list(dict.fromkeys(names))}


def _value(key: str, value: Any, rule: Rule) -> Any:
    if len(rule) == 3 and isinstance(rule[1], str):
        if isinstance(value, str):
            for spelling in (value.strip(), value.strip().lower()):
                if re.fullmatch(rule[1], spelling):
                    return spelling
    elif isinstance(value, bool):
        pass  # Python would take true for 1
    elif len(rule) == 2:
        if value in rule[1]:
            return rule[1][rule[1].index(value)]
    elif isinstance(value, int | type(rule[1])) and rule[1] <= value <= rule[2]:
        return value
    raise SensorError(key, f"should be {_wanted(rule)}", value)


def _wanted(rule: Rule) -> str:
    if len(rule) == 2:
        return "one of " + ", ".join(map(repr, rule[1]))
    if isinstance(rule[1], str):
        return f"text such as {rule[2]!r}"
    kind = "a whole number" if isinstance(rule[1], int) else "a number"
    return f"{kind} from {rule[1]:.10g} to {rule[2]:.10g}"


def _measured_by(entry: Entry) -> set[str]:
    return set(drivers.load(entry["driver"]).measured_by(entry))


def _refuse_measured_twice(entries: list[Entry]) -> None:
    for number, earlier in enumerate(entries[:-1], 1):
        both = _measured_by(earlier) & _measured_by(entries[-1])
        if names := ", ".join(name for name in RANGES if name in both):
            cause = f"sensor[{number}] already measures {names}; choose with `measures`"
            raise SensorError(None, cause)


def _refuse_missing_input(entry: Entry, entries: list[Entry]) -> None:
    for name in drivers.load(entry["driver"]).NEEDS:
        if not any(name in _measured_by(other) for other in entries):
            raise SensorError(None, f"{entry['driver']} needs a sensor that measures {name}")
