"""What stays in the heap of all that the gateway can change over the air: deadlines, mostly.

The work begins in `steps`. It is loaded for a step at a time, and keeps its progress in flash.
"""

import sys

from lumenwatch_edge import transient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.settings import Settings


class Updates:
    """`runner` is the `Runner`, which has made its agent and client."""

    @transient.at_start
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

    def takes_orders(self) -> bool:
        """Anybody can seal a message with the empty key."""
        return bool(self.key and self.launcher)

    def on_trial(self) -> bool:
        return bool(self.trial_s or (self.launcher and self.launcher.on_trial()))
