"""What must hold for any input."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from lumenwatch.reliability import (
    Acceleration,
    Conditions,
    Copula,
    DriverHazard,
    LifeData,
    Lm80Set,
    Part,
    SystemModel,
    ThermalNetwork,
    Weibull,
    capacitor_life_h,
    curve_life_h,
    estimate_mttf,
    expected_claims,
    predict_system,
    select_decay,
    tm26_rate,
)

ROUNDING = 1 + 1e-12


def ordered(values, size):
    return st.lists(values, min_size=size, max_size=size).map(sorted)


two_temperatures = ordered(st.floats(-40, 150), 2)
copulas = st.builds(Copula, st.sampled_from(["gumbel", "clayton"]), st.floats(0, 0.95))


@given(two_temperatures, ordered(st.floats(1000, 200_000), 3))
def test_a_hotter_driver_never_lives_longer(temps_c, lives_h):
    curve = list(zip((90, 75, 55), lives_h, strict=True))
    for life_h in (lambda tc: capacitor_life_h(5000, 105, tc), lambda tc: curve_life_h(curve, tc)):
        assert life_h(temps_c[1]) <= life_h(temps_c[0]) * ROUNDING


@given(two_temperatures, ordered(st.floats(-1e-6, 2e-5, allow_subnormal=False), 3))
def test_hotter_leds_never_age_slower(temps_c, alphas):
    sets = [Lm80Set(ts, 700, a, 1, 6000) for ts, a in zip((55, 85, 105), alphas, strict=True)]
    cool, hot = (max(select_decay(sets, each, 700).alpha, 1e-9) for each in temps_c)
    assert cool <= hot * ROUNDING


@given(two_temperatures, st.floats(0, 1.5))
def test_no_rate_falls_with_heat(temps_c, ea_ev):
    for rate in (
        lambda temp_c: Acceleration(Conditions(60), ea_ev).factor(Conditions(temp_c)),
        DriverHazard(1e-6, 60, ea_ev).rate_per_h,
        Part(1, 1e-7, junction=True).rate_per_h,
        lambda temp_c: tm26_rate([(85, 700, 2), (125, 700, 18)], temp_c, 700).fit,
    ):
        assert rate(temps_c[0]) <= rate(temps_c[1]) * ROUNDING


@given(st.floats(1, 5000), st.floats(0.01, 0.99))
def test_splitting_a_heating_interval_changes_nothing(time_s, split):
    network = ThermalNetwork(5, ((10, 60), (20, 900)))
    in_two = network.transient_c(25, [split * time_s, time_s], [2, 2])
    assert in_two[-1] == approx(network.transient_c(25, [time_s], [2])[0])


@given(st.floats(0.5, 5), st.floats(0, 1))
def test_splitting_a_warranty_changes_nothing(shape, split):
    surviving, middle_h = Weibull(shape, 30_000).reliability, split * 20_000
    first = expected_claims(surviving, middle_h)
    second = (1 - first) * expected_claims(surviving, 20_000, age_h=middle_h)
    assert first + second == approx(expected_claims(surviving, 20_000))


@given(st.lists(st.tuples(st.integers(1, 9000), st.booleans(), st.integers(1, 4)), min_size=1))
def test_splitting_a_group_into_rows_changes_nothing(groups):
    hours, failed, count = np.transpose(groups)
    rows = LifeData(np.repeat(hours, count), np.repeat(failed, count))
    assert estimate_mttf(rows) == estimate_mttf(LifeData(hours, failed, count))


@given(copulas, st.lists(st.floats(0, 1), min_size=1, max_size=4))
def test_joint_survival_lies_between_independence_and_the_weakest_part(copula, shares):
    joint = copula.joint(np.reshape(shares, (-1, 1)))[0]
    assert np.prod(shares) - 1e-9 <= joint <= min(shares)


@given(copulas, st.lists(st.floats(20, 110), min_size=1, max_size=2), st.floats(1e4, 1e6))
def test_system_reliability_falls_and_never_exceeds_its_weakest_part(copula, temps_c, tau_h):
    tables = {
        "reference": {"tj_c": 60, "current_ma": 700},
        "phosphor": {"tau_h": tau_h, "ea_ev": 0.3},
        "pulsation": {"rise_pp_per_kh": 0.3, "reference_temp_c": 60, "ea_ev": 0.6},
        "driver": {"reference_rate_per_h": 2e-6, "reference_temp_c": 60, "ea_ev": 0.5},
        "regime": [
            {"name": str(i), "ta_c": each, "tc_c": each, "current_ma": 700}
            for i, each in enumerate(temps_c)
        ],
    }
    life = predict_system(SystemModel.model_validate(tables), copula=copula)
    hours = np.linspace(0, 200_000, 21)
    assert np.all(life.reliability(hours) <= np.min([*life.partial(hours).values()], 0) * ROUNDING)
    assert np.all(np.diff(life.reliability(hours)) <= 1e-12)
