"""Everyday duties, each in a few lines of arithmetic that share nothing with the simulator."""

import math
from random import Random

import pytest
from colour.temperature import CCT_to_uv_Ohno2013

from lumenwatch.rules import DAY_S
from lumenwatch.rules.colour import duv
from tests.support.profiles import street_profile
from tests.support.reports import START, Judged, Lamp

FAULTS = {
    "pulsation": {"ripple_pp": 26},
    "power_factor": {"pf_share": 0.86},
    "flux": {"light_share": 0.6},
    "lamp_out": {"load": 0},
}


def sun(day, hour):
    """From 0 to 1, under clouds that change by the day and by the quarter hour."""
    clouds = Random(day).uniform(0.15, 1) * Random(day * 96 + int(hour * 4)).uniform(0.6, 1)
    return max(0, -math.cos(hour / 24 * math.tau)) * clouds


def street(day, hour):
    return None if 6 < hour < 18 else {}


def midnight_dimming(day, hour):
    return None if 6 < hour < 18 else {"load": 0.5 if hour < 5 and day > 3 else 1}


def deep_midnight_dimming(day, hour):
    return None if 6 < hour < 18 else {"load": 0.12 if hour < 5 else 1}


def fold_back(day, hour):
    is_hot = 11 < hour < 19 or 5 <= day < 11
    return {"load": 0.6 if is_hot else 1, "air_k": 25 * is_hot}


def tunable_white(day, hour):
    cool = max(0, math.sin((hour - 8) / 10 * math.pi))
    colour = 0.2625 - 0.057 * cool, 0.5274 - 0.0525 * cool
    return {"colour": colour, "light_share": 0.88 + 0.12 * cool} if 7 < hour < 20 else None


def car_park(day, hour):
    return {"daylight_lux": 6000 * sun(day, hour)}


def loading_door(day, hour):
    return {"lag_h": 1.5, "air_k": -20 if 10 < hour < 12 else 0}


def swell(day, hour):
    high = {"mains_v": 268, "pf_share": 0.85} if (day + (hour > 12)) % 9 == 5 else {}
    return None if 6 < hour < 18 else high


def swell_unmeasured(day, hour):
    found = swell(day, hour)
    return None if found is None else found | {"mains_v": None}


def stairwell(day, hour):
    return {} if 6 < hour < 22 and hour % 1 < 0.08 else None


def store_room(day, hour):
    return {} if 6 < hour < 22 and hour % 1 < 0.13 else {"level_pct": 0}


def harvesting(day, hour):
    level_pct = max(10, 100 - 110 * sun(day, hour))
    return {"level_pct": level_pct, "daylight_lux": 100 * sun(day, hour)} if 7 < hour < 19 else None


def harvesting_untold(day, hour):
    found = harvesting(day, hour)
    return found and found | {"level_pct": 100, "load": found["level_pct"] / 100}


DUTIES = [street, midnight_dimming, deep_midnight_dimming, fold_back, tunable_white, car_park]
DUTIES += [loading_door, swell, swell_unmeasured, stairwell, store_room, harvesting]
DUTIES += [harvesting_untold]


class Luminaire:
    def __init__(self, duty, first_hour=10, step_s=300):
        self.duty, self.judged, self._random = duty, Judged(by_the_hour=True), Random(1)
        self._midnight = START - 18 * 3600
        self._lamp = Lamp(time=self._midnight + first_hour * 3600, step_s=step_s)
        self._tc_c = None

    def run(self, days, **faults):
        lamp, reports = self._lamp, []
        for _ in range(round(days * DAY_S / lamp.step_s)):
            day, seconds = divmod(lamp.time + lamp.step_s - self._midnight, DAY_S)
            now = self.duty(day, seconds / 3600)
            if now is None:
                lamp.time, lamp.boot, self._tc_c = lamp.time + lamp.step_s, lamp.boot + 1, None
                continue
            now |= {name: now.get(name, 1) * share for name, share in faults.items()}
            misread = now.pop("misread", {})
            reports.append(lamp.report(**self._readings(seconds, **now)))
            reports[-1] |= misread(reports[-1]) if callable(misread) else misread
        return self.judged.hear(reports)

    def _readings(self, seconds, level_pct=100, load=1, air_k=0, lag_h=0.25, rh_pct=70, **rest):
        load *= level_pct / 100
        ta_c = 12 - 5 * math.cos((seconds / DAY_S - 0.125) * math.tau) + air_k
        tc_c = ta_c if self._tc_c is None else self._tc_c
        kept = math.exp(-self._lamp.step_s / 3600 / lag_h)
        self._tc_c = kept * tc_c + (1 - kept) * (ta_c + 34 * load)
        noise = self._random.gauss
        heat = {"ta_c": ta_c + noise(0, 0.1), "tc_c": self._tc_c + noise(0, 0.1), "ts_c": 60.0}
        heat["rh_pct"] = rh_pct
        return {"level_pct": level_pct, **heat, **self._light_and_power(load, **rest)}

    def _light_and_power(
        self, load, daylight_lux=0, light_share=1, colour=(0.225, 0.501), mains_v=230, **driver
    ):
        own_lux, noise = 1000 * load * light_share, self._random.gauss
        own = own_lux / (own_lux + daylight_lux) if load else 0
        pf = (0.95 - 0.4 * (1 - load) ** 2) * driver.get("pf_share", 1)
        pulsation_pct = (5 + 10 * (1 - load) + driver.get("ripple_pp", 0)) * own
        return {
            "lux": (own_lux + daylight_lux) * noise(1, 0.005),
            "power_w": (0.5 + 59.5 * load) * noise(1, 0.005),
            "pf": pf if load else None,
            "pulsation_pct": pulsation_pct if load else None,
            "u_prime": own * colour[0] + (1 - own) * 0.198,
            "v_prime": own * colour[1] + (1 - own) * 0.468,
            "mains_v": mains_v,
        }


