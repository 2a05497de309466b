"""Runs the agent from the working folder, until Ctrl-C or a crash. The host minds the clock."""

import gc
import sys
import time

from lumenwatch_edge.buses import Board
from lumenwatch_edge.restarts import Restarts
from lumenwatch_edge.runner import Runner
from lumenwatch_edge.settings import load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from lumenwatch_edge.settings import Settings


def main(arguments: list[str]) -> None:
    if arguments == ["--check"]:
        from lumenwatch_edge.selftest import print_readings

        print_readings(_settings(), Board())
    elif arguments:
        _refuse("usage: micropython main.py [--check]")
    else:
        try:
            _run_for_ever()
        except KeyboardInterrupt:
            print("lumenwatch: stopped")


def _run_for_ever() -> None:
    memory: dict[str, bytes] = {}
    while True:
        restarts = Restarts(memory.get("saved"), lambda saved: memory.update(saved=saved))
        restarts.ended_in_order(_run(restarts))
        gc.collect()


def _run(restarts: Restarts) -> str:
    runner = Runner(_settings(), Board(), lambda: int(time.time()), "journal", restarts)
    return runner.run(lambda now_ms: True)


def _settings() -> "Settings":
    try:
        return load_settings(".")
    except ValueError as error:
        _refuse(str(error))


def _refuse(cause: str) -> "NoReturn":
    print(cause, file=sys.stderr)
    sys.exit(2)
