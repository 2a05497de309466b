"""Expected values are the STO's worked example, Kuzmenko's regimes, or worked by hand."""

from math import exp, log

from lumenwatch_edge.life.ageing import Ageing, activation_k, decay, sets_for_temperature
from tests.support.checks import SINGLE_PRECISION, equal, near
from tests.support.profiles import street_profile


def with_driver(**keys):
    profile = street_profile()
    profile["driver"].update(keys)
    return Ageing(profile)


def with_sets(*rows):
    profile = street_profile()
    profile["led"]["lm80"] = [
        {"ts_c": ts_c, "current_ma": current_ma, "alpha": alpha, "b": 1, "duration_h": 10000}
        for ts_c, current_ma, alpha in rows
    ]
    return Ageing(profile)


def with_stress(**keys):
    profile = street_profile()
    stress = dict({"ea_ev": 0.3, "p": 2, "q": 1, "r": 0.5, "tau_h": 50000}, **keys)
    profile["led"] = {"current_ma": 700, "reference_ts_c": 313 - 273.15, "stress": stress}
    return Ageing(profile)


def test_capacitor_life_of_the_sto_example():
    near(with_driver().capacitor_life_h(75), 96000, rel=1e-9)


def test_the_floor_is_off_unless_the_profile_sets_it():
    near(with_driver().capacitor_life_h(25), 12000 * 256, rel=1e-9)
    near(with_driver(floor_tc_c=45).capacitor_life_h(25), 12000 * 64, rel=1e-9)
    near(with_driver(floor_tc_c=0).capacitor_life_h(-20), 12000 * 2**10.5, rel=1e-9)


def test_the_makers_curve_takes_precedence_and_is_interpolated_in_log_life():
    ageing = with_driver(life_curve=[[80, 25000], [60, 100000], [90, 5000]])
    for tc_c, life_h in ((20, 100000), (60, 100000), (70, 50000), (80, 25000), (100, 1000)):
        near(ageing.capacitor_life_h(tc_c), life_h, rel=1e-9)


def test_a_flat_curve_still_halves_beyond_its_end():
    near(with_driver(life_curve=[[40, 50000], [70, 50000]]).capacitor_life_h(80), 25000, rel=1e-9)


def test_interpolation_of_the_sto_example():
    near(activation_k(85, 1.852e-7, 105, 1.333e-6), 13365.7, tolerance=0.05)
    alpha, b = decay(street_profile()["led"]["lm80"], 90)
    near(alpha, 3.0959e-7, tolerance=5e-12)
    near(b, 0.98799, tolerance=5e-6)
    near(log(b / 0.7) / alpha, 1113047, tolerance=1)


def test_lumen_maintenance_reaches_70_at_the_sto_examples_l70():
    ageing = Ageing(street_profile())
    equal(ageing.acceleration({"ts_c": 90}), 1)
    near(ageing.lumen_pct(0), 98.799, tolerance=5e-4)
    near(ageing.lumen_pct(1113047 * 3600), 70, tolerance=1e-4)


def test_a_tested_or_cooler_ts_uses_one_set_as_it_is():
    sets = street_profile()["led"]["lm80"]
    equal(decay(sets, 20), (1.852e-7, 0.9928))
    equal(decay(sets, 85), (1.852e-7, 0.9928))
    equal(decay(sets, 105), (1.333e-6, 0.9832))


def test_of_three_sets_the_two_neighbours_decide():
    sets = [{"ts_c": ts_c, "alpha": 1e-6} for ts_c in (55, 85, 105)]
    for ts_c, chosen in ((60, [55, 85]), (85, [85]), (90, [85, 105]), (120, [85, 105])):
        equal([each["ts_c"] for each in sets_for_temperature(sets, ts_c)], chosen)


def test_above_the_hottest_set_the_line_goes_on_out_of_range():
    factor, untested = Ageing(street_profile()).assess(115, 100, {})
    near(factor, exp(13365.7 * (1 / 363.15 - 1 / 388.15)), rel=1e-4)
    assert untested


