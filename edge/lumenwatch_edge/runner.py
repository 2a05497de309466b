"""The main loop of every board: it puts the agent together and steps it until it must end."""

from lumenwatch_edge import __version__, transient
from lumenwatch_edge.agent import PATIENCE_SAMPLES, Agent
from lumenwatch_edge.compat import const, ticks_diff
from lumenwatch_edge.mqtt import Client
from lumenwatch_edge.mqtt.uplink import topic
from lumenwatch_edge.restarts import NO_NETWORK, NO_SENSORS
from lumenwatch_edge.sensors import Sensors
from lumenwatch_edge.update.state import Updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lumenwatch_edge.buses import Board
    from lumenwatch_edge.mqtt.unplugged import Unplugged
    from lumenwatch_edge.restarts import Restarts
    from lumenwatch_edge.settings import Settings

OUT_OF_MEMORY = "no memory for a connection"
_STARVED = "no memory for a sensor"

_IDLE_POLL_MS = const(50)
_BUSY_POLL_MS = const(5)
_STABLE_AFTER_MS = const(15 * 60_000)
_SAFE_MODE_MS = const(60 * 60_000)
_MAX_MEMORY_FAILURES = const(5)
_LONGEST_BOOT_MS = const(5 * 60_000)  # any later, someone has started the node by hand


class Runner:
    """`unix_s` gives the time of day, or None while the clock cannot be trusted.

    `booting_ms` is how long the board has been up, which is time that the lamp has aged too.
    """

    @transient.at_start
    def __init__(
        self,
        settings: "Settings",
        board: "Board",
        unix_s: "Callable[[], int | None]",
        journal_folder: str,
        restarts: "Restarts",
        booting_ms: int = 0,
    ) -> None:
        self.ticks_ms, self._board_unix_s = board.ticks_ms, unix_s  # so this is the agent's clock
        self._board, self._restarts = board, restarts
        self._started_ms, self._stable = board.ticks_ms(), False
        self._was_starved = restarts.last_cause == _STARVED
        self._last_news: str | None = None
        self._stop_reason: str | None = None
        print("lumenwatch %s: %s/%s" % (__version__, settings["site"], settings["node"]))
        for notice in restarts.notices():
            print(notice)
        entries = [] if restarts.safe_mode == NO_SENSORS else settings["sensor"]
        self.client = _client_if_possible(settings, restarts.safe_mode)
        self.agent = Agent(
            settings,
            lambda profile: Sensors(entries, board, profile),
            journal_folder,
            self.client,
            self,
            power_on=restarts.power_on,
            notices=restarts.notices(),
            uptime_ms=booting_ms if booting_ms <= _LONGEST_BOOT_MS else 0,
        )
        self._updates = self.agent.updates = Updates(settings, self, journal_folder)
        from lumenwatch_edge.memory import relax_if_roomy

        relax_if_roomy()

    def unix_s(self) -> int | None:
        """The gateway's time never sets the board's clock, and yields to it."""
        boot_ms = self._updates.boot_unix_ms
        return (
            self._board_unix_s() or (boot_ms and (boot_ms + self.agent.uptime_ms) // 1000) or None
        )

    def run(self, tend: "Callable[[int], bool]") -> str:
        """Returns the reason for a restart, with the journal closed.

        `tend(now_ms)` is called between steps, for the board to feed its watchdog and mind its
        network, and says whether the link is up. KeyboardInterrupt passes through.
        """
        while not (reason := self._reason_to_restart()):
            self.client.link_up = tend(self.ticks_ms())
            due_ms = self.agent.step()
            self._print_news()
            busy = self.client.busy or self.agent.uptime_ms < self._updates.busy_until_ms
            self._rest(min(due_ms, _BUSY_POLL_MS if busy else _IDLE_POLL_MS))
        self._close()
        return reason

    def stop(self, reason: str) -> None:
        """Ends `run` after the present step. Safe in a signal handler."""
        self._stop_reason = reason

    def _close(self) -> None:
        """Only between steps: an agent interrupted within one is left as a power cut leaves it."""
        if not self.agent.reboot_wanted:  # it has closed itself
            self.agent.close()
        self.client.close()

    def _rest(self, duration_ms: int) -> None:
        try:
            self._board.sleep_ms(duration_ms)
        except KeyboardInterrupt:
            self._close()
            raise

    def _reason_to_restart(self) -> str | None:
        age_ms = ticks_diff(self.ticks_ms(), self._started_ms)  # read only in the first hour
        if not self._stable and age_ms >= _STABLE_AFTER_MS:
            self._stable = True
            self._restarts.proved_stable()
        if self.agent.reboot_wanted:
            return "on command"
        if self._restarts.safe_mode and age_ms >= _SAFE_MODE_MS:
            return "to leave safe mode"
        # A restart mends a fragmented heap. If it does not, measuring must still go on.
        if self._stable and self.client.memory_failures >= _MAX_MEMORY_FAILURES:
            return OUT_OF_MEMORY
        if self.agent.memory_failures >= PATIENCE_SAMPLES and not self._updates.on_trial():
            return _STARVED if self._stable or not self._was_starved else self._stop_reason
        return self._stop_reason

    def _print_news(self) -> None:
        news = self.client.last_error
        if news is None and self.client.connected:
            news = self.client.broker_url
        if news and news != self._last_news:
            print(news if self.client.last_error else news + ": connected")
        self._last_news = news


@transient.at_start
def _client_if_possible(settings: "Settings", safe_mode: str | None) -> "Client | Unplugged":
    """No network setting may stop the measuring."""
    cause = "safe mode"
    if safe_mode != NO_NETWORK:
        try:
            return _client(settings)
        except Exception as error:  # noqa: BLE001
            cause = repr(error)
    from lumenwatch_edge.mqtt.unplugged import Unplugged

    return Unplugged(cause)


@transient.at_start
def _client(settings: "Settings") -> Client:
    site, node = settings["site"], settings["node"]
    leaves = ("cmd", "push") if settings.get("key") else ("cmd",)
    return Client(
        settings["broker"],
        "lumenwatch:%s:%s" % (site, node),  # no name holds a colon, so no two ids are alike
        will=(topic(site, node, "status"), b"offline"),
        subscriptions=[topic(site, node, leaf) for leaf in leaves],
        username=settings.get("username"),
        password=settings.get("password"),
        ca=settings.pop("ca", None),  # parsed once; the text need not stay in memory
    )
