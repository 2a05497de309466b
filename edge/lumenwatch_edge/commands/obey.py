"""Obeys what arrives on `cmd`. Anything at all may arrive, so everything is checked."""

import json

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const, is_text

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from lumenwatch_edge.commands.overrides import Overrides
    from lumenwatch_edge.journal.recorder import Recorder
    from lumenwatch_edge.life.schedule import Schedule
    from lumenwatch_edge.mqtt.uplink import Uplink
    from lumenwatch_edge.update.state import Updates

    class Agent(Protocol):
        overrides: Overrides
        recorder: Recorder
        schedule: Schedule
        uplink: Uplink
        updates: Updates | None
        uptime_ms: int
        trial_ends_ms: int
        reboot_due_ms: int | None
        info_changed: bool

        def notify(self, notice: str) -> None: ...
        def age(self) -> None: ...
        def note_new_ledger(self) -> None: ...
        def use_profile(self, profile: dict[str, Any]) -> None: ...


ACTIONS = (
    "resend",
    "profile",
    "report_s",
    "replaced",
    "report_now",
    "reboot",
    "end_ledger",
    "network",
)
MAX_REPORT_S = const(604_800)

_MAX_ID_LENGTH = const(120)
_PROFILE_BYTES = const(12_000)  # an attempt that fails still leaves the checker's names in the heap
_TRIAL_MS = const(600_000)
_REBOOT_GRACE_MS = const(5000)  # for the answer to reach the broker


def obey(agent: "Agent", payload: bytes) -> None:
    command = decode(payload)
    if command is None:
        agent.notify("command_unreadable")
        return
    if "clock" in command and len(command) == 2:  # the answer to a request, so it gets none
        _take_time(agent, command["clock"])
        return
    try:
        action, value = action_of(command)
        transient.unload()  # the checker: what lasts should not be stored above it
        _obey_once(agent, command["id"], action, value)
    except ValueError as error:
        agent.uplink.answer(command["id"], str(error))
    except (OSError, MemoryError) as error:
        agent.uplink.answer(command["id"], "not applied: " + repr(error)[:200])


def _take_time(agent: "Agent", sealed: "Any") -> None:
    if agent.updates:
        from lumenwatch_edge.update.clock import take_time

        take_time(agent.updates, sealed)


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
    elif name == "network":
        valid, expected = isinstance(value, dict), "a table that the gateway has sealed"
    else:
        valid, expected = value is True, "true"
    return None if valid else "must be " + expected


def _profile_problem(profile: "Any") -> str | None:
    from lumenwatch_edge.memory import has_room

    if not has_room(_PROFILE_BYTES):
        return "too little memory; flash it instead"
    from lumenwatch_edge.commands.profile_check import problem_in

    return problem_in(profile)


def _is_integer(value: "Any") -> bool:
    return type(value) is int and abs(value) <= 1 << 53


def _is_id(value: "Any") -> bool:
    if isinstance(value, str):
        return 0 < len(value) <= _MAX_ID_LENGTH and is_text(value)
    return _is_integer(value)


def _obey_once(agent: "Agent", command_id: "str | int", action: str, value: "Any") -> None:
    if action == "resend":  # changes nothing, so may be repeated; answered when done
        agent.uplink.resend(command_id, *value)
        return
    if action in ("reboot", "network") and agent.updates and agent.updates.on_trial():
        return  # a restart would fail the trial; the gateway repeats what is not answered
    if action == "network":
        if agent.reboot_due_ms is not None:
            return  # it could take the place of a change that has been answered but not tried
        _change_network(agent, value)
    elif not agent.overrides.has_applied(command_id):
        _apply(agent, command_id, action, value)
    agent.uplink.answer(command_id)


def _change_network(agent: "Agent", value: "Any") -> None:
    from lumenwatch_edge.update.network import take

    if not agent.updates:
        raise ValueError("network: this node cannot change it")
    if take(agent.updates, value):
        agent.reboot_due_ms = agent.uptime_ms + _REBOOT_GRACE_MS


def _apply(agent: "Agent", command_id: "str | int", action: str, value: "Any") -> None:
    if action in ("profile", "report_s"):
        _change_setting(agent, command_id, action, value)
    elif action == "replaced":
        _replace(agent, command_id, value)
    elif action == "end_ledger":
        _end_ledger(agent, value)
    else:
        agent.overrides.remember(command_id)
    if action == "reboot":
        agent.reboot_due_ms = agent.uptime_ms + _REBOOT_GRACE_MS
    else:
        agent.schedule.reopen(agent.uptime_ms)


def _replace(agent: "Agent", command_id: "str | int", part: str) -> None:
    agent.age()
    recorder = agent.recorder
    fitted = recorder.fitted_with_new(part)
    agent.overrides.store(command_id, fitted=[recorder.journal.ledger_id, fitted])
    recorder.fitted, agent.info_changed = fitted, True


def _end_ledger(agent: "Agent", ledger_id: str) -> None:
    """Naming the ledger makes a repeat harmless, so the command's id need not be kept."""
    if ledger_id == agent.recorder.journal.ledger_id:
        agent.recorder.leave_ledger()
        agent.note_new_ledger()


def _change_setting(agent: "Agent", command_id: "str | int", name: str, value: "Any") -> None:
    previous = agent.overrides.setting("profile")
    try:
        if name == "profile":
            agent.use_profile(value)
        agent.overrides.try_setting(command_id, name, value)
    except Exception as error:  # noqa: BLE001  whatever it was, the old profile still works
        if name == "profile":
            agent.use_profile(previous)
        raise ValueError("not applied: " + repr(error)[:200])
    agent.schedule.report_ms = agent.overrides.report_ms()
    agent.trial_ends_ms, agent.info_changed = agent.uptime_ms + _TRIAL_MS, True
