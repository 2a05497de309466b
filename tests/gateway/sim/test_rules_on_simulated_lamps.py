"""A few seeds of each trial; `make bench ONLY=rules` runs many."""

import pytest

from tests.support.rule_trials import HARMLESS, STEPS, harmless_year, step_past_limit

PLACES = ["chicago", "temperate"]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("change", HARMLESS)
def test_a_year_within_the_limits_raises_nothing_from_hourly_reports(change, place):
    assert [harmless_year(change, place, 3600, seed) for seed in range(3)] == [[], [], []]


@pytest.mark.parametrize(
    ("change", "place"), [*((change, "chicago") for change in HARMLESS), ("healthy", "northern")]
)
def test_nor_from_five_minute_reports(change, place):
    assert harmless_year(change, place, 300, seed=7) == []


@pytest.mark.parametrize(("step_s", "seeds"), [(3600, range(4)), (300, [4])])
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("criterion", STEPS)
def test_a_step_past_a_limit_raises_that_alone_within_two_nights(criterion, place, step_s, seeds):
    for seed in seeds:
        assert step_past_limit(criterion, place, step_s, seed) == ([criterion], [criterion])
