"""Each duty's physics, as its node reports it. No rules take part."""

from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise
from math import dist
from statistics import fmean, median

import msgspec
import pytest

from lumenwatch.messages import Report
from lumenwatch.sim import duties
from lumenwatch.sim.chance import Episodes
from lumenwatch.sim.climate import Climate, Hour
from lumenwatch.sim.history import History
from lumenwatch.sim.supply import Supply

DAY_S = 86_400
MONDAY = 20_094 * DAY_S  # 6 January 2025
FROST = Climate(48, 0, [Hour(-5, 90)] * 8760)
MILD = Climate(0, 0, [Hour(15, 60)] * 8760)
D65 = 0.1978, 0.4683


def fitted(name, climate=MILD, seed=1, **changes):
    duty = replace(duties.draw(name, seed, MONDAY), **changes)
    return History.on_duty(duty, climate, MONDAY, seed, glitch_share=0)


def until(history, day, step_s=300):
    return list(history.until(MONDAY + day * DAY_S, step_s))


def reports(name, days, climate=MILD, step_s=300, **changes):
    return until(fitted(name, climate, **changes), days, step_s)


def between(made, from_h, until_h):
    return [r for r in made if from_h <= r.time % DAY_S / 3600 < until_h]


def lit(made):
    return [r for r in made if r.pulsation_pct is not None]


def typical(made, reading):
    return median(getattr(r, reading) for r in made)


def colour(made):
    return typical(made, "u_prime"), typical(made, "v_prime")


@pytest.mark.parametrize("name", duties.DUTIES)
def test_reports_are_valid_in_order_and_the_same_however_they_are_asked_for(name):
    whole, history = reports(name, 6, FROST, 900), fitted(name, FROST)
    in_parts = [r for day in range(1, 7) for r in until(history, day, 900)]
    assert msgspec.json.decode(msgspec.json.encode(whole), type=list[Report]) == whole
    assert all(a.time < b.time and a.seq + 1 == b.seq for a, b in pairwise(whole))
    assert [(r.time, r.boot, r.mains_v) for r in whole] == [
        (r.time, r.boot, r.mains_v) for r in in_parts
    ]
    assert lit(whole)
    assert duties.draw(name, 1, MONDAY) != duties.draw(name, 2, MONDAY)


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("street", set()),
        ("no meter", {"power_w", "pf", "mains_v"}),
        ("no level", {"level_pct"}),
        ("no Ta", {"ta_c"}),
        ("no voltage", {"mains_v"}),
    ],
)
def test_a_node_reports_only_what_it_has_sensors_for(name, missing):
    made, readings = reports(name, 1), {"power_w", "pf", "mains_v", "level_pct", "ta_c", "lux"}
    assert {each for each in readings if all(getattr(r, each) is None for r in made)} == missing


