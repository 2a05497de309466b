"""`lumenwatch demo` until its first page, against the first release."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import urlopen

from tests.support import released

MOST_RATIO = 0.5


def seconds_to_first_page(environment=None):
    command = [sys.executable, "-m", "lumenwatch", "demo", "--http", "127.0.0.1:0", "--json"]
    started = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, text=True) as process:
        try:
            text = ""
            while not text.rstrip().endswith("}"):
                text += next(process.stdout)
            urlopen(json.loads(text)["url"]).close()
            return time.monotonic() - started
        finally:
            process.send_signal(signal.SIGINT)


def main():
    with tempfile.TemporaryDirectory() as name:
        old_s = seconds_to_first_page(released.environment(released.check_out(Path(name))))
    new_s = seconds_to_first_page()
    print(f"{new_s:.1f} s against the first release's {old_s:.1f} s: {new_s / old_s:.2f}")
    return None if new_s <= MOST_RATIO * old_s else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