def test_a_line_that_falls_with_heat_is_not_extended():
    ageing = with_sets((55, 1500, 4e-6), (90, 1500, 2e-6))
    near(ageing.acceleration({"ts_c": 120}), 1, rel=1e-9)


def test_a_single_set_gives_no_temperature_dependence():
    ageing = with_sets((95, 1500, 2e-6))
    equal([ageing.assess(ts_c, 100, {}) for ts_c in (40, 96)], [(1, False), (1, True)])


def test_the_nearest_current_at_or_above_is_used():
    ageing = with_sets((90, 700, 1e-6), (90, 1400, 2e-6), (90, 2000, 6e-6))
    for if_ma, factor in ((100, 0.5), (700, 0.5), (710, 0.5), (800, 1), (1500, 3), (2500, 3)):
        found, untested = ageing.assess(90, 100, {"if_ma": if_ma})
        near(found, factor, rel=1e-9)
        equal(untested, if_ma == 2500)


def test_without_a_current_sensor_the_current_follows_the_level():
    ageing = with_sets((90, 700, 1e-6), (90, 1400, 2e-6))
    near(ageing.acceleration({"level_pct": 50}), 0.5, rel=1e-9)
    near(ageing.acceleration({"power_w": 29}), 0.5, rel=1e-9)
    near(ageing.acceleration({"level_pct": 51}), 1, rel=1e-9)


def test_between_a_rising_and_a_decaying_set_the_decaying_one_is_used():
    ageing = with_sets((85, 1500, -1e-7), (105, 1500, 2e-6))
    near(ageing.lumen_pct(10000 * 3600), 100 * exp(-0.02), rel=1e-9)
    assert 0 < ageing.acceleration({"ts_c": 60}) < 0.001


def test_a_reference_that_does_not_decay_keeps_its_light_but_heat_still_counts():
    ageing = with_sets((55, 1500, 0), (95, 1500, -1e-7), (105, 1500, 2e-6))
    equal(ageing.acceleration({"ts_c": 90}), 1)
    near(ageing.lumen_pct(100000 * 3600), 100, tolerance=0.011)
    reduced_s = ageing.acceleration({"ts_c": 105}) * 10000 * 3600
    near(ageing.lumen_pct(reduced_s), 100 * exp(-0.02), rel=1e-9)


def test_acceleration_in_kuzmenkos_five_regimes():
    for kelvin, if_ma, rh_pct, uv, factor in (
        (313, 700, 50, 1.0, 1),
        (333, 800, 50, 1.0, 2.5474),
        (333, 900, 70, 1.0, 4.5137),
        (353, 900, 70, 1.2, 8.9406),
        (333, 600, 30, 0.8, 0.7690),
    ):
        readings = {"ts_c": kelvin - 273.15, "if_ma": if_ma, "rh_pct": rh_pct, "uv": uv}
        near(with_stress().acceleration(readings), factor, tolerance=5e-5)


def test_a_stress_factor_without_a_sensor_is_one():
    near(with_stress().acceleration({"rh_pct": None}), 1, rel=1e-9)


def test_thermal_resistance_moves_both_temperatures_to_the_junction():
    ageing = with_stress(p=0, rth_k_per_w=0.5)
    near(ageing.acceleration({}), 1, rel=1e-9)
    expected = exp(0.3 / 8.617385e-5 * (1 / 343 - 1 / 328))
    near(ageing.acceleration({"power_w": 30}), expected, rel=2e-6 if SINGLE_PRECISION else 1e-9)


def test_the_stretched_exponential():
    near(with_stress(beta=0.5, b=1.02).lumen_pct(12500 * 3600), 102 * exp(-0.5), rel=1e-9)


def test_absurd_stress_stays_a_number():
    ageing = with_stress(ea_ev=3, p=10, q=-10, r=-10)
    assert 0 < ageing.acceleration({"ts_c": 250, "if_ma": 1e5, "rh_pct": 0, "uv": 0}) <= 1e6
    near(ageing.lumen_pct(2**53), 0, tolerance=1e-9)
