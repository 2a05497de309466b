"""False alarms and misses of the limit-state rules, on simulated street lamps."""

import sys
from itertools import product

import pytest

from tests.support.rule_trials import HARMLESS, STEPS, harmless_year, place, step_past_limit

SEEDS = {3600: (12, 25), 300: (3, 8)}  # by report step: of years, and of each step past a limit


def places():
    try:
        place("chicago")
    except pytest.skip.Exception as missing:
        print(f"Without Chicago, which {missing}")
        return ["temperate", "northern"]
    return ["chicago", "temperate", "northern"]


def score(label, trials, is_right):
    wrong = [trial for trial in trials if not is_right(*trial)]
    print(f"  {label:<24}{len(trials) - len(wrong):>3} of {len(trials)}", *wrong, flush=True)
    return len(wrong)


def main():
    names, wrong = places(), 0
    for step_s, (years, steps) in SEEDS.items():
        print(f"Reports every {step_s} s. Simulated years that raised nothing:")
        for change in HARMLESS:
            trials = list(product([change], names, [step_s], range(years)))
            wrong += score(change, trials, lambda *trial: not harmless_year(*trial))
        print("Steps past a limit that raised it alone, within two nights:")
        for criterion in STEPS:
            trials = list(product([criterion], names, [step_s], range(steps)))
            wrong += score(criterion, trials, lambda *t: step_past_limit(*t) == ([t[0]], [t[0]]))
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