def test_a_stairwell_node_reports_4_s_after_each_boot_and_once_more_at_any_moment():
    boots = [list(each) for _, each in groupby(reports("stairwell", 30), lambda r: r.boot)]
    assert {boot[0].uptime_s for boot in boots} == {4}
    assert fmean(map(len, boots)) == pytest.approx(1 + 296 / 300, abs=0.03)
    minutes = Counter(boot[1].uptime_s // 60 for boot in boots if boot[1:])
    assert sorted(minutes) == [0, 1, 2, 3, 4]
    assert min(minutes.values()) > len(boots) / 8
    assert boots[-1][0].lit_s == 300 * (len(boots) - 1) + 4


def test_a_store_room_is_always_powered_and_its_grid_ignores_the_switch():
    made = reports("store room", 5)
    assert made[-1].boot == 1
    assert {b.time - a.time for a, b in pairwise(made[1:])} == {300}
    assert {r.lit_s % 480 for r in made if r.level_pct == 0} == {0}
    assert made[-1].lit_s > 0


def test_presence_gives_full_light_more_often_in_the_evening():
    made = reports("presence street", 20)
    evening, small_hours = (
        fmean(r.level_pct == 100 for r in between(made, *hours)) for hours in ((18, 21), (2, 5))
    )
    assert 0.9 > evening > 3 * small_hours > 0
    assert not between(made, 7, 17)


def test_a_driver_dims_at_midnight_and_the_level_does_not_show_it():
    made = reports("midnight dimming", 210, step_s=3600)[-100:]
    assert {r.level_pct for r in made} == {100}
    for reading in ("power_w", "lux"):
        share = typical(between(made, 1, 3), reading) / typical(between(made, 20, 22), reading)
        assert 0.3 < share < 0.68


def test_a_hot_roof_folds_the_driver_back_by_degrees_and_tc_stays_under_its_maximum():
    made = between(reports("hot roof", 3, Climate(0, 0, [Hour(32, 50)] * 8760)), 7, 18)
    shares = [r.power_w / 150 for r in made]
    assert {r.level_pct for r in made} == {100}
    assert min(shares) == pytest.approx(0.6, abs=0.06)
    assert {int(10 * share) for share in shares} >= {6, 7, 8}
    assert max(r.tc_c for r in made) < 90


def test_the_first_heat_wave_comes_months_after_fitting_and_lasts_through_the_nights():
    made = reports("heat wave", 330, step_s=1800)
    hot = [r for r in made if r.power_w < 0.85 * 150]
    assert hot[0].time - MONDAY > 70 * DAY_S
    assert max(r.ta_c for r in between(made, 5, 8)) > 35


def test_tunable_white_runs_from_2700_to_5700_k_and_is_dimmer_when_warm():
    made = lit(reports("tunable white", 5, variation={"daylight_share": 0}))
    warmest, coolest = (pick(made, key=lambda r: r.u_prime) for pick in (max, min))
    assert dist(colour([warmest]), (0.2625, 0.5274)) < 0.006  # the Planckian locus, CIE 1976
    assert dist(colour([coolest]), (0.2053, 0.4749)) < 0.002
    assert warmest.lux / warmest.power_w < 0.97 * coolest.lux / coolest.power_w


def test_an_office_gives_way_to_passing_clouds_and_is_dark_at_the_weekend():
    made = lit(reports("daylight office", 14))
    assert {(r.time - MONDAY) // DAY_S % 7 for r in made} == {0, 1, 2, 3, 4}
    assert max(abs(a.level_pct - b.level_pct) for a, b in pairwise(between(made, 11, 13))) > 40
    assert all(r.power_w / 36 == pytest.approx(r.level_pct / 100, abs=0.07) for r in made)


def test_daylight_swamps_the_sensor_of_a_car_park():
    made = reports("car park", 5)
    noon, night = between(made, 11, 13), between(made, 0, 3)
    assert typical(noon, "lux") > 1.5 * typical(night, "lux")
    assert dist(colour(noon), D65) < 0.7 * dist(colour(night), D65)
    assert typical(noon, "power_w") == pytest.approx(typical(night, "power_w"), rel=0.01)


def test_the_sun_warms_a_housing_and_not_the_ta_sensor():
    made = reports("sunlit housing", 10)[50:]
    assert max(r.ta_c for r in made) - min(r.ta_c for r in made) < 1.5
    assert max(r.tc_c for r in made) - typical(between(made, 0, 3), "tc_c") > 10


def test_an_open_door_cools_the_air_at_once_and_a_heavy_high_bay_slowly():
    made = between(reports("loading door", 1, FROST), 7, 18)
    before, after = max(zip(made, made[2:], strict=False), key=lambda p: p[0].ta_c - p[1].ta_c)
    assert before.ta_c - after.ta_c > 12
    assert before.tc_c - after.tc_c < 4
    assert sum(r.ta_c < before.ta_c - 10 for r in made) * 300 == pytest.approx(7200, abs=1500)


def test_a_cold_store_stays_frozen_but_for_its_defrosting():
    made = reports("cold store", 3)
    assert typical(made, "ta_c") < -16
    assert typical(between(made, 11.2, 11.4), "ta_c") > typical(made, "ta_c") + 7


@pytest.mark.parametrize("nominal_v", [120, 230, 277])
def test_a_swell_lowers_power_factor_and_a_brown_out_raises_ripple(nominal_v):
    def night(excess):
        supply = Supply(nominal_v, upsets=[Episodes(0, 1, (20, 20), (2, 2), (excess, excess))])
        made = between(reports("street", 1, supply=supply), 20.1, 21.9)
        return [typical(made, reading) for reading in ("mains_v", "pf", "pulsation_pct")]

    usual, swell, sag = night(0), night(268 / 230 - 1), night(-0.25)
    assert swell[0] == pytest.approx(nominal_v * 268 / 230, rel=0.004)
    assert swell[1] < 0.9 * usual[1]
    assert sag[2] > usual[2] + 20


def test_a_rough_supply_is_mostly_within_tolerance():
    made = reports("rough supply", 120, step_s=3600)
    usual_v = typical(made, "mains_v")
    shares = [r.mains_v / usual_v for r in made]
    assert min(shares) < 0.85 < 1.12 < max(shares)
    assert fmean(0.9 < share < 1.1 for share in shares) > 0.8


def test_a_floodlight_burns_on_two_evenings_a_week():
    made = reports("floodlight", 28, FROST)
    assert made[-1].boot == 8
    assert between(made, 18, 22.1) == made


def test_other_lights_add_to_the_sensor_and_not_to_the_meter():
    made = reports("stray light", 210, step_s=1800)[-500:]
    evening, morning = between(made, 20, 22), between(made, 1, 4)
    assert dist(colour(evening), colour(morning)) > 0.004
    assert max(r.lux for r in morning) > 1.1 * typical(morning, "lux")
    assert max(r.power_w for r in morning) < 1.03 * typical(morning, "power_w")


@pytest.mark.parametrize(("climate", "dimmest"), [(FROST, (0, 0.4)), (MILD, (0.95, 1))])
def test_snow_hides_the_light_from_the_sensor_only_in_frost(climate, dimmest):
    made = between(reports("dew and snow", 60, climate, 1800), 20, 22.9)
    assert dimmest[0] < min(r.lux for r in made) / typical(made, "lux") < dimmest[1]


def test_constant_light_output_draws_more_as_the_hours_add_up():
    history = fitted("constant light")
    new = between(until(history, 2), 20, 22)
    list(history.until(MONDAY + 3650 * DAY_S, every_nights=10**9))
    old = between(until(history, 3652), 20, 22)
    assert typical(new, "power_w") < 0.93 * 70
    assert typical(old, "power_w") > 1.04 * typical(new, "power_w")


def test_a_charging_battery_adds_power_and_no_light():
    made = between(reports("emergency", 60, step_s=1800), 10, 18)
    most = max(made, key=lambda r: r.power_w)
    assert most.power_w - typical(made, "power_w") == pytest.approx(4, abs=1.3)
    assert most.lux == pytest.approx(typical(made, "lux"), rel=0.03)
    assert most.pf < typical(made, "pf")


def test_a_new_schedule_is_for_good_and_a_holiday_ends():
    made = reports("new schedule", 150, step_s=3600)
    assert min(r.level_pct for r in lit(made[:50])) in (30, 50, 70)
    assert min(r.level_pct for r in lit(made[-300:])) in (20, 25, 40)
    gaps = [(b.time - a.time) / DAY_S for a, b in pairwise(reports("holiday", 350, step_s=14_400))]
    assert sum(gap >= 14 for gap in gaps) == 1


def test_shorted_leds_take_power_and_light_together_until_the_module_is_replaced():
    history = fitted("tunnel")
    sound = between(until(history, 1), 8, 16)
    history.luminaire.faults.shorted_pct = 40
    shorted = between(until(history, 2), 8, 16)
    history.luminaire.replace_module()
    mended = between(until(history, 3), 8, 16)
    for reading in ("power_w", "lux"):
        assert typical(shorted, reading) / typical(sound, reading) == pytest.approx(0.62, abs=0.02)
        assert typical(mended, reading) == pytest.approx(typical(sound, reading), rel=0.01)
