"""The forecast benchmark in small. Its bounds allow for the scatter of so few luminaires."""

from statistics import median

import pytest

from tests.support import measured_series
from tests.support.forecast_trials import SETTINGS, live, score, score_work_list, with_drift

ALWAYS_LIT = SETTINGS[-1:]  # their lives take the fewest years to simulate


@pytest.fixture(scope="module")
def lives():
    return [live(seed, ALWAYS_LIT, every_nights=14) for seed in range(2000, 2016)]


def test_flux_at_half_life_beats_both_baselines_with_honest_intervals(lives):
    flux = score(lives, "flux", 0.5)
    assert flux.error < min(0.08, flux.rated_error, flux.tm21_error)
    assert flux.coverage >= 0.75 and flux.width < 0.7  # it allows for a drifting sensor


def test_the_intervals_hold_when_light_sensors_drift(lives):
    assert score(with_drift(lives, 0.5), "flux", 0.5).coverage >= 0.8


@pytest.mark.skipif(not measured_series.TABLE.exists(), reason="no measured series are named")
def test_measured_series_are_covered_and_forecast_better_than_by_an_exponential():
    series = measured_series.load()
    found = measured_series.Score.of([*map(measured_series.forecast_lives, series)])
    assert found.coverage >= 0.85
    assert found.error < median(abs(measured_series.exponential_life(each) - 1) for each in series)


def test_capacitors_are_listed_in_time_and_not_years_early(lives):
    listed = score_work_list(lives)
    assert listed.wear_outs >= 8
    assert listed.warned >= 0.8 and listed.too_early < 0.1
