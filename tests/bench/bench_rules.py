"""False alarms and misses of the limit-state rules, on simulated street lamps."""

import sys
from itertools import product

import pytest

from tests.support.rule_trials import HARMLESS, STEPS, harmless_year, place, step_past_limit

SEEDS = {3600: (12, 25), 300: (3, 8)}  # by report step: of years, and of each step past a limit
FEW_READINGS_DAYS = 4  # a summer night at 60° N gives about five settled hourly readings


def places():
    try:
        place("chicago")
    except pytest.skip.Exception as missing:
        print(f"Without Chicago, which {missing}")
        return ["temperate", "northern"]
    return ["chicago", "temperate", "northern"]


def false_alarms(change, names, step_s, seeds):
    trials = list(product([change], names, [step_s], range(seeds)))
    wrong = [trial for trial in trials if harmless_year(*trial)]
    print(f"  {change:<24}{len(trials) - len(wrong):>4} of {len(trials)}", *wrong, flush=True)
    return len(wrong)


def misses(name, step_s, seeds):
    trials = list(product(STEPS, [name], [step_s], range(seeds)))
    results = [step_past_limit(*trial) for trial in trials]
    alone = sum(raised == [trial[0]] for trial, (raised, _) in zip(trials, results, strict=True))
    delays = [delay_days for _, delay_days in results]
    prompt = sum(delay_days <= 2 for delay_days in delays)
    print(
        f"  {name:<12}{len(trials):>4} steps: {alone} raised alone, {prompt} within two nights,"
        f" the slowest in {max(delays):.1f} days",
        flush=True,
    )
    allowed_days = FEW_READINGS_DAYS if (name, step_s) == ("northern", 3600) else 2
    return len(trials) - alone + (max(delays) > allowed_days)


def main():
    names, wrong = places(), 0
    for step_s, (years, steps) in SEEDS.items():
        print(f"Reports every {step_s} s. Simulated years that raised nothing:")
        wrong += sum(false_alarms(change, names, step_s, years) for change in HARMLESS)
        print("Steps past each of the seven limits:")
        wrong += sum(misses(name, step_s, steps) for name in names)
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
