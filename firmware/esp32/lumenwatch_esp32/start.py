"""From reset to the main loop. Whatever goes wrong ends in another reset, never at the prompt."""

import sys

import machine

from lumenwatch_edge.compat import const, sleep_ms
from lumenwatch_edge.restarts import Restarts

_WINDOW_MS = const(3000)  # before the watchdog is armed
_WATCHDOG_MS = const(120_000)  # above the longest name look-up, which blocks
_MAINTENANCE_MS = const(30 * 60_000)


def main() -> None:
    print("lumenwatch: Ctrl-C stops the node for maintenance")
    sleep_ms(_WINDOW_MS)
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    rtc = machine.RTC()
    power_on = machine.reset_cause() == machine.PWRON_RESET  # a brown-out too
    restarts = Restarts(None if power_on else rtc.memory(), rtc.memory)
    try:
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
