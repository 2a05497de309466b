"""A MicroPython board on a serial port, through mpremote's command line (its only stable API)."""

import subprocess
import sys
import threading
from collections.abc import Generator

from lumenwatch.errors import InputError

_NO_PROMPT = "could not enter raw repl"
_BOOT_S = 2
_ADVICE = {
    "no device found": "plug the board in, or name its port with --port",
    "failed to access": "check the port's name, close other terminals, and join the dialout group",
    _NO_PROMPT: "is MicroPython installed on the board?",
    "can't import name": "run `lumenwatch node flash` first",
    "no module named 'lumenwatch": "run `lumenwatch node flash` first",
}


def mpremote(port: str, *commands: list[str], timeout_s: int = 60) -> str:
    """Stops what the board is running, carries out the commands, and gives their output."""
    try:
        return _attempt(port, commands, timeout_s)
    except InputError as error:
        if _NO_PROMPT not in str(error):
            raise
    # Some boards reset whenever their port opens, and hear nothing until they have booted.
    return _attempt(port, (["sleep", str(_BOOT_S)], *commands), timeout_s)


def follow(port: str, code: str) -> list[str]:
    """The command for `lines_of`. It is tried once, so it allows for a board that resets."""
    return _command(port, (["sleep", str(_BOOT_S)], ["exec", code]))


def lines_of(command: list[str], timeout_s: int) -> Generator[str, None, None]:
    """What it prints, as it does so. Closing this ends it."""
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        deadline = threading.Timer(timeout_s, process.kill)
        deadline.start()
        try:
            yield from process.stdout or ()
        finally:
            deadline.cancel()
            process.kill()


def with_advice(cause: str) -> str:
    advice = [advice for symptom, advice in _ADVICE.items() if symptom in cause]
    return "; ".join([cause.removeprefix("mpremote: "), *advice])


def _command(port: str, commands: tuple[list[str], ...]) -> list[str]:
    words = [word for command in commands for word in ("+", *command)]
    return [sys.executable, "-m", "mpremote", "connect", port, *words]


def _attempt(port: str, commands: tuple[list[str], ...], timeout_s: int) -> str:
    try:
        done = subprocess.run(
            _command(port, commands),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout_s,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"port {port}: the board did not finish in {timeout_s} s") from None
    if done.returncode:
        raise InputError(f"port {port}: {with_advice(last_line(done.stderr or done.stdout))}")
    return done.stdout


def node_call(function: str) -> str:
    """Code for the prompt. A node that has been updated twice has its agent only in the slots."""
    slots = 'import sys; sys.path.extend(("ota/a", "ota/b"))'
    return f"{slots}; from lumenwatch_esp32.node import {function}; {function}()"


def last_line(output: str) -> str:
    """Where a traceback names its cause."""
    return output.strip().rpartition("\n")[2]
