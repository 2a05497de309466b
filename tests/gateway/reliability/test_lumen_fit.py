import math

import numpy as np
import pytest
from pytest import approx

from lumenwatch.reliability import InputError, fit_tm21, fit_tm28
from tests.support.servers import public_data

HOURS = np.arange(0, 6001, 1000)


def readings(hours=HOURS, units=20, alpha=4e-6, b=0.98):
    """Units of different brightness that all follow one curve after 0 h."""
    hours = np.asarray(hours)
    return np.outer(100 + np.arange(units), np.where(hours > 0, b * np.exp(-alpha * hours), 1))


def test_the_doe_example():
    table = np.genfromtxt(public_data("life/doe_tm21_example_20x6000h.csv"), delimiter=",")
    fit = fit_tm21(table[0, 1:], table[1:, 1:])
    assert (fit.alpha, fit.b) == (approx(3.728e-6, abs=5e-10), approx(0.97525, abs=5e-6))
    assert fit.life().calculated_h == approx(88_944, abs=1)
    assert (fit.life().reported_h, fit.warnings) == (36_000, ())


def test_a_known_curve_is_recovered():
    fit = fit_tm21(HOURS, readings(alpha=2e-5))
    assert (fit.alpha, fit.b) == (approx(2e-5), approx(0.98))
    assert fit.life().reported_h == approx(math.log(0.98 / 0.7) / 2e-5)
    assert fit.life().limited_by == "degradation"


def test_units_are_normalised_before_they_are_averaged():
    dim, bright = readings(units=1, alpha=0, b=0.9), 1000 * readings(units=1, alpha=0, b=1)
    assert fit_tm21(HOURS, np.vstack([dim, bright])).b == approx(0.95)


@pytest.mark.parametrize(
    ("duration_h", "from_h"), [(6000, 1000), (10_000, 5000), (12_000, 6000), (13_000, 6000)]
)
def test_only_the_end_of_the_test_is_fitted(duration_h, from_h):
    hours = np.arange(0, duration_h + 1, 1000)
    table = readings(hours)
    table[:, (hours > 0) & (hours < from_h)] *= 1.05
    fit = fit_tm21(hours, table)
    assert (fit.fitted_from_h, fit.alpha) == (from_h, approx(4e-6))


@pytest.mark.parametrize(
    ("fit", "units", "multiple"),
    [
        *[(fit_tm21, *each) for each in [(20, 6), (19, 5.5), (10, 5.5)]],
        *[
            (fit_tm28, *each)
            for each in [(3, 3), (4, 4), (5, 5), (6, 5), (7, 5.5), (9, 5.5), (10, 6)]
        ],
    ],
)
def test_the_sample_size_caps_the_claim(fit, units, multiple):
    result = fit(HOURS, readings(units=units))
    assert (result.life().reported_h, result.warnings) == (6000 * multiple, ())


@pytest.mark.parametrize(
    ("hours", "units", "rule"),
    [
        (HOURS[:-1], 20, "must run 6,000 h"),
        (HOURS, 9, "at least 10 units"),
        (HOURS[::2], 20, "every 1,000 h"),
    ],
)
def test_a_broken_rule_is_named_and_the_fit_still_given(hours, units, rule):
    fit = fit_tm21(hours, readings(hours, units))
    assert fit.alpha == approx(4e-6)
    assert [rule in warning for warning in fit.warnings] == [True]


def test_readings_may_be_48_hours_off():
    hours = [0, 960, 2040, 3000, 4000, 5000, 5960]
    assert fit_tm21(hours, readings(hours)).warnings == ()


def test_a_unit_that_failed_is_left_out_and_counted():
    table = readings()
    table[3, 4:] = math.nan
    fit = fit_tm21(HOURS, table)
    assert (fit.units, fit.horizon_h) == (19, 33_000)
    assert "left out" in fit.warnings[0]


def test_lm86_needs_even_irradiance():
    assert fit_tm21(HOURS, readings(), uniformity=0.6).warnings == ()
    assert "uniformity" in fit_tm21(HOURS, readings(), uniformity=0.59).warnings[0]


def test_the_combined_method_adds_the_luminaires_own_loss():
    leds = fit_tm21(HOURS, readings())
    short_h = np.arange(0, 3001, 500)
    fit = fit_tm28(short_h, readings(short_h, 5, 4e-6 + 3e-5, 0.98 * math.exp(-0.01)), leds=leds)
    assert fit.life().calculated_h == approx((math.log(98 / 70) - 0.01) / (4e-6 + 3e-5))
    assert fit.warnings == ()


@pytest.mark.parametrize(
    ("hours", "table", "cause"),
    [
        (HOURS + 1, readings(), "at 0 h"),
        (HOURS, -readings(), "above 0"),
        (HOURS[::-1], readings(), "later than"),
        (HOURS, readings().T, "a row for each unit"),
        ([0, 1000], [[1, 0.9]], "at least two"),
        ([0, 1e-300, 2e-300], [[1, 1, 0.9]], "unless 0"),
    ],
)
def test_unusable_readings_are_refused(hours, table, cause):
    with pytest.raises(InputError, match=cause):
        fit_tm21(hours, table)
