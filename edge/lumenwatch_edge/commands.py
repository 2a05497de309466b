"""Reads what arrives on `cmd`. Anything at all may arrive, so everything is checked."""

import gc
import json
import sys

from lumenwatch_edge.compat import MICROPYTHON, const, is_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ACTIONS = ("resend", "profile", "report_s", "replaced", "report_now", "reboot", "end_ledger")
MAX_REPORT_S = const(604_800)

_MAX_ID_LENGTH = const(120)
_PROFILE_BYTES = const(24_000)  # an attempt that fails still leaves the checker's names in the heap


def decode(payload: bytes) -> "dict[str, Any] | None":
    """The command, or None if it has no id to answer to."""
    try:
        command = json.loads(payload.decode().lstrip("\ufeff"))
    # TypeError: MicroPython takes a list for a key. The last two: nested too deeply.
    except (ValueError, TypeError, RuntimeError, MemoryError):
        return None
    return command if isinstance(command, dict) and _is_id(command.get("id")) else None


def action_of(command: "dict[str, Any]") -> "tuple[str, Any]":
    """The action and its argument. Raises ValueError with what to tell the sender."""
    actions = [name for name in ACTIONS if name in command]
    if len(actions) != 1:
        raise ValueError("give exactly one of " + ", ".join(ACTIONS))
    name, value = actions[0], command[actions[0]]
    if problem := _problem(name, value):
        raise ValueError(name + ": " + problem)
    if name == "resend":
        if not isinstance(command.get("ledger", ""), str):
            raise ValueError("ledger: must be a text")
        value = value + [command.get("ledger")]
    return name, value


def _problem(name: str, value: "Any") -> str | None:
    if name == "profile":
        return _profile_problem(value)
    if name == "resend":
        is_pair = isinstance(value, list) and len(value) == 2 and all(map(_is_integer, value))
        valid, expected = is_pair and 1 <= value[0] <= value[1], "[first_seq, last_seq], from 1"
    elif name == "report_s":
        valid = type(value) in (int, float) and 1 <= value <= MAX_REPORT_S
        expected = "a number from 1 to %d" % MAX_REPORT_S
    elif name == "replaced":
        valid, expected = value in ("driver", "module"), '"driver" or "module"'
    elif name == "end_ledger":
        valid, expected = isinstance(value, str), "a ledger's id"
    else:
        valid, expected = value is True, "true"
    return None if valid else "must be " + expected


def _profile_problem(profile: "Any") -> str | None:
    """The checker is rarely worth its memory, and the sensors need that to open again."""
    if MICROPYTHON:
        gc.collect()
        if gc.mem_free() < _PROFILE_BYTES:  # type: ignore[attr-defined]
            return "too little memory; flash it instead"
    from lumenwatch_edge.profile_check import problem_in

    if MICROPYTHON:
        del sys.modules["lumenwatch_edge.profile_check"]
        delattr(sys.modules["lumenwatch_edge"], "profile_check")
    return problem_in(profile)


def _is_integer(value: "Any") -> bool:
    return type(value) is int and abs(value) <= 1 << 53


def _is_id(value: "Any") -> bool:
    if isinstance(value, str):
        return 0 < len(value) <= _MAX_ID_LENGTH and is_text(value)
    return _is_integer(value)
