"""What the agent calls: a step of unpacking or of a trial, a message on `push`, and `info`."""

from lumenwatch_edge import files, transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.update import orders

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.update.state import Updates

_LOOK_EVERY_MS = const(1000)
_TIME_SERVERS_TURN_MS = const(8000)  # after the start
_IDLE_MS = const(60_000)
_OFFLINE_MS = const(10_000)


def describe(updates: "Updates") -> "dict[str, Any]":
    """The keys that `info` gains."""
    from lumenwatch_edge.update.copies import manifest_of

    launcher = updates.launcher
    state, trial = launcher.state, launcher.state.get("trial")
    running = trial[0] if trial and not trial[2] else state["slot"]  # a trial may not have started
    info = {"release": manifest_of(launcher, running).get("release", "")}
    if updates.key:
        network = files.read_table(launcher.folder + "/" + orders.NETWORK_FILE)
        info["updates"] = {
            "board": updates.board,
            "counter": max(orders.last_counter(updates, each) for each in ("release", "network")),
            "frozen": not files.size_of(__file__),
            "login": None if updates.trial_s else updates.username,
            "network_undone": network.get("failed"),
            "tried": state["tried"],
            "trial_seq": updates.first_seq if trial and trial[2] else None,
            "undone": state.get("undone"),
        }
    return info


def take_push(updates: "Updates", message: bytes) -> None:
    from lumenwatch_edge.update import seal

    kind, counter = message[:1], seal.counter_of(message)
    try:
        body = seal.unseal(updates.key, updates.name, message)
    except ValueError as error:
        orders.pull(updates, counter=counter, error=str(error))
        return
    if kind == seal.KEEP:
        _keep(updates, counter)
    elif kind == seal.UNDO:
        if counter == updates.launcher.state["tried"] and updates.launcher.undo("it was withdrawn"):
            updates.runner.stop("to go back")
    elif kind in (seal.INSTALL, seal.CHUNK) and not updates.on_trial():
        is_order = kind == seal.INSTALL
        del seal
        transient.unload()
        from lumenwatch_edge.update.install import take

        take(updates, counter, body, is_order)


def _keep(updates: "Updates", counter: int) -> None:
    """That this arrives proves too that the new code can take the release after it."""
    state = updates.launcher.state
    has_measured = updates.agent.recorder.journal.last_seq >= updates.first_seq
    if state.get("trial") and state["trial"][2] and counter == state["tried"] and has_measured:
        updates.launcher.save(trial=None, before=state["trial"][0])
    updates.agent.info_changed = True


def step(updates: "Updates") -> None:
    """Ends a trial that has run out or been passed, and sees whether the node lacks the time."""
    updates.due_ms = updates.agent.uptime_ms + _LOOK_EVERY_MS
    age_ms = updates.agent.uptime_ms - updates.started_ms
    if updates.launcher:
        _mind_release(updates, age_ms)
        _mind_network(updates, age_ms)
    if age_ms >= _TIME_SERVERS_TURN_MS and not updates.on_trial():
        connected = updates.runner.client.connected
        updates.due_ms += _IDLE_MS if connected else _OFFLINE_MS
        if connected and updates.runner.unix_s() is None:
            from lumenwatch_edge.update.clock import ask_time

            ask_time(updates)


def _mind_release(updates: "Updates", age_ms: int) -> None:
    if updates.launcher.state.get("undone"):
        updates.agent.notify("release_undone")
    trial = updates.launcher.state.get("trial")
    if trial and trial[2] and age_ms >= 1000 * trial[1]:
        connected = updates.runner.client.connected
        updates.launcher.undo("the gateway did not confirm it" if connected else _why(updates))
        updates.runner.stop("to go back")


def _mind_network(updates: "Updates", age_ms: int) -> None:
    if updates.undone:
        updates.agent.notify("settings_undone")
        updates.agent.notify("network: " + updates.undone)
    if updates.trial_s or updates.undone:
        client = updates.runner.client
        arrived = client.connected and not client.last_error and updates.agent.uplink.idle
        if arrived or 0 < 1000 * updates.trial_s <= age_ms:
            from lumenwatch_edge.update.network import end_trial

            end_trial(updates, "" if arrived else _why(updates))


def _why(updates: "Updates") -> str:
    return "it reached no broker: " + str(updates.runner.client.last_error or "no network")
