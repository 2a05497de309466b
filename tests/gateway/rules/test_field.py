"""What passes within days is no wear, and what does not pass is, however it is hidden."""

import math
from random import Random

import pytest

from lumenwatch.rules import DAY_S
from tests.gateway.rules.test_duties import Luminaire, car_park, street, sun
from tests.support.reports import Judged, Lamp


def on_street(first_day, last_day, **change):
    def duty(day, hour):
        found = street(day, hour)
        return (
            found if found is None or not first_day <= day + hour / 24 < last_day else dict(change)
        )

    return duty


def test_festive_lights_behind_the_meter_are_another_load():
    def lights(report):
        return {"power_w": report["power_w"] + 25, "pf": report["pf"] - 0.2}

    luminaire = Luminaire(on_street(8, 50, misread=lights), step_s=900)
    assert luminaire.run(45) == []
    assert "another load" in luminaire.judged.checks()["power_factor"].detail


@pytest.mark.parametrize("first_day", [7.2, 7.8, 7.99])
def test_two_days_on_a_generator_pass(first_day):
    assert Luminaire(on_street(first_day, first_day + 2, pf_share=0.8), step_s=900).run(14) == []


@pytest.mark.parametrize("mains_v", [0, 230, None])
@pytest.mark.parametrize("air_moves", [False, True])
def test_an_emergency_luminaire_on_its_battery_is_not_out(mains_v, air_moves):
    lamp, judged, random = Lamp(), Judged(), Random(1)
    on_battery = {
        "lux": 150.0,
        "power_w": 0.0,
        "pf": None,
        "pulsation_pct": 1.0,
        "mains_v": mains_v,
    }
    reports = lamp.run(150) + lamp.run(3, **on_battery) + lamp.run(30)
    for report in reports:
        air_k = air_moves * 3 * math.sin(report["time"] / DAY_S * math.tau)
        for name in ("ta_c", "tc_c"):
            report[name] += air_k + random.gauss(0, 0.1)
    assert judged.hear(reports) == []
    assert [each.screened for each in judged.summaries if each.screened] == []


def test_a_meter_alone_is_never_steady_so_a_dip_of_two_hours_passes():
    lamp, judged = Lamp(), Judged()
    alone = dict.fromkeys(("tc_c", "ts_c", "ta_c", "lux", "pulsation_pct", "u_prime", "v_prime"))
    assert judged.hear(lamp.run(30, **alone) + lamp.run(2, **alone, pf=0.7)) == []
    assert judged.checks()["power_factor"].status == "unconfirmed"
    assert judged.hear(lamp.run(30, **alone)) == []
    assert judged.checks()["power_factor"].status == "within_limit"
    assert judged.hear(lamp.run(5 * 24, **alone, pf=0.7)) == ["power_factor"]


@pytest.mark.parametrize("seed", range(6))
def test_a_rooms_light_with_its_banks_switched_by_hand_is_no_loss_of_flux(seed):
    """Nothing but the light is measured, and the node has power only while some bank is on."""
    lamp, judged, random = Lamp(step_s=900), Judged(), Random(seed)
    alone = dict.fromkeys(("tc_c", "ts_c", "ta_c", "pulsation_pct", "pf", "power_w", "level_pct"))
    for day in range(60):
        banks_lux = 300 * random.choice([1, 1, 2, 3])
        hours = [8 + n / 4 for n in range(40)]
        judged.hear([lamp.report(**alone, lux=banks_lux + 200 * sun(day, h)) for h in hours])
        lamp.switch_off(14)
    assert judged.raised() == []


def test_slow_loss_of_flux_in_an_open_car_park_is_raised_soon_after_its_limit():
    def fading(day, hour):
        return car_park(day, hour) | {"light_share": 1 - 0.002 * max(0, day - 5)}

    luminaire = Luminaire(fading, step_s=1800)
    assert luminaire.run(150) == []  # it reaches 70 % on day 155
    assert luminaire.run(155 + 14 - 150) == ["flux"]


def test_a_driver_that_runs_12_k_hotter_in_a_cold_store_is_raised():
    def cold_store(day, hour):
        defrost_k = 12 * (hour % 8 < 0.7)
        air_k = -35 + defrost_k + 5 * math.cos((hour / 24 - 0.125) * math.tau)  # no weather
        hotter = {"misread": lambda report: {"tc_c": report["tc_c"] + 12}} if day > 10 else {}
        return {"air_k": air_k, "lag_h": 1.2} | hotter

    luminaire = Luminaire(cold_store, step_s=600)
    assert luminaire.run(10) == []
    assert luminaire.run(6) == ["tc_overshoot"]


def test_a_fixed_white_that_turns_cool_and_stays_so_is_raised():
    luminaire = Luminaire(on_street(10, 99, colour=(0.2053, 0.4749)), step_s=900)  # 4000 to 5700 K
    assert luminaire.run(9) == []
    assert luminaire.run(6) == ["colour"]


