"""A few seeds of each trial; `make bench ONLY=rules` runs many."""

import pytest

from tests.support.rule_trials import HARMLESS, STEPS, harmless_year, step_past_limit

PLACES = ["chicago", "temperate"]


@pytest.mark.parametrize("climate", PLACES)
@pytest.mark.parametrize("change", HARMLESS)
def test_a_year_within_the_limits_raises_nothing_from_hourly_reports(change, climate):
    assert [harmless_year(change, climate, 3600, seed) for seed in range(3)] == [[], [], []]


@pytest.mark.parametrize(
    ("change", "climate"), [("pulsation up 18 points", "chicago"), ("PF down 8 %", "northern")]
)
def test_nor_from_five_minute_reports(change, climate):
    assert harmless_year(change, climate, 300, seed=7) == []


@pytest.mark.parametrize(("step_s", "seeds"), [(3600, range(4)), (300, [4])])
@pytest.mark.parametrize("climate", PLACES)
@pytest.mark.parametrize("criterion", STEPS)
def test_a_step_past_a_limit_raises_that_alone_in_time(criterion, climate, step_s, seeds):
    for seed in seeds:
        raised, delay_days = step_past_limit(criterion, climate, step_s, seed)
        assert raised == [criterion]
        assert 0 < delay_days <= (2 if criterion in ("lamp_out", "cycling") else 7)


@pytest.mark.parametrize(("climate", "seed"), [("chicago", 7), ("northern", 7), ("northern", 4)])
def test_three_glitches_in_a_row_just_under_a_limit_raise_nothing(climate, seed):
    assert harmless_year("pulsation up 18 points", climate, 3600, seed) == []
