"""A lumenwatch node under MicroPython's unix port: `micropython main.py [--check]`."""

import _thread
import gc
import os
import sys
import time

import launcher

# As on a board. Each module's path stays in the heap, so it should be short.
os.chdir(sys.path[0] or ".")
sys.path[0] = ""
gc.threshold(2048)  # collecting early keeps what is loaded in one piece

memory = {}  # outlives a restart


def watch(limit_s, tried):
    """This port has neither a watchdog nor `exec`, so a hang is ended as by Ctrl-C."""
    for _ in range(limit_s):
        time.sleep(1)
        if launcher.state.get("tried") != tried or not launcher.on_trial():
            return
    memory["hung"] = launcher.undo("it hung")
    os.system("(sleep 1; kill -INT $PPID) &")  # later, since `system` ignores that signal


def guard(limit_s):
    _thread.start_new_thread(watch, (limit_s, launcher.state["tried"]))


def run_once():
    try:
        again = launcher.launch("lumenwatch_unix", not memory, guard, [], memory)
    except KeyboardInterrupt:
        again = False
    for name in [name for name in sys.modules if name.startswith("lumenwatch")]:
        del sys.modules[name]
    return memory.pop("hung", again)


launcher.folder = "ota"
if sys.argv[1:]:
    from lumenwatch_unix.start import main

    main(sys.argv[1:])
else:
    while run_once():
        gc.collect()
