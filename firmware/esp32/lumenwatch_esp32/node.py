"""One run of the agent, with this board's Wi-Fi, clock and buses."""

import machine

from lumenwatch_edge import transient
from lumenwatch_edge.restarts import NO_NETWORK, Restarts
from lumenwatch_esp32.clock import Clock
from lumenwatch_esp32.wifi import Wifi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def run(watchdog: "machine.WDT", restarts: Restarts) -> str:
    """Returns the reason for a restart."""
    settings = _commanded_settings(restarts.power_on)
    online = restarts.safe_mode != NO_NETWORK
    wifi = Wifi(settings["wifi"], settings["node"]) if online and "wifi" in settings else None
    clock = Clock(settings["time_server"] if online else [], restarts)

    # Only now: the radio must get its buffers before Python's heap grows into that memory.
    from lumenwatch_edge.runner import OUT_OF_MEMORY, Runner
    from lumenwatch_esp32.board import Board

    board = Board()
    runner = Runner(settings, board, clock.unix_s, "journal", restarts, board.ticks_ms())
    clock.seed(settings["built_unix_s"], runner.agent.last_unix_s, "journal")
    settings.clear()  # each part has kept what it needs
    _drop_start_code()

    def tend(now_ms: int) -> bool:
        watchdog.feed()
        link_up = wifi.poll(now_ms, runner.client.connected) if wifi else online
        clock.poll(now_ms, link_up)
        return link_up

    reason = runner.run(tend)
    if reason == OUT_OF_MEMORY:
        from lumenwatch_edge.memory import system_heap

        reason += " (system heap: %d bytes free, %d in one block)" % system_heap()
    return reason


@transient.at_start
def check() -> None:
    """What `lumenwatch node check` runs at the prompt."""
    from lumenwatch_edge.selftest import print_readings
    from lumenwatch_esp32.board import Board

    print_readings(_settings(), Board())


@transient.at_start
def probes() -> None:
    """What `lumenwatch node check --assign` runs there."""
    from lumenwatch_edge.selftest import print_probes
    from lumenwatch_esp32.board import Board

    print_probes(_settings(), Board())


def _drop_start_code() -> None:
    from lumenwatch_edge.memory import drop_start_code

    drop_start_code()


@transient.at_start
def _commanded_settings(power_on: bool) -> "dict[str, Any]":
    from lumenwatch_edge.update.network import commanded

    settings = commanded(_settings(), power_on)
    transient.unload()
    return settings


@transient.at_start
def _settings() -> "dict[str, Any]":
    from lumenwatch_edge.settings import load_settings

    return load_settings(".")
