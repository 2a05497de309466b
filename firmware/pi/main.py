"""A lumenwatch node on a Raspberry Pi: `python3 main.py`, or `python3 main.py --check`."""

import os
import sys
import threading

import launcher


def restart():
    sys.stdout.flush()
    os.execv(sys.executable, sys.orig_argv)


def guard(limit_s):
    timer = threading.Timer(limit_s, lambda: launcher.undo("it hung") and restart())
    timer.daemon = True
    timer.start()


os.umask(0o077)  # commanded settings hold passwords
sys.dont_write_bytecode = True  # Python does not write its cache safely against a power cut
launcher.home = sys.path[0]
launcher.folder = os.environ.get("STATE_DIRECTORY", launcher.home) + "/ota"
if sys.argv[1:]:
    from lumenwatch_pi.start import main

    main(launcher.home, sys.argv[1:])
elif launcher.launch("lumenwatch_pi", True, guard, launcher.home, []):
    restart()