def test_a_dimming_level_that_is_first_used_after_years_does_not_pass_for_new():
    def dimmed_later(day, hour):
        found = street(day, hour)
        worn = {"light_share": 1 - 0.004 * max(0, day - 5), "level_pct": 100 if day < 50 else 60}
        return found if found is None else worn

    luminaire = Luminaire(dimmed_later, step_s=1800)
    raised = [luminaire.run(1) for _ in range(80 + 14)]  # it reaches 70 % on day 80
    assert (raised[75], raised[-1]) == ([], ["flux"])


def outdoors(lamp, hours, **readings):
    """Always lit, in air that swings by 10 K."""
    reports = []
    for _ in range(hours * 3600 // lamp.step_s):
        ta_c = 8.013 - 5 * math.cos(lamp.time / DAY_S * math.tau)
        own = {"ta_c": ta_c, "tc_c": ta_c + 35, "ts_c": ta_c + 40}
        reports.append(lamp.report(**own | readings))
    return reports


def screened(judged):
    return {(x, reason) for summary in judged.summaries for x, reason, _ in summary.screened}


def test_a_supply_that_has_changed_for_good_excuses_only_its_first_days():
    lamp, judged, worn = Lamp(step_s=1800), Judged(), {"mains_v": 239, "pulsation_pct": 40}
    assert judged.hear(outdoors(lamp, 15 * 24, mains_v=222) + outdoors(lamp, 7 * 24, **worn)) == []
    assert judged.hear(outdoors(lamp, 7 * 24, **worn)) == ["pulsation"]


def test_a_supply_that_was_always_high_excuses_nothing():
    lamp, judged = Lamp(step_s=1800), Judged()
    judged.hear(outdoors(lamp, 7 * 24, mains_v=254))
    found = judged.hear(outdoors(lamp, 6 * 24, mains_v=254, pulsation_pct=40, tc_c=110))
    assert found == ["tc_overshoot", "pulsation"]


@pytest.mark.parametrize(("hours", "found"), [(10, []), (5 * 24, ["lamp_out"])])
def test_a_power_cut_that_the_node_outlives_is_no_dead_lamp_until_it_lasts_for_days(hours, found):
    lamp, cut = Lamp(step_s=1800), {"mains_v": 0, "power_w": 0, "lux": 0, "pf": None}
    reports = outdoors(lamp, 7 * 24, mains_v=230) + outdoors(lamp, hours, **cut)
    assert Judged().hear(reports + outdoors(lamp, 24, mains_v=230)) == found


@pytest.mark.parametrize(
    ("stuck", "fault"),
    [({"tc_c": 85.0}, ("tc_c", "error_code")), ({"ta_c": 0.0}, ("ta_c", "stuck"))],
)
def test_a_thermometer_that_never_worked_is_not_believed(stuck, fault):
    judged = Judged()
    assert judged.hear(outdoors(Lamp(step_s=900), 10 * 24, **stuck)) == []
    assert screened(judged) == {fault}


def test_thermometers_in_whole_degrees_are_not_stuck_when_the_weather_turns():
    lamp, judged = Lamp(step_s=3600), Judged()
    reports = []
    for hour in range(100):  # a degree an hour, and five hours at each turn
        ta_c = min(16, max(2, abs(hour % 36 - 18)))
        reports.append(lamp.report(ta_c=ta_c, tc_c=ta_c + 35, ts_c=ta_c + 40))
    assert judged.hear(reports) == []
    assert screened(judged) == set()


def test_sun_on_the_housing_on_a_first_day_of_level_air_is_no_fault():
    lamp, judged, random = Lamp(), Judged(by_the_hour=True), Random(1)
    reports = []
    for sun_k in [0] * 9 + [2, 5, 8, 10, 10, 8, 5, 2] + [0] * 12:
        reports += lamp.run(1, tc_c=50 + sun_k)
    for report in reports:
        report["ta_c"] = 15 + random.gauss(0, 0.15)
    assert judged.hear(reports) == []


@pytest.mark.parametrize(("rise_k", "found"), [(22, []), (35, ["flux"])])
def test_without_a_meter_less_light_from_a_cooler_driver_is_dimming(rise_k, found):
    lamp, unmetered = Lamp(step_s=1800), {"power_w": None, "pf": None}
    new, later = outdoors(lamp, 7 * 24, **unmetered), outdoors(lamp, 9 * 24, **unmetered, lux=600)
    for report in later:
        report["tc_c"] = report["ta_c"] + rise_k
    for report in new + later:  # it burns at night only
        if 6 <= report["time"] % DAY_S // 3600 < 18:
            report |= {"level_pct": 0, "lux": 0}
    assert Judged().hear(new + later) == found
