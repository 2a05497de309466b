"""False alarms and misses of the limit-state rules, on simulated street lamps and on every duty."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import median

import pytest

from lumenwatch.sim.duties import DUTIES
from tests.support.rule_trials import (
    CLIMATES,
    HARMLESS,
    SLOW_WEAR,
    STEPS,
    climate,
    coarsest_step_s,
    faults_of,
    harmless_year,
    healthy_year,
    slow_wear,
    step_past_limit,
    steps_past_limits,
)

SEEDS = {3600: (12, 25), 300: (3, 8)}  # by report step: of years, and of each step past a limit

HELD_OUT = 50_000  # the first seed of the duties; tune the rules on seeds under 1,000 only
YEARS, STEP_SEEDS = (6, 13), (6, 4)  # of each duty: with 5-minute reports, and with its coarsest
LEAST_RAISED, MOST_MEDIAN_DAYS = 0.98, 5


def measured_climates():
    try:
        climate("chicago")
    except pytest.skip.Exception as missing:
        print(f"Without Chicago, which {missing}")
        return []
    return ["chicago"]


def run(pool, trial, cases):
    """Starts them all, and gives each case with its result."""
    return zip(cases, pool.map(trial, *zip(*cases, strict=True)), strict=True)


def false_alarms(pool, change, names, step_s, seeds):
    cases = list(product([change], names, [step_s], range(seeds)))
    wrong = [case for case, raised in run(pool, harmless_year, cases) if raised]
    print(f"  {change:<24}{len(cases) - len(wrong):>4} of {len(cases)}", *wrong, flush=True)
    return len(wrong)


def misses(pool, name, step_s, seeds):
    results = list(run(pool, step_past_limit, list(product(STEPS, [name], [step_s], range(seeds)))))
    alone = sum(raised == [case[0]] for case, (raised, _) in results)
    delays = [delay_days for _, (_, delay_days) in results]
    print(
        f"  {name:<12}{len(results):>4} steps: {alone} raised alone, after {median(delays):.1f}"
        f" days at the median and {max(delays):.1f} at most",
        flush=True,
    )
    return alone < LEAST_RAISED * len(results)


def street_lamps_pass(pool, names):
    wrong = 0
    for step_s, (years, steps) in SEEDS.items():
        print(f"Reports every {step_s} s. Simulated years that raised nothing:")
        wrong += sum(false_alarms(pool, change, names, step_s, years) for change in HARMLESS)
        print("Steps past each of the seven limits:")
        wrong += sum(misses(pool, name, step_s, steps) for name in names)
    return not wrong


def duty_cases(duty, names, counts):
    steps_s = [300] * counts[0] + [coarsest_step_s(duty)] * counts[1]
    return [(duty, HELD_OUT + n, step_s, names[n % len(names)]) for n, step_s in enumerate(steps_s)]


def print_row(name, years, steps):
    clean = sum(not raised for _, raised in years)
    delays = [verdict.delay_days for _, verdict in steps if verdict.right]
    pace = f"{median(delays):>14.1f}{max(delays):>9.1f}" if delays else ""
    print(f"{name:<18}{clean:>6} of {len(years):<6}{len(delays):>8} of {len(steps):<6}{pace}")


def print_mistakes(years, steps):
    """Each with the arguments that repeat it."""
    for case, raised in years:
        if raised:
            print(f"  healthy_year{case}: {[state.criterion for state in raised]}")
    for case, verdict in steps:
        if not verdict.right:
            print(f"  steps_past_limits{case}: {verdict}")


def duties_pass(pool, names):
    started = {
        duty: (
            run(pool, healthy_year, duty_cases(duty, names, YEARS)),
            run(pool, steps_past_limits, duty_cases(duty, names, STEP_SEEDS)),
        )
        for duty in DUTIES
    }
    print(f"\n{'Duty':<18}Years with none   Steps raised alone  Median, days  Slowest")
    all_years, all_steps = [], []
    for duty, (years_coming, steps_coming) in started.items():
        years = list(years_coming)
        steps = [(case, verdict) for case, verdicts in steps_coming for verdict in verdicts]
        print_row(duty, years, steps)
        sys.stdout.flush()
        all_years += years
        all_steps += steps
    print_row("All", all_years, all_steps)
    print_mistakes(all_years, all_steps)
    delays = [verdict.delay_days for _, verdict in all_steps if verdict.right]
    dead = [x.delay_days for _, x in all_steps if x.right and x.fault == "dead"]
    print(f"A dead lamp is raised after {24 * median(dead):.1f} h at the median.")
    is_prompt = len(delays) >= LEAST_RAISED * len(all_steps) and median(delays) <= MOST_MEDIAN_DAYS
    return is_prompt and not any(raised for _, raised in all_years)


def slow_wear_passes(pool):
    cases = [
        (duty, HELD_OUT + n, fault)
        for duty in DUTIES
        for n, fault in enumerate(SLOW_WEAR)
        if fault in faults_of(duty)
    ]
    results = list(run(pool, slow_wear, cases))
    wrong = [(case, verdict) for case, verdict in results if not verdict.right]
    delays = [verdict.delay_days for _, verdict in results if verdict.right]
    print(
        f"\nSlow wear: {len(delays)} of {len(results)} raised alone within 14 days of passing the"
        f" limit for good, after {median(delays):.1f} days at the median"
    )
    for case, verdict in wrong:
        print(f"  slow_wear{case}: {verdict}")
    return len(delays) >= LEAST_RAISED * len(results)


def main():
    measured = measured_climates()
    with ProcessPoolExecutor() as pool:
        passed = [
            street_lamps_pass(pool, [*measured, "temperate", "northern"]),
            duties_pass(pool, [*measured, *CLIMATES]),
            slow_wear_passes(pool),
        ]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
