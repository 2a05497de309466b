"""The test runtimes have double floats, and an ESP32 has single ones."""

import math

import pytest

from tests.support import single_precision
from tests.support.profiles import street_profile
from tests.support.rig import EVERY_READING, Rig

Ageing = single_precision.load("life.ageing", "Ageing")
Ledger = single_precision.load("life.ledger", "Ledger")

LIFE_H = 96_000
HOUR_MS = 3_600_000
EA_OVER_K = math.log(1.333e-6 / 1.852e-7) / (1 / 358.15 - 1 / 378.15)


def acceleration(ts_c):
    return math.exp(EA_OVER_K * (1 / 363.15 - 1 / (ts_c + 273.15)))


def test_the_rounding_stops_a_float_that_adds_up_hours():
    names = {}
    single_precision.run("hours = 8191.9\nfor _ in range(3600): hours += 1 / 3600", names)
    assert names["hours"] == 8192
    assert abs(Ageing(street_profile()).acceleration({"ts_c": 97}) / acceleration(97) - 1) > 1e-9


def test_a_whole_life():
    ledger, step_h, reduced_s = Ledger(Ageing(street_profile())), 8, 0
    for step in range(LIFE_H // step_h):
        ts_c = 95 + 10 * math.sin(step)
        ledger.advance(step_h * HOUR_MS, {"tc_c": 75.0, "ts_c": ts_c})
        reduced_s += step_h * 3600 * acceleration(ts_c)
    print(f"{ledger.cap_used_ppb / 1e7} %; reduced time off by {ledger.reduced_s / reduced_s - 1}")
    assert ledger.powered_s == ledger.lit_s == LIFE_H * 3600
    assert ledger.cap_used_ppb / 1e7 == pytest.approx(100, abs=0.01)
    assert ledger.reduced_s == pytest.approx(reduced_s, rel=1e-4)


@pytest.mark.parametrize("step_ms", [10_000, 1000])
def test_short_steps_count_in_full_and_alike_in_the_first_hours_and_the_last(step_ms):
    """So the 35 million steps of a life need not all be taken."""
    gains = []
    for start in ([1, 1, 1, 1], [LIFE_H * 3600, LIFE_H * 3600, 10**9, 10**10]):
        ledger = Ledger(Ageing(street_profile()), start + [0, 0, 0])
        for _ in range(3456 * 10_000 // step_ms // 4):
            ledger.advance(step_ms, {"tc_c": 75.0, "ts_c": 101.3})
        gains.append([now - then for now, then in zip(ledger.counters, start)])
    assert gains[0] == gains[1]
    assert gains[1][:3] == [8640, 8640, 25_000]
    assert gains[1][3] == pytest.approx(8640 * acceleration(101.3), rel=1e-4)


def test_kuzmenkos_form():
    profile = street_profile()
    stress = {"ea_ev": 0.3, "p": 2, "q": 1, "r": 0.5, "tau_h": 50000}
    profile["led"] = {"current_ma": 700, "reference_ts_c": 39.85, "stress": stress}
    ledger = Ledger(Ageing(profile))
    for _ in range(1000):
        ledger.advance(96 * HOUR_MS, {"ts_c": 79.85, "if_ma": 900, "rh_pct": 70, "uv": 1.2})
    assert ledger.reduced_s == pytest.approx(8.9406 * LIFE_H * 3600, rel=1e-4)


class SinglePrecisionRig(Rig):
    agent_class = single_precision.load("agent", "Agent")


def test_an_old_nodes_reports_are_those_of_double_precision(tmp_path):
    reports = []
    for kind in (Rig, SinglePrecisionRig):
        counters = [345_600_001, 345_600_001, 999_999_999, 2**33 + 1, 0, 0, 0]
        rig = kind(str(tmp_path / kind.__name__), counters=counters)
        rig.readings, rig.clock_offset_s = dict(EVERY_READING, lux=1234.56), 1_797_846_969
        rig.run(1000)
        rig.boot()
        rig.run(1000)
        reports.append(rig.take("report"))
    assert reports[0] == reports[1] and len(reports[0]) > 6
