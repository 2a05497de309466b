"""One run of the agent, with this board's Wi-Fi, clock and buses."""

import esp32
import machine

from lumenwatch_edge.restarts import NO_NETWORK, Restarts
from lumenwatch_edge.settings import load_settings
from lumenwatch_esp32.clock import Clock
from lumenwatch_esp32.wifi import Wifi


def run(watchdog: "machine.WDT", restarts: Restarts) -> str:
    """Returns the reason for a restart."""
    settings = load_settings(".")
    online = restarts.safe_mode != NO_NETWORK
    wifi = Wifi(settings["wifi"], settings["node"]) if online and "wifi" in settings else None
    clock = Clock(settings["time_server"], restarts)

    # Only now: the radio must get its buffers before Python's heap grows into that memory.
    from lumenwatch_edge.runner import OUT_OF_MEMORY, Runner
    from lumenwatch_esp32.board import Board

    board = Board()
    runner = Runner(settings, board, clock.unix_s, "journal", restarts, board.ticks_ms())
    clock.seed(max(settings["built_unix_s"], runner.agent.last_unix_s or 0))

    def tend(now_ms: int) -> bool:
        watchdog.feed()
        link_up = wifi.poll(now_ms, runner.client.connected) if wifi else online
        clock.poll(now_ms, link_up)
        return link_up

    reason = runner.run(tend)
    return reason + _system_heap() if reason == OUT_OF_MEMORY else reason


def check() -> None:
    """What `lumenwatch node check` runs at the prompt."""
    from lumenwatch_edge.selftest import print_readings
    from lumenwatch_esp32.board import Board

    print_readings(load_settings("."), Board())


def _system_heap() -> str:
    """TLS and Wi-Fi draw on ESP-IDF's heap, which `gc.mem_free()` does not show."""
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)
    free, largest = sum(each[1] for each in regions), max(each[2] for each in regions)
    return " (system heap: %d bytes free, %d in one block)" % (free, largest)
