"""The long soak: `python -m tests.bench.bench_soak [SEED ...]`. It fails if anything is lost."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.faults.soak import soak

SEEDS, ROUNDS = (2, 3), 3


def run(seed, rounds):
    started = time.monotonic()
    with TemporaryDirectory() as folder:
        raised, counts = soak(Path(folder), seed, rounds)
    figures = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items())
    print(f"seed {seed}, {time.monotonic() - started:.0f} s: {figures}; none lost", flush=True)
    return raised


def main():
    undisturbed = run(seed=0, rounds=0)
    for seed in map(int, sys.argv[1:] or SEEDS):
        if (raised := run(seed, ROUNDS)) != undisturbed:
            sys.exit(f"seed {seed} raised {raised}; the undisturbed run raised {undisturbed}")
    print("Each run raised the same limit states as the undisturbed one.")


if __name__ == "__main__":
    main()
