"""A gateway on a computer of its own: a small disk that can fill, and a clock that can jump."""

import contextlib
import errno
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.faults.nodes import write_whole
from tests.support.gateways import Gateway
from tests.support.servers import program

_MOUNT = 'mount -t tmpfs -o size=96m lumenwatch "$0" && echo mounted && exec cat'


class Disk:
    """A tmpfs in a mount namespace of its own. Only commands that follow `enter` see it."""

    def __init__(self, folder):
        folder.mkdir()
        command = [program("unshare", "util-linux"), "--map-root-user", "--mount", "sh", "-c"]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        self._holder = subprocess.Popen([*command, _MOUNT, folder], **pipes)
        if self._holder.stdout.readline() != b"mounted\n":
            self._holder.communicate()
            give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            give_up("needs user namespaces, for a disk of its own")
        pid = str(self._holder.pid)
        self.enter = [program("nsenter", "util-linux"), "-t", pid, "-U", "-m"]
        self.enter.append("--preserve-credentials")
        self._ballast = Path(f"/proc/{pid}/root{folder}/ballast")

    def fill(self):
        with self._ballast.open("ab", buffering=0) as file:
            try:
                while True:
                    file.write(bytes(1 << 20))
            except OSError as error:
                assert error.errno == errno.ENOSPC

    def clear(self):
        self._ballast.unlink()

    def close(self):
        self._holder.communicate()


class Host(Gateway):
    def __init__(self, folder, broker_url, environment):
        self._clock_file = folder / "clock-error"
        self.set_clock_error(0)
        paths = filter(None, [str(Path(__file__).parent / "clock"), os.environ.get("PYTHONPATH")])
        clock = {"PYTHONPATH": os.pathsep.join(paths), "CLOCK_ERROR_FILE": self._clock_file}
        super().__init__(folder, broker_url, env=os.environ | clock | environment)
        self.disk = Disk(self.data)
        self.command = [*self.disk.enter, *self.command]

    def set_clock_error(self, error_s):
        write_whole(self._clock_file, error_s)

    def children(self):
        """The process ids of ingest and the worker."""
        found = []
        for thread in Path(f"/proc/{self.process.pid}/task").iterdir():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # it has ended
                found += (thread / "children").read_text().split()
        return [int(pid) for pid in found if b"spawn" in Path(f"/proc/{pid}/cmdline").read_bytes()]

    def __exit__(self, *exception):
        self.stop()
        self.disk.close()
