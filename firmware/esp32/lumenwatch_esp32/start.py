"""From reset to the main loop. Whatever goes wrong ends in another reset, never at the prompt."""

import sys

import machine

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const, sleep_ms
from lumenwatch_edge.restarts import Restarts

_WINDOW_MS = const(3000)  # before the watchdog is armed
_WATCHDOG_MS = const(120_000)  # above the longest name look-up, which blocks
_MAINTENANCE_MS = const(30 * 60_000)


def main() -> None:
    rtc = machine.RTC()
    # Some modules report a power-on as a watchdog reset (Espressif's erratum 3.8), but no run has
    # then written to the RTC's memory. A brown-out may keep that memory, and counts as a power-on.
    power_on = machine.reset_cause() == machine.PWRON_RESET or not rtc.memory()
    if _has_failed_trial(power_on):
        machine.reset()
    print("lumenwatch: Ctrl-C stops the node for maintenance")
    sleep_ms(_WINDOW_MS)
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    restarts = Restarts(None if power_on else rtc.memory(), rtc.memory)
    try:
        if _leave_if_damaged():
            restarts.ended_in_order("to go back")
            machine.reset()
        transient.unload()
        from lumenwatch_esp32.node import run  # here, so that a bad file counts as a crash

        restarts.ended_in_order(run(watchdog, restarts))
    except KeyboardInterrupt:
        # A watchdog cannot be stopped, but it can be set again. So a node that was stopped by
        # noise on its serial line, or forgotten at the prompt, goes back to work.
        machine.WDT(timeout=_MAINTENANCE_MS).feed()
        restarts.ended_in_order()
        print("lumenwatch: stopped; restarts in %d minutes" % (_MAINTENANCE_MS // 60_000))
        return
    except Exception as error:  # noqa: BLE001
        sys.print_exception(error)  # type: ignore[attr-defined]
        restarts.crashed(error)
        if launcher := sys.modules.get("launcher"):
            launcher.undo("it crashed: " + repr(error))
    machine.reset()


@transient.at_start
def _has_failed_trial(power_on: bool) -> bool:
    """If this raises, the launcher undoes the trial."""
    launcher = sys.modules.get("launcher")
    if not (launcher and launcher.on_trial()):
        return False
    from lumenwatch_esp32.trial import undo_if_failed

    return undo_if_failed(launcher, power_on)


@transient.at_start
def _leave_if_damaged() -> bool:
    try:
        from lumenwatch_edge.update.copies import leave_if_damaged

        return leave_if_damaged()
    except Exception as error:  # noqa: BLE001  the damage is in the check itself
        launcher, cause = sys.modules.get("launcher"), "its files are damaged: " + repr(error)[:99]
        if launcher and launcher.state.get("before") is not None and not launcher.on_trial():
            launcher.save(slot=launcher.state["before"], before=None, undone=cause)
            return True
        return bool(launcher and launcher.undo(cause))