@pytest.mark.parametrize("first_hour", [1, 10, 17])
@pytest.mark.parametrize("duty", DUTIES)
def test_a_healthy_luminaire_raises_nothing_whenever_it_is_fitted(duty, first_hour):
    assert Luminaire(duty, first_hour).run(16) == []


@pytest.mark.parametrize("criterion", FAULTS)
@pytest.mark.parametrize("duty", DUTIES)
def test_a_failure_raises_its_criterion_alone_within_a_week(duty, criterion):
    luminaire = Luminaire(duty, step_s=300 if duty in (stairwell, store_room) else 600)
    assert luminaire.run(12) == []
    assert luminaire.run(7, **FAULTS[criterion]) == [criterion]


@pytest.mark.parametrize("duty", [street, midnight_dimming, car_park, stairwell, harvesting])
def test_shorted_leds_lower_light_and_power_together_and_are_a_loss_of_flux(duty):
    luminaire = Luminaire(duty)
    luminaire.run(8)
    assert luminaire.run(6, load=0.6) == ["flux"]
    (state,) = luminaire.judged.limit_states
    assert (state.basis, state.value) == ("flux_and_power", pytest.approx(60, abs=3))


def test_a_dead_lamp_is_raised_within_its_hold():
    luminaire = Luminaire(street)
    luminaire.run(5.5)  # until 22:00
    assert luminaire.run(1.2 / 24, load=0) == ["lamp_out"]


