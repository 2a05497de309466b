"""Healthy lamps whose sensors misread as their users report. Most of these logs were made from
healthy-control.csv: 96 h lit, which use 0.0072 % of the capacitor's life."""

from functools import cache

import pytest
from pytest import approx

from tests.gateway.cli.test_cases import CASES
from tests.support.logs import DAY_S, HOUR_S, iso, steady
from tests.support.logs import replay_command as command
from tests.support.tables import printed, result

CONTROL_PCT = 0.0072


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    @cache
    def replay(name):
        log = (CASES / "replay" / f"{name}.csv").read_bytes()
        found = result(*command(tmp_path_factory.mktemp("case"), log))
        assert found["limit_states"] == []
        return found

    return replay


@pytest.mark.parametrize(
    ("name", "hours", "note"),
    [
        ("negative-standby", 72, None),
        ("meter-nan-by-day", 144, "72 rows without a power were counted as lit"),
        ("probe-stuck-at-85", 96, "tc_c: 96 of 192 taken as missing. The Tc probe sends an error"),
        ("probe-85-spikes", 96, "tc_c: 9 of 192 taken as missing"),
        ("ambient-stuck-at-0", 96, "ta_c: 96 of 192 taken as missing"),
        ("lux-65535-at-start", 96, "lux: 6 of 192 taken as missing"),
        ("lux-saturated-throughout", 96, "at the end of its range"),
        ("meter-holds-last-value", 72, "power_w: 72 of 144 taken as missing"),
        ("all-frozen", 96, "The Tc probe is stuck"),
        ("pf-zero-at-full-power", 96, "pf: 96 of 192 taken as missing"),
        ("power-one-tenth", 96, "never comes near the rating"),
        ("pf-percent-then-fraction", 96, "both percentages and fractions"),
    ],
)
def test_the_hours_are_right_and_a_note_says_what_was_not_believed(replay, name, hours, note):
    found = replay(name)
    assert found["operating_h"] == hours
    assert note is None or any(note in each for each in found["notes"])


@pytest.mark.parametrize(
    ("name", "share"),
    [("healthy-control", 0.01), ("probe-85-spikes", 0.01), ("probe-stuck-at-85", 0.05)],
)
def test_an_error_code_does_not_age_the_capacitor(replay, name, share):
    assert replay(name)["capacitor_life_used_pct"] == approx(CONTROL_PCT, rel=share)


@pytest.mark.parametrize(
    ("name", "criterion", "status"),
    [
        ("room-lux-switched-banks", "flux", "not_judged"),
        ("dark-floor", "flux", "not_judged"),
        ("lux-saturated-throughout", "flux", "not_judged"),
        ("lux-65535-at-start", "flux", "within_limit"),
        ("all-frozen", "tc_overshoot", "not_judged"),
        ("pf-zero-at-full-power", "power_factor", "not_judged"),
        ("pf-percent-then-fraction", "power_factor", "within_limit"),
    ],
)
def test_what_cannot_be_judged_is_said_to_be_so(replay, name, criterion, status):
    assert replay(name)["criteria"][criterion]["status"] == status


def test_a_sensor_that_is_not_dark_at_night_does_not_light_the_lamp(replay):
    assert replay("dark-floor")["operating_h"] <= 150


def test_a_reading_that_never_varies_is_believed_with_a_note(tmp_path):
    lines = (CASES / "replay" / "healthy-control.csv").read_text().splitlines()
    log = "\n".join([f"{lines[0]},ts_c", *(f"{line},60" for line in lines[1:])])
    found = result(*command(tmp_path, log))
    assert (found["notes"], found["estimated_h"]) == (
        ["column 'ts_c' never varies"],
        0,
    )


@pytest.mark.parametrize(
    ("days", "options", "judged", "after_s"),
    [
        (7, [], "steady", 2 * HOUR_S),
        (12, [], "field", 4 * DAY_S - HOUR_S),
        (12, ["--judge", "steady"], "steady", 2 * HOUR_S),
        (7, ["--judge", "field"], "field", 4 * DAY_S - HOUR_S),
    ],
)
def test_replay_says_which_way_it_judged_and_can_be_told(tmp_path, days, options, judged, after_s):
    """A meter alone is never steady, but a short log has too few days for the other way."""
    sound = 24 * (days - 5)
    rows = steady(sound, pf=0.95) + steady(5 * 24, first=sound, pf=0.8)
    found = result(*command(tmp_path, rows), *options)
    (state,) = found["limit_states"]
    assert (found["judged"], state["proof"][-1]["value"]) == (judged, 0.8)
    assert state["time"] == iso(rows[sound]["time"] + after_s)
    assert f"Judged as {'in the ' * (judged == 'field')}{judged}" in printed(
        *command(tmp_path, rows), *options
    )


def test_a_dip_that_a_short_log_recovers_from_is_no_wear(tmp_path):
    rows = steady(40, pf=0.95) + steady(4, first=40, pf=0.7) + steady(20, first=44, pf=0.95)
    assert result(*command(tmp_path, rows))["limit_states"] == []
