"""Network settings that came by command, and lie over the flashed ones. Their file has:

built   the time of the build that they belong to: after a new one, the rest is void
kept    settings with which the node has reached a broker
trial   [changes to those, seconds allowed, starts so far]
counter of the command that began that trial
undone  why the last trial failed, until the node has said so in its notices
failed  [the counter of the last command that failed its trial, why]
"""

import json
import sys
from binascii import a2b_base64

from lumenwatch_edge import files, transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.update import orders

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.settings import Settings
    from lumenwatch_edge.update.state import Updates

_MAX_STARTS = const(5)  # a brown-out looks like a power cut


def _load(launcher: "Any", built_unix_s: int) -> "dict[str, Any]":
    state = files.read_table(launcher.folder + "/" + orders.NETWORK_FILE)
    return state if state.get("built") == built_unix_s else {"built": built_unix_s, "kept": {}}


def _save(launcher: "Any", state: "dict[str, Any]") -> bool:
    try:
        files.write_table(launcher.folder, orders.NETWORK_FILE, state)
    except OSError:
        return False
    return True


def _end(launcher: "Any", state: "dict[str, Any]", failure: str) -> None:
    state.update(trial=None, undone=failure)
    if failure:
        state["failed"] = [state.get("counter", 0), failure]
    _save(launcher, state)


def commanded(settings: "Settings", power_on: bool) -> "Settings":
    """Changes the flashed settings into those of this run. Call it once at each start."""
    if launcher := sys.modules.get("launcher"):
        state = _load(launcher, settings["built_unix_s"])
        if state.get("trial"):
            _count_start(launcher, state, power_on)
        changes = dict(state["kept"], undone=state.get("undone", ""))
        if trial := state.get("trial"):
            changes.update(trial[0], trial_s=trial[1])
        _follow_brokers(settings, changes)
        settings.update(changes)
    return settings


def _follow_brokers(flashed: "Settings", changes: "Settings") -> None:
    """By default the time comes from the brokers' hosts, so it moves with them. The old hosts
    are still asked after the new ones, since the configuration may have named them itself."""
    servers = flashed.get("time_server", [])
    if "broker" in changes and set(servers) == set(_time_servers_of(flashed["broker"])):
        changes.setdefault("time_server", _time_servers_of(changes["broker"]) + servers)


def _time_servers_of(brokers: list[str]) -> list[str]:
    return [url[url.find("//") + 2 : url.rfind(":")] + ":123" for url in brokers]


def _count_start(launcher: "Any", state: "dict[str, Any]", power_on: bool) -> None:
    starts = state["trial"][2]
    state["trial"][2] += 1
    if (starts and not power_on) or starts >= _MAX_STARTS or not _save(launcher, state):
        _end(launcher, state, "it restarted before it reached a broker")


def take(updates: "Updates", command: "Any") -> bool:
    """Whether to restart for a trial. Raises ValueError with what to tell the sender."""
    if not updates.takes_orders():
        raise ValueError("network: this node has no key; flash it instead")
    counter, changes = _opened(updates, command)
    last = orders.last_counter(updates, "network")
    if counter < last:
        raise ValueError("network: a replayed command")
    if counter > last:  # else the answer was lost
        state = _load(updates.launcher, updates.built_unix_s)
        state.update(trial=[changes, changes.pop("trial_s"), 0], counter=counter, undone="")
        files.write_table(updates.launcher.folder, orders.NETWORK_FILE, state)
        orders.spend_counter(updates, "network", counter)
    return counter > last


def _opened(updates: "Updates", command: "Any") -> "tuple[int, dict[str, Any]]":
    from lumenwatch_edge.update import seal

    try:
        message = a2b_base64(command.pop("sealed"))
        body = seal.unseal(updates.key, updates.name, message)
    except (ValueError, TypeError, KeyError, AttributeError):
        message = b""
    if message[:1] != seal.NETWORK:
        raise ValueError("network: not sealed with this node's key; send it through the gateway")
    return seal.counter_of(message), json.loads(seal.decrypt(updates.key, updates.name, body))


def end_trial(updates: "Updates", failure: str) -> None:
    """If the flash refuses, a kept change holds for this run, and is tried anew in the next."""
    state = _load(updates.launcher, updates.built_unix_s)
    if updates.trial_s and not failure and state.get("trial"):
        state["kept"].update(state["trial"][0])
    _end(updates.launcher, state, failure[:110])
    if failure:
        updates.runner.stop("to go back")
    else:
        updates.trial_s, updates.undone = 0, ""
        updates.agent.info_changed = True