@pytest.mark.parametrize("criterion", ["pulsation", "power_factor", "flux"])
def test_wear_is_unconfirmed_after_its_hold_and_a_limit_state_after_three_more_days(criterion):
    luminaire = Luminaire(street)
    luminaire.run(8.3)  # until 17:12 on 9 January
    assert luminaire.run(2.5 / 24, **FAULTS[criterion]) == []
    assert luminaire.judged.checks()[criterion].status == "unconfirmed"
    assert luminaire.run(4, **FAULTS[criterion]) == []
    assert luminaire.run(0.3, **FAULTS[criterion]) == [criterion]
    (state,) = luminaire.judged.limit_states
    assert [x.time // DAY_S - START // DAY_S + 1 for x in state.proof] == [10, 11, 12, 13]


def test_judging_day_by_day_finds_what_judging_all_at_once_does():
    def story(days_at_once):
        luminaire = Luminaire(midnight_dimming, step_s=900)
        for faults in ({}, {"light_share": 0.85}, {"light_share": 0.6, "ripple_pp": 26}):
            for _ in range(round(8 / days_at_once)):
                luminaire.run(days_at_once, **faults)
        return luminaire.judged.limit_states, luminaire.judged.days

    states, days = story(8)
    assert len(states) == 2
    assert story(0.25) == (states, days)


def test_a_bad_supply_is_in_the_days_summary_and_stops_the_judging():
    luminaire = Luminaire(swell)
    luminaire.run(4.8)  # until 05:12 in the bad night
    day = luminaire.judged.days[-1]
    assert (day.nominal_mains_v, day.bad_supply_v) == (230, 268)
    assert day.bad_supply_s == pytest.approx(5.2 * 3600, abs=300)
    statuses = {name: check.status for name, check in luminaire.judged.checks().items()}
    lit = dict.fromkeys(["lamp_out", "cycling"], "within_limit")
    assert statuses == dict.fromkeys(statuses, "not_judged") | lit


def test_a_swell_on_the_first_night_is_not_taken_for_a_supply_of_277_v():
    def first_swell(day, hour):
        return (
            street(day, hour)
            if day + (hour > 12) > 1
            else swell(4, hour)
            if hour > 12
            else swell(5, hour)
        )

    luminaire = Luminaire(first_swell)
    assert luminaire.run(6) == []
    assert luminaire.judged.days[-1].nominal_mains_v == 230


def test_a_new_driver_may_be_on_another_supply():
    lamp, judged = Lamp(), Judged()
    judged.hear(lamp.run(80, mains_v=120))
    judged.record("replace_driver", lamp.time)
    judged.hear(lamp.run(60, mains_v=277))
    assert (judged.days[-1].nominal_mains_v, judged.days[-1].bad_supply_s) == (277, 0)


def test_a_lamp_on_a_supply_that_is_always_bad_is_out_after_some_dark_days():
    lamp, judged, dark = (
        Lamp(),
        Judged(),
        {"lux": 0.0, "power_w": 0.5, "pulsation_pct": None},
    )
    assert judged.hear(lamp.night(mains_v=256) + lamp.night(mains_v=256, **dark)) == []
    nights = [report for _ in range(4) for report in lamp.night(mains_v=256, **dark)]
    assert judged.hear(nights) == ["lamp_out"]


@pytest.mark.parametrize(("usual_v", "nominal_v"), [(110, 120), (240, 230), (268, 277), (100, 100)])
def test_the_nominal_voltage_is_the_one_that_the_supply_usually_has(usual_v, nominal_v):
    judged = Judged()
    judged.hear(Lamp().run(4, mains_v=usual_v))
    assert (judged.days[-1].nominal_mains_v, judged.days[-1].bad_supply_s) == (nominal_v, 0)


def test_a_tunable_lamp_is_still_judged_off_the_locus():
    def greener(day, hour):
        found = tunable_white(day, hour)
        if found and day > 12:
            found["colour"] = found["colour"][0] - 0.006, found["colour"][1] + 0.011
        return found

    assert Luminaire(greener).run(22) == ["colour"]


@pytest.mark.parametrize("cct_k", [2200, 2700, 4000, 6500])
@pytest.mark.parametrize("off_locus", [-0.01, 0, 0.005])
def test_duv_agrees_with_the_planckian_locus(cct_k, off_locus):
    u, v = CCT_to_uv_Ohno2013([cct_k, off_locus])
    assert duv(complex(u, 1.5 * v)) == pytest.approx(off_locus, abs=1e-4)


@pytest.mark.parametrize(
    ("readings", "criterion"),
    [
        ({"pulsation_pct": 30.0}, "pulsation"),
        ({"pf": 0.8}, "power_factor"),
        ({"tc_c": 58.0}, "tc_overshoot"),
        ({"lux": 600.0}, "flux"),
        ({"v_prime": 0.53}, "colour"),
    ],
)
@pytest.mark.parametrize("relearn", [False, True])
def test_after_no_fault_found_only_relearning_accepts_the_reading(readings, criterion, relearn):
    lamp, judged = Lamp(), Judged()
    assert judged.hear(lamp.night() + lamp.night(**readings)) == [criterion]
    judged.record("no_fault_found", lamp.time, relearn=relearn)
    judged.hear(lamp.night(**readings) + lamp.night(**readings))
    assert [state.false_alarm for state in judged.limit_states] == [True] + [False] * (not relearn)
    judged.entries.clear()
    judged.hear(lamp.night(**readings))
    assert [(state.criterion, state.closed_by) for state in judged.limit_states] == [
        (criterion, None)
    ]
    assert judged.checks()[criterion].status == "limit_state"


def test_a_failure_reported_in_the_second_of_a_repair_and_after_it_is_open():
    judged = Judged()
    judged.record("repair", START)
    judged.record("report_failure", START)
    assert [state.closed_by for state in judged.limit_states] == [None]


def test_a_drivers_own_word_that_its_lamp_has_failed_is_lamp_out():
    blind = dict.fromkeys(("lux", "pulsation_pct", "power_w", "pf"))
    judged = Judged()
    judged.hear(Lamp().run(2, **blind, flicker_flags=["lamp_failure"]))
    assert [state.basis for state in judged.limit_states] == ["lamp_failure"]


def test_a_driver_run_below_its_rating_is_judged_against_the_declared_values():
    profile = street_profile() | {"initial": {"lux": 1000}}
    warm = {"power_w": 42.0, "ts_c": 90.0}
    for lux, raised in ((1000.0, []), (720.0, []), (680.0, ["flux"])):
        assert Judged(profile).hear(Lamp().run(30, **warm, lux=lux)) == raised


def test_a_bench_profile_waits_for_no_daily_cycle():
    profile = street_profile(warmup_s=30, hold_s=60)
    lamp = Lamp(step_s=10)
    reports = lamp.run(0.1) + lamp.run(0.05, lux=600.0, power_w=36.0)
    assert Judged(profile).hear(reports) == ["flux"]


@pytest.mark.parametrize("ta_c", [25, 22])
@pytest.mark.parametrize(
    ("change", "criterion"),
    [
        ({"pulsation_pct": 31}, "pulsation"),
        ({"pf": 0.82}, "power_factor"),
        ({"tc_c": 70}, "tc_overshoot"),
        ({"lux": 600}, "flux"),
        ({"v_prime": 0.529}, "colour"),
    ],
)
def test_a_laboratorys_short_and_noisy_log_gets_its_verdict(change, criterion, ta_c):
    random, lamp = Random(ta_c), Lamp(step_s=60)
    reports = lamp.run(4, ta_c=ta_c, tc_c=ta_c + 34) + lamp.run(
        2, **{"ta_c": ta_c, "tc_c": ta_c + 34} | change
    )
    for report in reports:
        for name, noise in (("ta_c", 0.3), ("tc_c", 0.3), ("lux", 8), ("v_prime", 0.0003)):
            report[name] += random.gauss(0, noise)
    assert Judged().hear(reports) == [criterion]
