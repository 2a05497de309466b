"""Writing a node's configuration, and the ids of its DS18B20 probes, which are its alone."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w
import tomlkit

from lumenwatch.access.broker_logins import write_secret
from lumenwatch.errors import InputError
from lumenwatch.files import read_toml
from lumenwatch.files.toml import toml_text
from lumenwatch.node.sensor_wiring import Entry

_HEADING = "# It holds the node's broker password and its key: let nobody else read it.\n"


def write(path: Path, values: dict[str, Any]) -> None:
    """Each sensor gets a `[[sensor]]` table. Nothing could be appended to an inline array."""
    others = {key: value for key, value in values.items() if key != "sensor"}
    tables = (f"\n[[sensor]]\n{tomli_w.dumps(entry)}" for entry in values["sensor"])
    write_secret(path, _HEADING + tomli_w.dumps(others) + "".join(tables))


def keep_copy(path: Path) -> None:
    """Of a file that is about to be replaced: NAME.old, or else NAME.old.2 and so on."""
    if path.is_file():
        names = (f"{path.name}.old" + f".{number}" * (number > 1) for number in count(1))
        copy = next(each for each in map(path.with_name, names) if not each.exists())
        copy.touch(0o600)
        copy.write_bytes(path.read_bytes())


def place_of(entry: Entry) -> str | None:
    """The reading that a DS18B20 gives, such as tc_c. None for another sensor."""
    measures = entry.get("measures") if entry.get("driver") == "ds18b20" else None
    return str(measures[0] if isinstance(measures, list) else measures) if measures else None


def with_roms(entries: list[Entry], roms: dict[str, str]) -> list[Entry]:
    """With these ids, by place, and no others."""
    bare = ({key: value for key, value in entry.items() if key != "rom"} for entry in entries)
    return [x | {"rom": roms[place]} if (place := place_of(x)) in roms else x for x in bare]


def read_roms(path: Path) -> dict[str, dict[str, str]]:
    """By the SITE/NODE whose they are, and by place."""
    try:
        values = read_toml(path)
        roms = {at: x["rom"] for x in values["sensor"] if "rom" in x and (at := place_of(x))}
        return {f"{values['site']}/{values['node']}": roms}
    except (InputError, KeyError, TypeError, AttributeError):
        return {}  # it is missing, a mere pattern, or so damaged that it is being replaced


def save_keys(path: Path, keys_for: Callable[[Entry], Entry]) -> None:
    """Sets some keys of each sensor. Comments and layout stay."""
    text = toml_text(path)
    try:
        document = tomlkit.parse(text)
    except ValueError:  # as `read_toml` does, for text that was copied from a web page
        document = tomlkit.parse(text.replace("\u00a0", " "))
    tables: Any = document["sensor"]
    for table in tables:
        table.update(keys_for(table))
    write_secret(path.resolve(), document.as_string())
