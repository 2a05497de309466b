from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import COUNTERS, Ledger
from tests.support.checks import SINGLE_PRECISION, Random, equal, near
from tests.support.profiles import street_profile

HOUR_MS = 3_600_000
RATED = {"tc_c": 75.0, "ts_c": 90.0}


def new_ledger(**driver):
    profile = street_profile()
    profile["driver"].update(driver)
    return Ledger(Ageing(profile))


def life_h(ledger):
    return ledger.powered_s / 3600 / (ledger.cap_used_ppb / 1e9)


def test_the_documented_report():
    ledger = new_ledger()
    for _ in range(1230):
        ledger.advance(10_000, RATED)
    equal([getattr(ledger, name) for name in COUNTERS], [12300, 12300, 35590, 12300, 0, 0, 0])
    near(ledger.lumen_pct, 98.8, tolerance=0.005)


def test_one_step_of_a_whole_life():
    ledger = new_ledger()
    ledger.advance(96000 * HOUR_MS, RATED)
    near(ledger.cap_used_ppb, 10**9, tolerance=1, rel=2e-7 * SINGLE_PRECISION)
    near(ledger.reduced_s, 96000 * 3600, rel=2e-7 * SINGLE_PRECISION)


def test_each_sample_is_integrated_not_the_mean_temperature():
    ledger = new_ledger(rated_life_h=1000)
    for tc_c in (45, 55, 65):
        ledger.advance(1000 * HOUR_MS, {"tc_c": tc_c})
    near(life_h(ledger), 27429, tolerance=0.5)


def test_steps_shorter_than_a_unit_add_up():
    fine, coarse, readings = new_ledger(), new_ledger(), {"tc_c": 20, "ts_c": 40}
    for _ in range(10_000):
        fine.advance(37, readings)
    coarse.advance(370_000, readings)
    equal(fine.counters, coarse.counters)
    equal((fine.powered_s, fine.cap_used_ppb), (370, 23))


def test_standby_ages_the_capacitor_alone():
    for standby in ({"level_pct": 0}, {"power_w": 0.4}):
        ledger = new_ledger()
        ledger.advance(96 * HOUR_MS, dict(standby, tc_c=75))
        equal((ledger.lit_s, ledger.reduced_s, ledger.estimated_s), (0, 0, 0))
        near(ledger.cap_used_ppb, 10**6, tolerance=1)


def test_time_beyond_the_limits_is_counted():
    ledger = new_ledger()
    ledger.advance(1000, {"tc_c": 85, "ts_c": 105})
    ledger.advance(20_000, {"tc_c": 85.1, "ts_c": 105})
    ledger.advance(300_000, {"tc_c": 85, "ts_c": 105.1})
    ledger.advance(4_000_000, {"tc_c": 85, "ts_c": 105.1, "level_pct": 0})
    equal((ledger.over_tc_s, ledger.out_of_range_s), (20, 300))


def test_tc_falls_back_in_the_documented_order():
    for driver, readings, tc_c in (
        ({}, {"ta_c": 5}, 40),
        ({}, {"ta_c": 35, "level_pct": 0}, 35),
        ({}, {"tc_c": None}, 60),
        ({"tc_at_25c_c": None}, {"ta_c": 5}, 85),
    ):
        ledger = new_ledger(**driver)
        ledger.advance(1000 * HOUR_MS, dict(readings, ts_c=90))
        near(life_h(ledger), 12000 * 2 ** ((105 - tc_c) / 10), rel=1e-5)
        equal((ledger.estimated_s, ledger.over_tc_s), (3_600_000, 0))


def test_a_lost_sensor_keeps_its_last_value_for_a_quarter_of_an_hour():
    ledger, hot = new_ledger(), {"tc_c": 105, "ts_c": 105}
    ledger.advance(100_000, hot)
    for _ in range(190):
        ledger.advance(10_000, {})
    near(ledger.cap_used_ppb, 1e9 * 1000 / 3600 / 12000 * (1 + 2**-4.5), tolerance=1)
    near(ledger.reduced_s, 1000 * 1.333e-6 / 3.0959e-7 + 1000, tolerance=1)
    equal(ledger.estimated_s, 1900)


def test_no_counter_ever_falls():
    ledger, random = new_ledger(), Random(1)
    for _ in range(2000):
        before = list(ledger.counters)
        readings = {
            name: random.choice((None, low, high, random.uniform(low, high)))
            for name, low, high in (("tc_c", -70, 250), ("ts_c", -70, 250), ("level_pct", 0, 100))
        }
        ledger.advance(random.below(HOUR_MS) - 100_000, readings)
        assert all(isinstance(new, int) and new >= old for new, old in zip(ledger.counters, before))
        assert ledger.lit_s <= ledger.powered_s
