"""Pooling and spares, scored on simulated batches and fleets."""

import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lumenwatch.store import open_store
from tests.support.fleet_trials import batches, fleet_year
from tests.support.measured_series import Score

BATCH_SEEDS, FLEET_SEEDS = range(1000, 1010), range(1000, 1200)  # none was tuned on
FAULTS = {"capacitors": {"capacitor_speed": 2}, "LEDs": {"led_speed": 5}}


def in_new_store(trial, *arguments, **options):
    with TemporaryDirectory() as folder, closing(open_store(Path(folder))) as db:
        db.execute("PRAGMA synchronous = OFF")
        return trial(db, *arguments, **options)


def bad_batches(targets):
    for name, speeds in FAULTS.items():
        trials = [in_new_store(batches, seed, **speeds) for seed in BATCH_SEEDS]
        for batch in ("bad", "sound"):
            lives = np.concatenate([each[batch] for each in trials])
            score, bias = Score.of(lives), np.median(lives[:, 1]) - 1
            print(
                f"Bad {name}, {len(lives)} young lamps of the {batch} batch:"
                f" error {score.error:.1%}, coverage {score.coverage:.1%}, bias {bias:+.1%}",
                flush=True,
            )
            is_right = score.error <= 0.15 if batch == "bad" else bias > -0.15
            targets[f"the {batch} batch, by {name}"] = is_right and score.coverage >= 0.85


def spares(targets):
    years = [in_new_store(fleet_year, seed) for seed in FLEET_SEEDS]
    expected, failed, drivers, modules = np.mean(years, axis=0)
    both = np.mean([year.drivers_sufficed and year.modules_sufficed for year in years])
    print(
        f"{len(years)} fleets: {expected:.2f} failures expected and {failed:.2f} occurred; the"
        f" drivers sufficed in {drivers:.1%}, the modules in {modules:.1%}, and both in {both:.1%}"
    )
    targets["spares suffice in 90 %"] = both >= 0.9
    targets["expected failures within 20 %"] = abs(expected / failed - 1) <= 0.2


def main():
    targets = {}
    bad_batches(targets)
    spares(targets)
    missed = [target for target, met in targets.items() if not met]
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
