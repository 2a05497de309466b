"""The flicker kernels on MicroPython: viper against its bytecode fallback, in one process."""

import json
import sys

from tests.support.runtimes import run_micropython

TARGET = 10

# The quickest of many turns is the one that nothing else interrupted.
_SCRIPT = """
import json, time
from lumenwatch_edge.flicker import analysis, capture, cycle, period, plain, viper
from tests.support.flicker_trials import ripple, run_kernels

waveform, best_us = ripple(), {}
jobs = {
    "kernels": lambda kernels: run_kernels(kernels, waveform, record=len),
    "whole analysis": lambda kernels: analysis.analyse(waveform),
}
for _ in range(200):
    for name, job in jobs.items():
        for place, kernels in enumerate((viper, plain)):
            for module in (analysis, capture, cycle, period):
                module.kernels = kernels
            started_us = time.ticks_us()
            job(kernels)
            took_us = time.ticks_diff(time.ticks_us(), started_us)
            times_us = best_us.setdefault(name, [took_us * 1000] * 2)
            times_us[place] = min(times_us[place], took_us)
print(json.dumps(best_us))
"""


def main():
    best_us = json.loads(run_micropython("-c", _SCRIPT))
    print(f"{'2,048 samples':<16}{'viper':>10}{'bytecode':>12}{'ratio':>8}")
    for name, (viper_us, plain_us) in sorted(best_us.items()):
        print(f"{name:<16}{viper_us:>7} µs{plain_us:>9} µs{plain_us / viper_us:>8.1f}")
    viper_us, plain_us = best_us["kernels"]
    sys.exit(0 if plain_us >= TARGET * viper_us else f"the kernels miss the target of {TARGET}")


if __name__ == "__main__":
    main()
