"""What commands have changed, kept in one file that is replaced whole.

A command's effect and its id are stored together, so it is applied once or not at all. A new
profile or interval is on trial until the node has run well with it.
"""

import json
from binascii import crc32

from lumenwatch_edge import files
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FILE = "overrides.j1"
_REMEMBERED_IDS = const(64)
_MAX_TRIAL_CUTS = const(3)  # a brown-out looks like a power-on

# All the digits that this runtime's floats print without noise.
_FLOAT_FORMAT = "%.12g" if 1 + 1e-12 > 1 else "%.7g"


def canonical_json(value: "Any") -> str:
    """Sorted and compact, with 0.9928 as 0.9928 on MicroPython too."""
    if isinstance(value, dict):
        members = [json.dumps(key) + ":" + canonical_json(value[key]) for key in sorted(value)]
        return "{%s}" % ",".join(members)
    if isinstance(value, (list, tuple)):
        return "[%s]" % ",".join([canonical_json(each) for each in value])
    return _FLOAT_FORMAT % value if isinstance(value, float) else json.dumps(value)


def _fingerprint(value: "Any") -> int:
    return crc32(canonical_json(value).encode())


class Overrides:
    """Its state has these keys, each optional:

    ids       fingerprints of the last commands
    settings  name → [fingerprint of the flashed value that it replaces, value]
    trial     [the settings to go back to, power cuts so far, whether the last run ended in order]
    fitted    [ledger id, {counter: its value when the part that it ages was fitted}]
    """

    def __init__(
        self, folder: str, flashed: "dict[str, Any]", notify: "Callable[[str], None]"
    ) -> None:
        self._folder, self._flashed, self._notify = folder, flashed, notify
        self._state = self._load()

    @property
    def on_trial(self) -> bool:
        return bool(self._state.get("trial"))

    def setting(self, name: str) -> "Any":
        """The last word: a command's value, unless another has been flashed since."""
        override = self._state.get("settings", {}).get(name)
        if override and override[0] == _fingerprint(self._flashed[name]):
            return override[1]
        return self._flashed[name]

    def fitted(self, ledger_id: str) -> dict[str, int]:
        ledger, origins = self._state.get("fitted") or (ledger_id, {})
        return origins if ledger == ledger_id else {}

    def has_applied(self, command_id: "str | int") -> bool:
        return _fingerprint(command_id) in self._state.get("ids", ())

    def store(self, command_id: "str | int", **changes: "Any") -> None:
        """Raises OSError, and changes nothing, if the flash refuses."""
        state = dict(self._state, ids=self._ids_with(command_id), **changes)
        self._save(state)
        self._state = state

    def remember(self, command_id: "str | int") -> None:
        """For a command that is worth obeying even when the flash refuses."""
        self.note(ids=self._ids_with(command_id))

    def note(self, **changes: "Any") -> None:
        """Holds for this boot, and for later ones if the flash allows."""
        self._state.update(changes)
        try:
            self._save(self._state)
        except OSError:
            self._notify("journal_unwritable")

    def try_setting(self, command_id: "str | int", name: str, value: "Any") -> None:
        current = self._state.get("settings", {})
        settings = dict(current)
        settings[name] = [_fingerprint(self._flashed[name]), value]
        proven = self._state["trial"][0] if self.on_trial else current
        self.store(command_id, settings=settings, trial=[proven, 0, False])

    def judge_boot(self, power_on: bool) -> None:
        """Undoes the settings on trial if the node has failed with them."""
        if not self.on_trial:
            return
        proven, cuts, ended_in_order = self._state["trial"]
        if ended_in_order:
            self.note(trial=[proven, cuts, False])
        elif power_on and cuts < _MAX_TRIAL_CUTS:
            self.note(trial=[proven, cuts + 1, False])
        else:
            self.note(settings=proven, trial=None)
            self._notify("settings_undone")

    def adjourn_trial(self) -> None:
        """An orderly stop is no failure, but no proof either."""
        if self.on_trial:
            self.note(trial=self._state["trial"][:2] + [True])

    def end_trial(self) -> None:
        if self.on_trial:
            self.note(trial=None)

    def _ids_with(self, command_id: "str | int") -> list[int]:
        ids: list[int] = self._state.get("ids", [])
        return ids[1 - _REMEMBERED_IDS :] + [_fingerprint(command_id)]

    def _save(self, state: "dict[str, Any]") -> None:
        body = canonical_json(state).encode()
        files.write_whole(self._folder, _FILE, _seal(body) + body)

    def _load(self) -> "dict[str, Any]":
        if _FILE not in files.names_in(self._folder):
            return {}
        content = files.read_at(self._folder + "/" + _FILE)
        seal, body = content[:9], content[9:]
        if seal != _seal(body):
            self._notify("settings_lost")
            return {}
        state: dict[str, Any] = json.loads(body)
        return state


def _seal(body: bytes) -> bytes:
    return ("%08x\n" % crc32(body)).encode()
