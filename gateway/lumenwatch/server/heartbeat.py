"""What a child process tells its parent, from a thread of its own, so that a process that is
busy can be told from one that has stopped or hangs."""

import threading
import time
from multiprocessing.connection import Connection
from typing import NamedTuple

Problems = dict[str, str]  # by what has them

BEAT_S = 0.25


class Beat(NamedTuple):
    problems: Problems | None  # None until it has started
    busy_s: dict[str, float]  # how long each loop has been at its present step


class Crash(NamedTuple):
    cause: str
    traceback: str


class Heartbeat:
    """Time is counted in beats, so that a suspended machine does not wake to find all overdue."""

    def __init__(self, parent: Connection) -> None:
        self.problems: Problems | None = None
        self._parent, self._sending = parent, threading.Lock()
        self._now_s = 0.0
        self._began_s: dict[str, float] = {}
        threading.Thread(target=self._run, name="heartbeat", daemon=True).start()

    def begin_step(self, loop: str) -> None:
        self._began_s[loop] = self._now_s

    def rest(self, loop: str) -> None:
        self._began_s.pop(loop, None)

    def send(self, news: Beat | Crash) -> None:
        with self._sending:
            self._parent.send(news)

    def _run(self) -> None:
        while True:
            busy_s = {loop: self._now_s - began for loop, began in self._began_s.copy().items()}
            try:
                self.send(Beat(None if self.problems is None else self.problems.copy(), busy_s))
            except OSError:
                return  # the parent has ended, and so will we
            time.sleep(BEAT_S)
            self._now_s += BEAT_S
