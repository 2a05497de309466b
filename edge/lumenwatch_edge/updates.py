"""The resident part of what the gateway can change over the air: code, network and time.

It holds little but deadlines. The work is in `orders`, `trials`, `install` and `network`, which
are loaded for a step at a time, and keep their progress in flash.
"""

import sys

from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.settings import Settings

_LOOK_EVERY_MS = const(1000)


class Updates:
    """`runner` is the `Runner`, which has made its agent and client."""

    def __init__(self, settings: "Settings", runner: "Any", folder: str) -> None:
        self.runner, self.agent, self.folder = runner, runner.agent, folder  # of the journal
        self.launcher: Any = sys.modules.get("launcher")  # None under an older main.py
        self.key: str = settings.get("key", "")
        self.name = ("%s/%s" % (settings["site"], settings["node"])).encode()
        self.board, self.username = settings.get("board"), settings.get("username")
        self.built_unix_s: int = settings.get("built_unix_s", 0)
        self.first_seq: int = self.agent.recorder.journal.last_seq + 1
        self.started_ms: int = self.agent.uptime_ms
        self.trial_s: int = settings.get("trial_s", 0)  # of new network settings
        self.undone: str = settings.get("undone", "")  # why the last of those failed
        self.unpacked: int | None = None  # bytes of the bundle, while it is being unpacked
        self.busy_until_ms = self.due_ms = 0
        self.nonce = self.asked_ms = 0  # of the last request for the time
        self.boot_unix_ms = 0  # by the gateway's clock

    def on_trial(self) -> bool:
        return bool(self.trial_s or (self.launcher and self.launcher.on_trial()))

    def info(self) -> "dict[str, Any]":
        from lumenwatch_edge.orders import describe

        return describe(self)

    def step(self) -> None:
        try:
            if self.unpacked is not None:
                from lumenwatch_edge.install import unpack_some

                unpack_some(self)
            elif self.agent.uptime_ms >= self.due_ms:
                self.due_ms = self.agent.uptime_ms + _LOOK_EVERY_MS
                from lumenwatch_edge.trials import look

                look(self)
        except MemoryError:  # each is tried again
            self.agent.notify("out_of_memory")
