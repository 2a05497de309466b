"""A lumenwatch node under MicroPython's unix port: `micropython main.py [--check]`."""

import sys

from lumenwatch_unix.start import main

main(sys.path[0] or ".", sys.argv[1:])
