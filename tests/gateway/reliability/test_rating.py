"""Expected values are the worked examples of the STO (6.1.10, 6.2.5), recomputed."""

import math

import pytest
from pytest import approx

from lumenwatch.reliability import (
    Decay,
    InputError,
    Lm80Set,
    capacitor_life_h,
    curve_life_h,
    select_decay,
)

COOL = Lm80Set(85, 1500, 1.852e-7, 0.9928, 18144)
HOT = Lm80Set(105, 1500, 1.333e-6, 0.9832, 11592)


def test_capacitor_life_doubles_for_each_10_degrees():
    assert capacitor_life_h(12_000, 105, 75) == 96_000


def test_life_at_mixed_temperatures_is_shorter_than_at_their_mean():
    life_h = 3 / sum(1 / capacitor_life_h(1000, 105, tc_c) for tc_c in (45, 55, 65))
    assert life_h == approx(27_429, abs=0.5)
    assert life_h == approx(capacitor_life_h(1000, 105, 57.2), rel=2e-3)


@pytest.mark.parametrize(
    ("tc_c", "life_h"), [(20, 80_000), (60, 80_000), (70, 40_000), (80, 20_000), (90, 10_000)]
)
def test_a_makers_curve_is_interpolated_in_log_life(tc_c, life_h):
    assert curve_life_h([(80, 20_000), (60, 80_000)], tc_c) == approx(life_h)


def test_interpolation_between_tested_temperatures():
    decay = select_decay([HOT, COOL], 90, 1400)
    assert decay.alpha == approx(3.0959e-7, rel=2e-5)
    assert decay.b == approx(0.98799, abs=5e-6)
    assert math.log(decay.alpha / COOL.alpha) / (1 / 358.15 - 1 / 363.15) == approx(
        13_365.7, abs=0.05
    )
    life = decay.life(70)
    assert life.calculated_h == approx(1_113_047, abs=1)
    assert (life.reported_h, life.limited_by, decay.warnings) == (69_552, "test duration", ())


@pytest.mark.parametrize(("ts_c", "used"), [(40, COOL), (85, COOL), (105, HOT)])
def test_at_or_below_a_tested_temperature_one_set_decides(ts_c, used):
    assert select_decay([COOL, HOT], ts_c, 1500) == Decay(used.alpha, used.b, 6 * used.duration_h)


@pytest.mark.parametrize(("current_ma", "alpha"), [(100, 1e-7), (700, 1e-7), (701, COOL.alpha)])
def test_the_nearest_current_at_or_above_is_used(current_ma, alpha):
    assert select_decay([COOL, Lm80Set(85, 700, 1e-7, 1, 6000)], 85, current_ma).alpha == alpha


def test_of_a_rising_and_a_falling_set_the_falling_one_is_used():
    assert select_decay([Lm80Set(85, 1500, -1e-7, 1, 9000), HOT], 90, 1500).alpha == HOT.alpha


def test_beyond_the_tests_the_result_says_so():
    decay = select_decay([COOL, HOT], 110, 1600)
    assert decay.alpha > HOT.alpha
    assert ["110 °C" in decay.warnings[0], "1600 mA" in decay.warnings[1]] == [True, True]


def test_flux_that_does_not_fall_reports_the_cap():
    life = Decay(-1e-7, 1, 36_000).life()
    assert (life.calculated_h, life.reported_h, life.limited_by) == (None, 36_000, "test duration")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: capacitor_life_h(0, 105, 75), "rated_life_h"),
        (lambda: capacitor_life_h(1000, 105, math.nan), "tc_c"),
        (lambda: curve_life_h([(60, 1000), (70, 2000)], 65), "must not rise"),
        (lambda: select_decay([COOL, COOL], 85, 1500), "each test condition once"),
        (lambda: Decay(1e-6, 1, 6000).life(100), "maintenance_pct"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
