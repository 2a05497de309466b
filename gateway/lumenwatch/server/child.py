"""A process that is started again when it ends or hangs, and that ends when its parent does."""

import logging
import multiprocessing
import os
import signal
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, Self

from lumenwatch.server.heartbeat import BEAT_S, Beat, Crash, Heartbeat, Problems
from lumenwatch.server.logs import start_logging
from lumenwatch.store import failures

log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 1
_LONGEST_PAUSE_S = 30
_SETTLED_AFTER_S = 60  # earlier troubles are then forgotten


class Patience(NamedTuple):
    step_s: float  # for one step of a loop; a third of it is shown as a problem
    silence_s: float = 30  # for a heartbeat


class Child:
    """Runs `main(heartbeat, *arguments)` of a module.

    All that it does is in transactions, so it is stopped the way a power cut would stop it.
    """

    def __init__(self, name: str, module: str, patience: Patience, *arguments: Any) -> None:
        self._name, self._module, self._arguments = name, module, arguments
        self._patience = patience
        self._problems: Problems = {name: f"{name} is starting"}
        self._pause_s, self._last_crash = _FIRST_PAUSE_S, ""
        self._process: BaseProcess | None = None
        self._stopping, self._starting = threading.Event(), threading.Lock()
        self._supervisor = threading.Thread(target=self._supervise, name=name, daemon=True)

    def problems(self) -> Problems:
        return self._problems

    def __enter__(self) -> Self:
        self._supervisor.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._starting:
            self._stopping.set()
            if self._process:
                self._process.kill()
        self._supervisor.join()

    def _supervise(self) -> None:
        while crash := self._run_once():
            self._problems = {self._name: f"{self._name} is starting again: {crash.cause}"}
            if crash.cause != self._last_crash:
                log.error("%s%s", self._problems[self._name], crash.traceback)
            self._last_crash = crash.cause
            self._stopping.wait(self._pause_s)
            self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def _run_once(self) -> Crash | None:
        """None if the gateway is stopping."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        arguments = self._name, self._module, theirs, self._arguments
        process = context.Process(target=_enter, args=arguments)
        with self._starting, theirs:
            if self._stopping.is_set():
                return None
            process.start()
            self._process = process
        crash = None
        with ours, suppress(EOFError):
            crash = self._watch(ours)
            process.kill()
        process.join()
        if self._stopping.is_set():
            return None
        if crash is None:  # it was killed, which says nothing of the next
            self._pause_s = _FIRST_PAUSE_S
        return crash or Crash(f"it ended with code {process.exitcode}", "")

    def _watch(self, child: Connection) -> Crash:
        age_s = 0.0
        while news := self._listen(child):
            if isinstance(news, Crash):
                return news
            if stuck := self._note(news):
                # If it was only slow, it will get through in the end.
                self._patience = self._patience._replace(step_s=2 * self._patience.step_s)
                return Crash(stuck, "")
            age_s += BEAT_S
            if age_s > _SETTLED_AFTER_S:
                self._pause_s, self._last_crash = _FIRST_PAUSE_S, ""
        return Crash(f"it gave no sign of life for {self._patience.silence_s:.0f} s", "")

    def _listen(self, child: Connection) -> Beat | Crash | None:
        """In short waits, of which a suspended machine loses only one."""
        for _ in range(round(self._patience.silence_s / BEAT_S)):
            if child.poll(BEAT_S):
                news: Beat | Crash = child.recv()
                return news
        return None

    def _note(self, beat: Beat) -> str | None:
        """Returns what has been stuck for too long, if anything."""
        limit_s = self._patience.step_s
        slow = {
            loop: f"{loop} has been stuck for {busy_s:.0f} s"
            for loop, busy_s in beat.busy_s.items()
            if busy_s > limit_s / 3
        }
        self._problems = (self._problems if beat.problems is None else beat.problems) | slow
        return next((slow[loop] for loop in slow if beat.busy_s[loop] > limit_s), None)


def _enter(name: str, module: str, parent: Connection, arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_end_with_parent, daemon=True).start()
    start_logging()
    heartbeat = Heartbeat(parent)
    heartbeat.begin_step(name)
    try:
        import_module(module).main(heartbeat, *arguments)
    except Exception as error:  # noqa: BLE001 - the parent logs it, once
        if failures.is_of_storage(error):
            heartbeat.send(Crash(failures.explain(error), ""))
        else:
            heartbeat.send(Crash(type(error).__name__, f"\n{traceback.format_exc().rstrip()}"))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
