"""Node code as a real process, under either runtime."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.runtimes import MICROPYTHONS, micropython_command
from tests.support.servers import wait_for

RUNTIMES = ("cpython", "micropython")


def interpreter(runtime, heap="1M"):
    if runtime in MICROPYTHONS:
        return micropython_command(heap=heap, runtime=runtime)
    # With no site-packages, as on a Pi that has none of the gateway's dependencies.
    return [sys.executable, "-S", "-u"]


class Process:
    """Runs for the length of a `with` block. Its imports see `search_path` and nothing else."""

    def __init__(self, command, log, search_path=(), environment=None, **popen_options):
        self._log = Path(log)
        folders = [str(folder) for folder in search_path]
        inherited = {name: os.environ[name] for name in ("PATH", "LANG") if name in os.environ}
        common = {
            "TZ": "UTC",
            "PYTHONPATH": os.pathsep.join(folders),
            "MICROPYPATH": ":".join([*folders, ".frozen"]),
        }
        with self._log.open("wb") as file:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                env=inherited | common | (environment or {}),
                **{"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file} | popen_options,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def wait_for(self, condition, what, timeout_s=60):
        """Like `servers.wait_for`, but fails at once, with its output, if the process ends."""

        def alive_and_true():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"ended before {what}"
            return value

        try:
            return wait_for(alive_and_true, what, timeout_s)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.output[-4000:]}") from None

    def wait_for_output(self, text):
        self.wait_for(lambda: text in self.output, repr(text))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()
