"""Forecasts and the work list, scored on simulated luminaires."""

import sys

from tests.support.forecast_trials import live, score, score_work_list, with_drift

SEEDS = range(1000, 1150)  # the priors were tried on seeds 0 to 199, and on no others
WORK_LISTS = 60  # of those: each takes a hundred forecasts
SHARES_OF_LIFE = (0.25, 0.5, 0.75)


def table(lives, mechanism):
    print(
        f"{mechanism:<8}",
        *(f"{name:>9}" for name in ["error", "coverage", "width", "bias", "rated", "TM-21"]),
    )
    scores = {share: score(lives, mechanism, share) for share in SHARES_OF_LIFE}
    for share, row in scores.items():
        print(f"{share:<8.0%}", *(f"{value:>9.1%}" for value in row), flush=True)
    return scores


def main():
    lives = [live(seed) for seed in SEEDS]
    print(
        f"{len(lives)} simulated luminaires. Medians as shares of the true life, by its share used:"
    )
    flux = table(lives, "flux")[0.5]
    system = table(lives, "system")[0.5]
    drifting = {sd_pct: score(with_drift(lives, sd_pct), "flux", 0.5) for sd_pct in (0.5, 1)}
    for sd_pct, row in drifting.items():
        print(f"{sd_pct} %/y ".ljust(8), *(f"{value:>9.1%}" for value in row), flush=True)
    listed = score_work_list(lives[:WORK_LISTS])
    print(
        f"Work list: {listed.warned:.1%} of {listed.wear_outs} capacitor wear-outs had 30 days'"
        f" notice (median {listed.median_notice_days:.0f});"
        f" {listed.too_early:.1%} of {listed.listed} listed lasted another two years"
    )
    targets = {
        "flux error at half life at most 6 %": flux.error <= 0.06,
        "coverage of 85 to 95 % with drift": 0.85 <= drifting[0.5].coverage <= 0.95,
        "bias of the whole luminaire within 5 %": abs(system.bias) <= 0.05,
        "better than both baselines": flux.error < min(flux.rated_error, flux.tm21_error),
        "notice for at least 90 %": listed.warned >= 0.9,
        "under 10 % listed too early": listed.too_early < 0.1,
    }
    missed = [target for target, met in targets.items() if not met]
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
