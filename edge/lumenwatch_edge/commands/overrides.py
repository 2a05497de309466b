"""What commands have changed, kept in one file that is replaced whole.

A command's effect and its id are stored together, so it is applied once or not at all. A new
profile or interval is on trial until the node has run well with it.
"""

import json
from array import array
from binascii import crc32

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_REMEMBERED_IDS = const(64)


def _fingerprint(command_id: "str | int") -> int:
    return crc32(json.dumps(command_id).encode())


class Overrides:
    """Its state has these keys, each optional:

    ids       fingerprints of the last commands
    settings  name → [the flashed value that it replaces, as JSON; value]
    trial     [the settings to go back to, power cuts so far, whether the last run ended in order]
    fitted    [ledger id, {counter: its value when the part that it ages was fitted}]
    """

    @transient.at_start
    def __init__(
        self,
        folder: str,
        flashed: "dict[str, Any]",
        notify: "Callable[[str], None]",
        power_on: bool,
    ) -> None:
        from lumenwatch_edge.commands import overrides_file

        self._folder, self._notify = folder, notify
        self._flashed = overrides_file.as_text(flashed)
        self._state = overrides_file.load(folder, notify)
        self._ids = array("I", self._state.pop("ids", ()))  # in a list, each would be an object
        if changes := overrides_file.review(self._state, flashed, power_on, notify):
            self.note(**changes)
        commanded = self._state.get("settings", {})
        self._uncommanded = {name: flashed[name] for name in self._flashed if name not in commanded}

    @property
    def on_trial(self) -> bool:
        return bool(self._state.get("trial"))

    def setting(self, name: str) -> "Any":
        """The last word: a command's value, unless another has been flashed since."""
        return self._uncommanded.get(name) or self._state["settings"][name][1]

    def report_ms(self) -> int:
        return int(self.setting("report_s") * 1000)

    @transient.at_start
    def fitted(self, ledger_id: str) -> dict[str, int]:
        ledger, origins = self._state.get("fitted") or (ledger_id, {})
        return origins if ledger == ledger_id else {}

    def has_applied(self, command_id: "str | int") -> bool:
        return _fingerprint(command_id) in list(self._ids)

    def store(self, command_id: "str | int", **changes: "Any") -> None:
        """Raises OSError, and changes nothing, if the flash refuses."""
        state, ids = dict(self._state, **changes), self._ids_with(command_id)
        self._save(state, ids)
        self._state, self._ids = state, ids

    def remember(self, command_id: "str | int") -> None:
        """For a command that is worth obeying even when the flash refuses."""
        self._ids = self._ids_with(command_id)
        self.note()

    def note(self, **changes: "Any") -> None:
        """Holds for this boot, and for later ones if the flash allows."""
        self._state.update(changes)
        try:
            self._save(self._state, self._ids)
        except OSError:
            self._notify("journal_unwritable")

    def try_setting(self, command_id: "str | int", name: str, value: "Any") -> None:
        current = self._state.get("settings", {})
        settings = dict(current)
        settings[name] = [self._flashed[name], value]
        proven = self._state["trial"][0] if self.on_trial else current
        self.store(command_id, settings=settings, trial=[proven, 0, False])
        self._uncommanded.pop(name, None)

    def adjourn_trial(self) -> None:
        """An orderly stop is no failure, but no proof either."""
        if self.on_trial:
            self.note(trial=self._state["trial"][:2] + [True])

    def end_trial(self) -> None:
        if self.on_trial:
            self.note(trial=None)

    def _ids_with(self, command_id: "str | int") -> "array[int]":
        return self._ids[1 - _REMEMBERED_IDS :] + array("I", [_fingerprint(command_id)])

    def _save(self, state: "dict[str, Any]", ids: "array[int]") -> None:
        from lumenwatch_edge.commands import overrides_file

        overrides_file.save(self._folder, dict(state, ids=list(ids)))
