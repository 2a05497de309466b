"""A process that is started again when it ends or hangs, and that ends when its parent does.

It sends a heartbeat from a thread of its own, so that one that is busy is not taken for hung.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, Self

from lumenwatch.store import failures

Problems = dict[str, str]  # by the name of the process or job

BEAT_S = 0.25


log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 1
_LONGEST_PAUSE_S = 30
_HEALTHY_AFTER_S = 60  # earlier crashes are then forgotten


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

    def send(self, message: Beat | Crash) -> None:
        with self._sending:
            self._parent.send(message)

    def _run(self) -> None:
        while True:
            busy_s = {loop: self._now_s - began for loop, began in self._began_s.copy().items()}
            try:
                self.send(Beat(None if self.problems is None else self.problems.copy(), busy_s))
            except OSError:
                return  # the parent has ended, and so will we
            time.sleep(BEAT_S)
            self._now_s += BEAT_S


def start_logging() -> None:
    """One log, on standard error, for all of the gateway's processes."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%F %T")
    logging.getLogger("lumenwatch").setLevel(logging.INFO)


class Timeouts(NamedTuple):
    step_s: float  # for one step of a loop; a third of it is shown as a problem
    silence_s: float = 30  # for a heartbeat


class Child:
    """Runs `main(heartbeat, *arguments)` of a module.

    All that it does is in transactions, so it is stopped the way a power cut would stop it.
    """

    def __init__(self, name: str, module: str, timeouts: Timeouts, *arguments: Any) -> None:
        self._name, self._module, self._arguments = name, module, arguments
        self._timeouts = timeouts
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
        if crash is None:  # killed from outside, so the next may well run
            self._pause_s = _FIRST_PAUSE_S
        return crash or Crash(f"it ended with code {process.exitcode}", "")

    def _watch(self, child: Connection) -> Crash:
        age_s = 0.0
        while message := self._listen(child):
            if isinstance(message, Crash):
                return message
            if stuck := self._check_steps(message):
                # If it was only slow, it will get through in the end.
                self._timeouts = self._timeouts._replace(step_s=2 * self._timeouts.step_s)
                return Crash(stuck, "")
            age_s += BEAT_S
            if age_s > _HEALTHY_AFTER_S:
                self._pause_s, self._last_crash = _FIRST_PAUSE_S, ""
        return Crash(f"it gave no sign of life for {self._timeouts.silence_s:.0f} s", "")

    def _listen(self, child: Connection) -> Beat | Crash | None:
        """Waits a beat at a time, so that the time a machine is suspended counts as one beat."""
        for _ in range(round(self._timeouts.silence_s / BEAT_S)):
            if child.poll(BEAT_S):
                message: Beat | Crash = child.recv()
                return message
        return None

    def _check_steps(self, beat: Beat) -> str | None:
        """Shows slow loops as problems. Returns one that has been stuck for too long."""
        limit_s = self._timeouts.step_s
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
