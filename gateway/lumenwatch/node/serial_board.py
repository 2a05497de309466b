"""A MicroPython board on a serial port, through mpremote's command line (its only stable API)."""

import subprocess
import sys

from lumenwatch.errors import InputError

_ADVICE = {
    "no device found": "plug the board in, or name its port with --port",
    "failed to access": "check the port's name, close other terminals, and join the dialout group",
    "could not enter raw repl": "is MicroPython installed on the board?",
    "no module named 'lumenwatch": "run `lumenwatch node flash` first",
}


def mpremote(port: str, *commands: list[str], timeout_s: int = 60) -> str:
    """Stops what the board is running, carries out the commands, and gives their output."""
    words = [word for command in commands for word in ("+", *command)]
    try:
        done = subprocess.run(
            [sys.executable, "-m", "mpremote", "connect", port, *words],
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
        cause = last_line(done.stderr or done.stdout).removeprefix("mpremote: ")
        advice = [advice for symptom, advice in _ADVICE.items() if symptom in cause]
        raise InputError("; ".join([f"port {port}: {cause}", *advice]))
    return done.stdout


def last_line(output: str) -> str:
    """Where a traceback names its cause."""
    return output.strip().rpartition("\n")[2]
