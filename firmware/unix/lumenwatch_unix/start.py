"""Runs the agent until Ctrl-C or a crash. The journal is kept beside main.py."""

import gc
import sys
import time

from lumenwatch_edge.buses import Board
from lumenwatch_edge.restarts import Restarts
from lumenwatch_edge.runner import Runner
from lumenwatch_edge.settings import load_settings
from lumenwatch_edge.timesync import plausible


def main(folder: str, arguments: list[str]) -> None:
    if arguments == ["--check"]:
        from lumenwatch_edge.selftest import print_readings

        print_readings(load_settings(folder), Board())
    elif arguments:
        print("usage: micropython main.py [--check]", file=sys.stderr)
        sys.exit(2)
    else:
        try:
            _run_for_ever(folder)
        except KeyboardInterrupt:
            print("lumenwatch: stopped")


def _run_for_ever(folder: str) -> None:
    memory: dict[str, bytes] = {}
    while True:
        restarts = Restarts(memory.get("saved"), lambda saved: memory.update(saved=saved))
        restarts.ended_in_order(_run(folder, restarts))
        gc.collect()


def _run(folder: str, restarts: Restarts) -> str:
    runner = Runner(load_settings(folder), Board(), _unix_s, folder + "/journal", restarts)
    return runner.run(lambda now_ms: True)


def _unix_s() -> int | None:
    now_s = int(time.time())
    return now_s if plausible(now_s) else None
