"""A process that is started again when it ends, and that ends when its parent does."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Self

from lumenwatch.server.logs import start_logging

log = logging.getLogger(__name__)

Problems = dict[str, str]  # by what has them
Tell = Callable[[Problems], None]

_RESTART_AFTER_S = 1
_SILENT_FOR_TOO_LONG_S = 60


class Child:
    """Runs `main(tell, *arguments)` of a module, which calls `tell` about once a second.

    All that it does is in transactions, so it is stopped the way a power cut would stop it.
    """

    def __init__(self, name: str, module: str, *arguments: Any) -> None:
        self._name, self._module, self._arguments = name, module, arguments
        self._problems: Problems = {name: f"{name} is starting"}
        self._heard = time.monotonic()
        self._process: BaseProcess | None = None
        self._stopping, self._starting = threading.Event(), threading.Lock()
        self._supervisor = threading.Thread(target=self._supervise, name=name, daemon=True)

    def problems(self) -> Problems:
        silent_s = time.monotonic() - self._heard
        if silent_s > _SILENT_FOR_TOO_LONG_S:
            return {self._name: f"{self._name} has been stuck for {silent_s:.0f} s"}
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
        while True:
            exit_code = self._run_once()
            self._problems = {self._name: f"{self._name} has ended, and is starting again"}
            if self._stopping.wait(_RESTART_AFTER_S):
                return
            log.error("%s ended with code %s; starting it again", self._name, exit_code)

    def _run_once(self) -> int | None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_enter, args=(self._module, theirs, self._arguments))
        with self._starting, theirs:
            if self._stopping.is_set():
                return None
            process.start()
            self._process = process
        with ours, suppress(EOFError):
            while True:
                self._problems, self._heard = ours.recv(), time.monotonic()
        process.join()
        return process.exitcode


def _enter(module: str, parent: Connection, arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_end_with_parent, daemon=True).start()
    start_logging()
    import_module(module).main(parent.send, *arguments)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
