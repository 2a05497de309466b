"""Runs the agent as a systemd service, or by hand with the journal beside main.py."""

import argparse
import fcntl
import os
import signal
import sys

from lumenwatch_edge.restarts import Restarts
from lumenwatch_edge.runner import Runner
from lumenwatch_edge.selftest import print_probes, print_readings
from lumenwatch_edge.settings import load_settings
from lumenwatch_edge.update.copies import leave_if_damaged
from lumenwatch_edge.update.network import commanded
from lumenwatch_pi import systemd
from lumenwatch_pi.board import Board
from lumenwatch_pi.clock import Clock

_STOPPED = "stopped"


def main(folder: str, arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="A lumenwatch node.")
    parser.add_argument("--check", action="store_true", help="read each sensor and exit")
    parser.add_argument("--probes", action="store_true", help="keep reading each DS18B20")
    options = parser.parse_args(arguments)
    _claim(folder)
    try:
        settings = load_settings(os.environ.get("CREDENTIALS_DIRECTORY", folder))
    except ValueError as error:
        sys.exit(f"lumenwatch: {error}")
    if options.check or options.probes:
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # the reader leaves when it has enough
        sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
        (print_readings if options.check else print_probes)(settings, Board())
        return

    if leave_if_damaged():
        _start_again()
    journal = os.environ.get("STATE_DIRECTORY", folder + "/journal")
    restarts = systemd.restarts()
    commanded(settings, restarts.power_on)
    try:
        booting_ms = systemd.booting_ms() if restarts.power_on else 0
        reason = _run(Runner(settings, Board(), Clock().unix_s, journal, restarts, booting_ms))
    except Exception as error:
        restarts.crashed(error)
        raise
    _end(restarts, reason)


def _claim(folder: str) -> None:
    """Two processes would garble each other's serial frames and journal."""
    try:
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("lumenwatch: this node is running; first: sudo systemctl stop lumenwatch-node")


def _run(runner: Runner) -> str:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: runner.stop(_STOPPED))
    watchdog = systemd.Watchdog()

    def tend(now_ms: int) -> bool:
        watchdog.feed(now_ms)
        return True  # the system minds the network

    return runner.run(tend)


def _end(restarts: Restarts, reason: str) -> None:
    restarts.ended_in_order("" if reason == _STOPPED else reason)
    if reason != _STOPPED:
        _start_again()


def _start_again() -> None:
    sys.stdout.flush()
    os.execv(sys.executable, sys.orig_argv)
