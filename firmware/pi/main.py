"""A lumenwatch node on a Raspberry Pi: `python3 main.py`, or `python3 main.py --check`."""

import sys

from lumenwatch_pi.start import main

main(sys.path[0], sys.argv[1:])
