"""Kuzmenko's five regimes. The paper publishes no parameters and no data, so these are ours."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx

from lumenwatch.reliability import (
    Acceleration,
    Conditions,
    InputError,
    MasterCurve,
    StressTest,
    fit_stress,
)

REGIMES = {
    "R1": Conditions(313 - 273.15, 700, 50, 1),
    "R2": Conditions(333 - 273.15, 800, 50, 1),
    "R3": Conditions(333 - 273.15, 900, 70, 1),
    "R4": Conditions(353 - 273.15, 900, 70, 1.2),
    "R5": Conditions(333 - 273.15, 600, 30, 0.8),
}
FACTORS = {"R1": 1, "R2": 2.5474, "R3": 4.5137, "R4": 8.9406, "R5": 0.7690}
TRUTH = {"ea_ev": 0.3, "p": 2, "q": 1, "r": 0.5}
HOURS = np.arange(0, 6001, 500)


def factor(at):
    heat = math.exp(0.3 / 8.617385e-5 * (1 / 313 - 1 / (at.temp_c + 273.15)))
    return heat * (at.current_ma / 700) ** 2 * (at.rh_pct / 50) * at.uv**0.5


def generated(regimes, *, noise=0.0, spread=0.0, seed=0, factors=None):
    random, tests = np.random.default_rng(seed), {}
    for name, at in regimes.items():
        speeds = (factors or {}).get(name, factor(at)) * random.lognormal(0, spread, (20, 1))
        flux = np.exp(-((speeds * HOURS / 150_000) ** 0.8))
        tests[name] = StressTest(at, HOURS, 130 * flux * random.normal(1, noise, flux.shape))
    return tests


def crossed_regimes():
    """Half of the sixteen corners, in which each factor varies apart from the others."""
    corners = product((40, 80), (600, 900), (30, 70))
    uv = (0.5, 2, 2, 0.5, 2, 0.5, 0.5, 2)
    return {f"C{i}": Conditions(*corner, uv[i]) for i, corner in enumerate(corners)}


def test_acceleration_of_the_five_regimes():
    law = Acceleration(REGIMES["R1"], **TRUTH)
    assert {name: law.factor(at) for name, at in REGIMES.items()} == approx(FACTORS, abs=5e-5)


def test_a_factor_without_a_value_is_one():
    assert Acceleration(REGIMES["R1"], **TRUTH).factor(Conditions(313 - 273.15)) == 1


def test_the_master_curve():
    curve = MasterCurve(10_000, 0.5, 0.98)
    assert curve.maintenance([0, 2500]) == approx([0.98, 0.98 * math.exp(-0.5)])
    assert curve.life_h(98 * math.exp(-0.5)) == approx(2500)


def test_the_five_regimes_give_back_the_four_parameters_but_cannot_verify_them():
    fit = fit_stress(generated(REGIMES))
    assert {name: getattr(fit.acceleration, name) for name in TRUTH} == approx(TRUTH, abs=1e-4)
    assert (fit.curve.tau_h, fit.curve.beta, fit.curve.b) == approx((150_000, 0.8, 1), rel=1e-4)
    assert "not verified" in fit.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_known_parameters_are_recovered_from_noisy_readings(seed):
    tests = generated(crossed_regimes(), noise=0.002, spread=0.08, seed=seed)
    fit = fit_stress(tests, REGIMES["R2"])
    for name, truth in TRUTH.items():
        assert getattr(fit.acceleration, name) == approx(truth, rel=0.08)
        assert getattr(fit.acceleration, name) == approx(truth, abs=3.5 * fit.standard_errors[name])
    assert (fit.curve.tau_h, fit.curve.beta) == approx((150_000 / 2.5474, 0.8), rel=0.05)
    assert fit.left_out_error_pp.keys() == tests.keys()


def test_a_regime_that_ages_another_way_fails_the_left_out_check():
    regimes = crossed_regimes()
    odd = list(regimes)[-1]
    assert fit_stress(generated(regimes), REGIMES["R2"]).warnings == ()
    fit = fit_stress(generated(regimes, factors={odd: 3 * factor(regimes[odd])}), REGIMES["R2"])
    assert any(f"regime {odd} is missed" in each for each in fit.warnings)


def test_factors_that_the_data_cannot_identify_are_named():
    regimes = {
        f"{temp_c}/{ma}": Conditions(temp_c, ma, ma / 14, 1)
        for temp_c in (40, 80)
        for ma in (700, 900)
    }
    fit = fit_stress(generated(regimes))
    assert (fit.unidentified, fit.acceleration.p) == (("q", "r"), approx(2 + 1, rel=1e-4))
    assert "rh_pct varies only with current_ma" in fit.warnings[0]
    assert "uv never varies" in fit.warnings[1]


def test_flux_that_never_falls_is_refused():
    tests = {name: StressTest(at, HOURS, [1 + HOURS / 1e6]) for name, at in REGIMES.items()}
    with pytest.raises(InputError, match="falls in no regime"):
        fit_stress(tests)
