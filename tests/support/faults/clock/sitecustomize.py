"""On PYTHONPATH, this makes the time of day wrong by the seconds in the file CLOCK_ERROR_FILE."""

import os
import time
from pathlib import Path

_true_time, _error = time.time, Path(os.environ["CLOCK_ERROR_FILE"])
time.time = lambda: _true_time() + int(_error.read_text())
