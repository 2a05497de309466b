"""The advice on replacing together, against fixed ways, on 200 simulated fleets."""

import sys
from tempfile import TemporaryDirectory

import numpy as np

from tests.support.gateways import Desk
from tests.support.replacement_trials import WAYS, costs


def main(first_seed=5000):  # the method was tried on seeds below 1,000
    with TemporaryDirectory() as folder:
        found, advice = costs(Desk(folder).db, range(first_seed, first_seed + 200))
    is_together = np.array([each.advice == "together" for each in advice])
    print(f"Together was advised for {is_together.sum()} of {len(advice)} fleets.")
    for way, cost in zip(WAYS[1:], found.T[1:], strict=True):
        saved, error = (cost - found[:, 0]).mean(), (cost - found[:, 0]).std() / len(cost) ** 0.5
        margin = f"{100 * saved / cost.mean():.1f} % ± {100 * error / cost.mean():.1f}"
        print(f"The advice costs {margin} less than always replacing {way}.")
    saved = (found[:, 1] - found[:, 0])[is_together]
    said = np.array([(each.saving, each.sure_pct) for each in advice])[is_together]
    print(f"Those were to save {said[:, 0].mean():.0f} in the mean, and saved {saved.mean():.0f}.")
    print(f"It was {said[:, 1].mean():.0f} % sure, and paid in {100 * np.mean(saved > 0):.0f} %.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
