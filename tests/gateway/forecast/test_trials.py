"""The forecast benchmark in small. Its bounds allow for the scatter of so few luminaires."""

import pytest

from tests.support.forecast_trials import SETTINGS, live, score, score_work_list

ALWAYS_LIT = SETTINGS[-1:]  # their lives take the fewest years to simulate


@pytest.fixture(scope="module")
def lives():
    return [live(seed, ALWAYS_LIT, every_nights=14) for seed in range(2000, 2016)]


def test_flux_at_half_life_beats_both_baselines_with_honest_intervals(lives):
    flux = score(lives, "flux", 0.5)
    assert flux.error < min(0.08, flux.rated_error, flux.tm21_error)
    assert flux.coverage >= 0.75 and flux.width < 0.4


def test_capacitors_are_listed_in_time_and_not_years_early(lives):
    listed = score_work_list(lives)
    assert listed.wear_outs >= 8
    assert listed.warned >= 0.8 and listed.too_early < 0.1
