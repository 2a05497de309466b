"""A child process for the gateway's supervisor, which behaves badly in its first life."""

import os
import threading
import time


def main(heartbeat, folder, behaviour):
    with (folder / "lives").open("a") as lives:
        print(os.getpid(), file=lives)
    is_first = len((folder / "lives").read_text().split()) == 1
    if behaviour == "crashes":
        raise KeyError("always")
    heartbeat.problems = {}
    heartbeat.rest("child")
    if behaviour == "hangs" and is_first:
        heartbeat.begin_step("job")
        threading.Event().wait()
    while True:  # never idle
        heartbeat.begin_step("job")
        end = time.monotonic() + 0.1
        while time.monotonic() < end:
            pass
