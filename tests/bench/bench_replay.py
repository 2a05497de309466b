"""`lumenwatch replay` of a million rows, against 100,000 and against the release 03b5299."""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import released
from tests.support.logs import START, iso, replay_command

SMALL, LARGE = 100_000, 1_000_000
MAX_TIME_RATIO, MAX_MEMORY_RATIO, MIN_SPEED_RATIO = 12, 1.1, 2
STEP_S = 60


def write_log(path, order):
    with path.open("w") as file:
        file.write("time,tc_c,ts_c,ta_c,pulsation_pct,pf,power_w,level_pct,lux\n")
        for at in order:
            ta_c = 15 + 10 * math.sin(at / 229)
            temperatures = f"{ta_c + 35:.2f},{ta_c + 65:.2f},{ta_c:.2f}"
            file.write(f"{iso(START + at * STEP_S)},{temperatures},5.1,0.95,60.2,100,1000\n")


def measure(order, environment=None):
    """CPU seconds and peak resident MiB of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = replay_command(Path(folder), "")
        write_log(arguments[1], order)
        command = [sys.executable, "-m", "lumenwatch", *arguments, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
            found = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
    assert math.isclose(found["operating_h"], len(order) * STEP_S / 3600)
    cpu_s = usage.ru_utime + usage.ru_stime
    peak_mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{len(order):>9,} rows: {cpu_s:5.1f} s CPU, {peak_mib:4.0f} MiB", flush=True)
    return cpu_s, peak_mib


def main():
    small_s, small_mib = measure(range(SMALL))
    large_s, large_mib = measure(range(LARGE))
    with tempfile.TemporaryDirectory() as folder:
        print("The release 03b5299:")
        old = released.check_out(Path(folder), commit="03b5299")
        old_s, _ = measure(range(LARGE), released.environment(old))
    print(f"{old_s / large_s:.2f} times as fast as that (at least {MIN_SPEED_RATIO})")
    time_ratio, memory_ratio = large_s / small_s, large_mib / small_mib
    print(f"Ten times the rows: {time_ratio:.1f} times the time (at most {MAX_TIME_RATIO}),")
    print(f"  {memory_ratio:.2f} times the memory (at most {MAX_MEMORY_RATIO})")
    is_slow = time_ratio > MAX_TIME_RATIO or old_s / large_s < MIN_SPEED_RATIO
    sys.exit(is_slow or memory_ratio > MAX_MEMORY_RATIO)


if __name__ == "__main__":
    main()
