"""The file behind `Overrides`, and which of its settings outlive a boot."""

import json
from binascii import crc32

from lumenwatch_edge import files, transient
from lumenwatch_edge.canonical import canonical_json
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Table = dict[str, Any]

_FILE = "overrides.j1"
_MAX_TRIAL_CUTS = const(3)  # a brown-out looks like a power-on
_SAME_SHARE = 2e-6  # versions of MicroPython read and print a float's last digit differently


def save(folder: str, state: "Table") -> None:
    """In parts, since a small heap may have no piece for the whole."""
    parts = [b"{"]
    for key in sorted(state):
        parts += [("%s:%s" % (json.dumps(key), canonical_json(state[key]))).encode(), b","]
    parts[-1] = b"}"
    files.write_whole(folder, _FILE, _seal(*parts), *parts)


def load(folder: str, notify: "Callable[[str], None]") -> "Table":
    if _FILE not in files.names_in(folder):
        return {}
    content = files.read_at(folder + "/" + _FILE)
    seal, body = content[:9], content[9:]
    if seal != _seal(body):
        notify("settings_lost")
        return {}
    state: Table = json.loads(body)
    return state


def _seal(*parts: bytes) -> bytes:
    crc = 0
    for part in parts:
        crc = crc32(part, crc)
    return ("%08x\n" % crc).encode()


def as_text(flashed: "Table") -> dict[str, str]:
    """The settings that a command can replace. As text, a profile takes a third of the memory."""
    return {name: canonical_json(flashed[name]) for name in ("profile", "report_s")}


def review(
    state: "Table", flashed: "Table", power_on: bool, notify: "Callable[[str], None]"
) -> "Table":
    """What a boot changes in the state: it drops settings that failed, or were flashed over."""

    def standing(settings: "Table") -> "Table":
        return {
            name: [canonical_json(flashed[name]), value]
            for name, (replaced, value) in settings.items()
            if _is_still(replaced, flashed[name])
        }

    settings, trial = state.get("settings", {}), state.get("trial")
    if trial:
        proven, cuts, ended_in_order = trial
        if ended_in_order or (power_on and cuts < _MAX_TRIAL_CUTS):
            trial = [standing(proven), cuts + (not ended_in_order), False]
        else:
            settings, trial = proven, None
            notify("settings_undone")
    kept = standing(settings)
    if len(kept) < len(settings):
        notify("settings_replaced")
    return {"settings": kept, "trial": trial} if state.get("trial") or kept != settings else {}


def _is_still(replaced: "str | int", flashed: "Any") -> bool:
    if isinstance(replaced, str):
        return _alike(json.loads(replaced), flashed)
    return replaced == crc32(_as_first_printed(flashed).encode())


def _alike(one: "Any", other: "Any") -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return set(one) == set(other) and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, (list, tuple)):
        return len(one) == len(other) and all(map(_alike, one, other))
    if type(one) in (int, float) and isinstance(other, float):
        return bool(abs(one - other) <= _SAME_SHARE * abs(other))
    return bool(one == other)


def _as_first_printed(value: "Any") -> str:
    """The first firmware kept only a CRC of this text."""
    if isinstance(value, dict):
        members = [json.dumps(key) + ":" + _as_first_printed(value[key]) for key in sorted(value)]
        return "{%s}" % ",".join(members)
    if isinstance(value, (list, tuple)):
        return "[%s]" % ",".join(map(_as_first_printed, value))
    if isinstance(value, float):
        return ("%.12g" if 1 + 1e-12 > 1 else "%.7g") % value
    return json.dumps(value)
