"""Ends a trial that has run out or been passed, and sees whether the node lacks the time."""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.updates import Updates

_TIME_SERVERS_TURN_MS = const(8000)  # after the start
_IDLE_MS = const(60_000)
_OFFLINE_MS = const(10_000)


def look(updates: "Updates") -> None:
    """Called every second, unless it puts `due_ms` off."""
    age_ms = updates.agent.uptime_ms - updates.started_ms
    if updates.launcher:
        _mind_release(updates, age_ms)
        _mind_network(updates, age_ms)
    if age_ms >= _TIME_SERVERS_TURN_MS and not updates.on_trial():
        connected = updates.runner.client.connected
        updates.due_ms += _IDLE_MS if connected else _OFFLINE_MS
        if connected and updates.runner.unix_s() is None:
            from lumenwatch_edge.orders import ask_time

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
            from lumenwatch_edge.network import end_trial

            end_trial(updates, "" if arrived else _why(updates))


def _why(updates: "Updates") -> str:
    return "it reached no broker: " + str(updates.runner.client.last_error or "no network")
