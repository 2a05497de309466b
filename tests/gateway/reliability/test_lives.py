"""MTTF, Weibull and warranty claims."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from lumenwatch.reliability import (
    InputError,
    LifeData,
    Weibull,
    downtime_cost,
    estimate_mttf,
    expected_claims,
    fit_weibull,
)
from tests.support.servers import public_data


def test_the_worked_example_of_gbt_36362():
    mttf = estimate_mttf(LifeData([3986, 5982, 9510, 10_000], [1, 1, 1, 0], [1, 1, 1, 7]))
    assert (mttf.total_time_h, mttf.failures, mttf.mttf_h) == (89_478, 3, 29_826)
    assert (mttf.lower_h(0.6), mttf.lower_h(0.9)) == approx((21_431, 13_393), abs=0.5)
    assert (mttf.chi2, *mttf.chi2_range) == approx((2.569, 1.635, 12.592), abs=5e-4)
    assert (mttf.exponential, mttf.warnings) == (True, ())


def test_no_failures():
    mttf = estimate_mttf(LifeData([1000], [0], [20]))
    assert (mttf.mttf_h, mttf.chi2, mttf.exponential) == (60_000, None, None)
    assert mttf.lower_h(0.9) == approx(20_000 / math.log(10))


def test_failures_found_at_an_inspection_are_spread_evenly_before_it():
    data = LifeData([2000, 2000, 3000], [1, 1, 1], [2, 1, 1], last_good_h=[1000, 1000, 2000])
    assert data.failure_times_h().tolist() == [1250, 1500, 1750, 2500]


@pytest.mark.parametrize(
    ("failures_h", "trend"), [([9000, 9500, 9700, 9900], "wear-out"), ([5, 9, 20, 60], "early")]
)
def test_a_changing_failure_rate_is_rejected(failures_h, trend):
    mttf = estimate_mttf(LifeData([*failures_h, 10_000], [1, 1, 1, 1, 0], [1, 1, 1, 1, 16]))
    assert mttf.exponential is False
    assert trend in mttf.warnings[0]


def test_too_small_and_too_short_a_test_is_named():
    warnings = estimate_mttf(LifeData([300, 900], [1, 0], [1, 3])).warnings
    assert ["5 units" in warnings[0], "1,000 h" in warnings[1]] == [True, True]


def test_kaplan_meier_allows_for_withdrawn_units():
    hours, surviving = LifeData([1, 2, 3, 4], [1, 0, 1, 0]).survival()
    assert (hours.tolist(), surviving.tolist()) == ([1, 3], [3 / 4, 3 / 8])


def test_the_nist_weibull_example():
    hours, censored, count = np.loadtxt(
        public_data("life/nist_8413.csv"), delimiter=",", skiprows=1, unpack=True
    )
    fit = fit_weibull(LifeData(hours, 1 - censored, count))
    assert (fit.shape, fit.scale_h) == (approx(1.7208, abs=5e-5), approx(606.53, abs=5e-3))


@pytest.mark.parametrize("inspected", [False, True])
def test_weibull_agrees_with_scipy(inspected):
    lives = 9000 * np.random.default_rng(1).weibull(2.5, 60)
    ends = np.ceil(lives / 1000) * 1000 if inspected else lives
    starts, failed = ends - 1000 * inspected, lives < 10_000
    fit = fit_weibull(LifeData(np.minimum(ends, 10_000), failed, last_good_h=starts))
    censored = stats.CensoredData.interval_censored(
        np.where(failed, starts, 10_000), np.where(failed, ends, np.inf)
    )
    shape, _, scale_h = stats.weibull_min.fit(censored, 2, floc=0, scale=8000)
    assert (fit.shape, fit.scale_h) == approx((shape, scale_h), rel=1e-4)


def test_weibull_intervals_cover_the_truth_as_often_as_they_claim():
    random, covered = np.random.default_rng(2), []
    for lives in 9000 * random.weibull(2.5, (300, 80)):
        fit = fit_weibull(LifeData(np.minimum(lives, 9000), lives < 9000))
        bounds = fit.shape_interval(0.9), fit.scale_interval_h(0.9), fit.life_interval_h(0.1, 0.9)
        truths = 2.5, 9000, stats.weibull_min.ppf(0.1, 2.5, scale=9000)
        covered.append([low < x < high for (low, high), x in zip(bounds, truths, strict=True)])
    assert np.mean(covered, axis=0) == approx([0.9] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fit_weibull(LifeData([5, 9], [1, 0])), "at least 2 failures"),
        (lambda: fit_weibull(LifeData([5, 5], [1, 1])), "do not spread"),
        (lambda: LifeData([0, 5], [1, 0]), "dead on arrival"),
        (lambda: LifeData([5], [1], [1.5]), "whole number"),
        (lambda: LifeData([5], [1], [2e6]), "the limit"),
        (lambda: LifeData([-5], [1]), "hours"),
        (lambda: LifeData([1e-300, 5], [1, 1]), "unless 0"),
    ],
)
def test_unusable_lives_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_claims_at_a_constant_rate_have_closed_forms():
    surviving = Weibull(1, 40_000).reliability
    assert expected_claims(surviving, 20_000) == approx(1 - math.exp(-0.5))
    assert expected_claims(surviving, 20_000, renewed=True) == approx(0.5, rel=1e-5)
    assert expected_claims(surviving, 20_000, age_h=12_000, renewed=True) == approx(0.2, rel=1e-5)
    assert downtime_cost(surviving, 20_000, 2) == approx(2 * (20e3 - 40e3 * -math.expm1(-0.5)))


def test_replacements_of_wearing_units_agree_with_a_simulation():
    failures_h = np.cumsum(8000 * np.random.default_rng(3).weibull(3, (50_000, 8)), axis=1)
    claims = expected_claims(Weibull(3, 8000).reliability, 20_000, renewed=True)
    assert claims == approx((failures_h < 20_000).sum(axis=1).mean(), rel=5e-3)
