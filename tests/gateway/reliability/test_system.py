import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from lumenwatch.reliability import (
    Chip,
    Chromaticity,
    Copula,
    DriverHazard,
    InputError,
    Optics,
    Spectrum,
    SystemModel,
    ThermalNetwork,
    fit_copula,
    heat_w,
    predict_system,
)

REGIME = {"name": "street", "ta_c": 25, "current_ma": 700, "tc_c": 60}
DRIVER = {"reference_rate_per_h": 1e-5, "reference_temp_c": 60, "ea_ev": 0.5}
THERMAL = {"voltage_v": 3, "flux_lm": 300, "lm_per_optical_w": 300, "rth_k_per_w": 40}
NM = np.arange(380, 781, 5)
SPECTRUM = Spectrum(NM, stats.norm.pdf(NM, 450, 10), 3 * stats.norm.pdf(NM, 575, 50))


def predict(spectrum=None, **tables):
    tables = {"reference": {"tj_c": 25, "current_ma": 700}, "regime": [REGIME]} | tables
    return predict_system(SystemModel.model_validate(tables), spectrum)


def median_h(mechanism, spectrum=None, **tables):
    return predict(spectrum, **tables).regimes["street"].median_h[mechanism]


def test_chip_efficiency_at_a_known_carrier_density():
    a, b, c = 1e7 * 1e18, 1e-10 * 1e36, 1e-29 * 1e54
    current_ma = 1000 * 1.602176634e-19 * 1e-8 * (a + b + c)
    assert Chip(1e7, 1e-10, 1e-29, 1e-8).efficiency(current_ma) == approx(b / (a + b + c))


def test_a_chip_whose_defects_multiply_loses_light():
    chip = {"a_per_s": 1e7, "b_cm3_per_s": 1e-10, "c_cm6_per_s": 1e-29, "active_volume_cm3": 1e-8}
    life_h = median_h("flux", chip=chip | {"a_drift": {"share_per_kh": 0.2}})
    aged = Chip(**chip | {"a_per_s": 1e7 * (1 + 0.2 * life_h / 1000)})
    assert aged.efficiency(700) / Chip(**chip).efficiency(700) == approx(0.7, abs=1e-4)


def test_optics_heat_and_the_thermal_network():
    assert Optics(0.1, 0.2, 0.3).maintenance(1, 2, 3) == approx(math.exp(-1.4))
    assert heat_w(700, 3, 300, 300) == approx(1.1)
    network = ThermalNetwork(10, ((20, 600),))
    assert network.steady_c(25, 2) == 85
    assert network.transient_c(25, [600], [2]) == approx([45 + 40 * (1 - math.exp(-1))])


def test_driver_hazard_rises_with_heat_ripple_and_humidity():
    hazard = DriverHazard(1e-6, 60, 0.5, reference_ripple_v=2, m=2, n=1)
    heat = math.exp(0.5 / 8.617385e-5 * (1 / 333.15 - 1 / 353.15))
    assert hazard.rate_per_h(80, ripple_v=4, rh_pct=75) == approx(1e-6 * heat * 4 * 1.5)


def test_the_losses_of_the_parts_multiply():
    life_h = median_h("flux", phosphor={"tau_h": 100_000}, optics={"k_uv": 0.01})
    assert life_h == approx(-math.log(0.7) / 2e-5, rel=1e-4)


def test_lost_light_becomes_heat_and_shortens_life():
    tables = {
        "phosphor": {"tau_h": 1e5, "ea_ev": 0.4},
        "reference": {"tj_c": 69, "current_ma": 700},
    }
    regime = predict(thermal=THERMAL, **tables).regimes["street"]
    at_69_c_h = -math.log(0.7) * 1e5
    at_81_c_h = at_69_c_h / math.exp(0.4 / 8.617385e-5 * (1 / 342.15 - 1 / 354.15))
    assert regime.tj_c == approx(69)
    assert at_81_c_h < regime.median_h["flux"] < 0.9 * at_69_c_h


def test_colour_meets_its_limit_as_the_phosphor_fades():
    left = math.exp(-median_h("colour", SPECTRUM, phosphor={"tau_h": 1e5}) / 1e5)
    new, old = (
        Chromaticity.from_spectrum(NM, SPECTRUM.chip + each * SPECTRUM.phosphor)
        for each in (1, left)
    )
    assert math.dist(new, old) == approx(0.007, rel=1e-3)


def test_the_limiting_mechanism_changes_with_age():
    life = predict(driver=DRIVER, pulsation={"rise_pp_per_kh": 0.5, "reference_temp_c": 60})
    assert (life.limiting(10_000), life.limiting(40_000)) == ("driver", "pulsation")
    assert life.reliability(40_000) == approx(0.5 * math.exp(-0.4))
    assert life.life_h(1 - 0.5 * math.exp(-0.4)) == approx(40_000)
    assert "flux, colour" in life.warnings[0]


def test_regimes_are_averaged_by_their_shares():
    hot = REGIME | {"name": "hot", "tc_c": 80, "share": 3}
    heat = math.exp(0.5 / 8.617385e-5 * (1 / 333.15 - 1 / 353.15))
    life = predict(driver=DRIVER, regime=[REGIME, hot])
    assert life.reliability(10_000) == approx((math.exp(-0.1) + 3 * math.exp(-0.1 * heat)) / 4)


def test_copulas_match_their_textbook_forms():
    gumbel = math.exp(-math.hypot(math.log(0.9), math.log(0.6)))
    assert Copula("gumbel", 0.5).joint([[0.9], [0.6]]) == approx([gumbel])
    assert Copula("clayton", 0.5).joint([[0.9], [0.6]]) == approx([(0.9**-2 + 0.6**-2 - 1) ** -0.5])
    assert Copula().joint([[0.9], [0.6]]) == approx([0.54])


def dependent_lives(family, tau, seed, units=600):
    """By Marshall and Olkin's shared frailty; a third or so of the lives are censored."""
    random = np.random.default_rng(seed)
    draws = random.exponential(size=(units, 3))
    if family == "clayton":
        theta = 2 * tau / (1 - tau)
        hazards = np.log1p(draws / random.gamma(1 / theta, size=(units, 1))) / theta
    else:
        frailty = stats.levy_stable.rvs(1 - tau, 1, size=(units, 1), random_state=random)
        hazards = (draws / frailty) ** (1 - tau) / math.cos(math.pi * (1 - tau) / 2)
    lives_h = [20_000, 25_000, 30_000] * hazards ** (1 / np.array([3, 2, 1]))
    return np.minimum(lives_h, 30_000), lives_h < 30_000


@pytest.mark.parametrize("family", ["gumbel", "clayton"])
@pytest.mark.parametrize("tau", [0.3, 0.6])
def test_a_known_copula_is_recovered_from_censored_lives(family, tau):
    copula = fit_copula(*dependent_lives(family, tau, seed=4))
    assert (copula.family, copula.kendall_tau) == (family, approx(tau, abs=0.05))


def test_independent_lives_stay_independent():
    lives_h = np.random.default_rng(5).exponential(1000, (200, 2))
    assert fit_copula(lives_h, np.ones_like(lives_h)).kendall_tau == 0


def test_a_copula_needs_units_that_met_two_criteria():
    with pytest.raises(InputError, match="two criteria"):
        fit_copula([[1, 2], [2, 3]], [[1, 0], [0, 1]])
