"""A lumenwatch node under MicroPython's unix port: `micropython main.py [--check]`."""

import gc
import os
import sys

# As on a board. Each module's path stays in the heap, so it should be short.
os.chdir(sys.path[0] or ".")
sys.path[0] = ""
gc.threshold(2048)  # collecting early keeps what is loaded in one piece

from lumenwatch_unix.start import main  # noqa: E402

main(sys.argv[1:])
