"""Real programs, started on loopback for the length of a test."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])


def program(name, package=None):
    """The path of a program. Without it the test skips, or fails under CI."""
    if path := shutil.which(name, path=_SEARCH_PATH):
        return path
    reason = f"needs the package {package or name}"
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def public_data(name):
    """A published data file that is not ours to distribute. Without it the test skips."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs the public data file {name}")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout_s=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def listening(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Server:
    """A process that listens on `port`, and can be killed and started again."""

    def __init__(self, command, port, log, **popen_options):
        self.command, self.port, self.log = [str(word) for word in command], port, Path(log)
        self._popen_options = popen_options
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, **self._popen_options
            )
        try:
            wait_for(self._ready, f"{self.command[0]} to listen")
        except BaseException:
            self.kill()
            raise
        return self

    def _ready(self):
        assert self.process.poll() is None, self.log.read_text()
        return listening(self.port)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(15)
        except subprocess.TimeoutExpired:
            self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()


class Mosquitto(Server):
    def __init__(self, folder, settings="allow_anonymous true"):
        port = free_port()
        config = Path(folder) / f"mosquitto-{port}.conf"
        # As root Mosquitto would become a user that cannot read the test's folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        config.write_text(f"{user}listener {port} 127.0.0.1\n{settings}\n")
        super().__init__([program("mosquitto"), "-c", config], port, config.with_suffix(".log"))
        self.url = f"mqtt://127.0.0.1:{port}"


def lumenwatch(*arguments, **run_options):
    """Runs the command as a user would."""
    command = [sys.executable, "-m", "lumenwatch", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **run_options)
