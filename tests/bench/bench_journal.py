"""Flash wear and the counters' drift: the real agent on real littlefs over simulated flash."""

import json
import sys

from tests.support.runtimes import run_micropython

WEAR_H = 4800
MOST_ERASES = 20_000
TEN_YEARS_DAYS = 3653
MOST_DRIFT = 0.001


def trial(call):
    code = f"import json; from tests.support.flash_trials import *; print(json.dumps({call}))"
    return json.loads(run_micropython("-c", code, heap="32M", timeout_s=3600))


def wears_too_fast(kib):
    worst, mean = trial(f"wear({kib}, {WEAR_H})")
    print(f"  {kib:>5} KiB: worst block {worst:,.0f}, mean {mean:,.0f}", flush=True)
    return worst >= MOST_ERASES


def drifts(seed):
    errors = trial(f"daily_cuts({TEN_YEARS_DAYS}, {seed})")
    print(
        f"  seed {seed}:", *(f"{name} {errors[name]:+.4%}" for name in sorted(errors)), flush=True
    )
    return max(map(abs, errors.values())) >= MOST_DRIFT


def main():
    print(f"Erases in 100,000 h at 5-minute reports, scaled from {WEAR_H:,} h:")
    missed = [wears_too_fast(kib) for kib in (512, 2048)]
    print("Error after ten years of daily power cuts:")
    missed += [drifts(seed) for seed in (1, 2, 3)]
    sys.exit(1 if any(missed) else 0)


if __name__ == "__main__":
    main()
