"""Runs the agent from the working folder, until Ctrl-C or a crash. The host minds the clock."""

import gc
import sys
import time

from lumenwatch_edge.buses import Board
from lumenwatch_edge.restarts import Restarts
from lumenwatch_edge.runner import Runner
from lumenwatch_edge.settings import load_settings
from lumenwatch_edge.update.copies import leave_if_damaged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from lumenwatch_edge.settings import Settings


def main(arguments: list[str], memory: dict[str, bytes] | None = None) -> bool:
    """Given a `memory` that outlives a run, it makes one, and returns whether to start again."""
    if arguments == ["--check"]:
        from lumenwatch_edge.selftest import print_readings

        print_readings(_settings(), Board())
    elif arguments:
        _refuse("usage: micropython main.py [--check]")
    else:
        try:
            return _run_for_ever() if memory is None else leave_if_damaged() or _run(memory)
        except KeyboardInterrupt:
            print("lumenwatch: stopped")
    return False


def _run_for_ever() -> bool:
    memory: dict[str, bytes] = {}
    while _run(memory):
        gc.collect()
    return False


def _run(memory: dict[str, bytes]) -> bool:
    restarts = Restarts(memory.get("saved"), lambda saved: memory.update(saved=saved))
    runner = Runner(_commanded(restarts), Board(), lambda: int(time.time()), "journal", restarts)
    restarts.ended_in_order(runner.run(lambda now_ms: True))
    return True


def _commanded(restarts: Restarts) -> "Settings":
    from lumenwatch_edge.update.network import commanded

    return commanded(_settings(), restarts.power_on)


def _settings() -> "Settings":
    try:
        return load_settings(".")
    except ValueError as error:
        _refuse(str(error))


def _refuse(cause: str) -> "NoReturn":
    print(cause, file=sys.stderr)
    sys.exit(2)
