"""Colour is counted from the nominal white (STO 5.4.2.3). The logs are of 60 days, 12 h a night."""

import pytest
from pytest import approx

from tests.support.logs import DAY_S, HOUR_S, START, replay_command
from tests.support.profiles import street_profile
from tests.support.tables import result

U, V, STEP = 0.22353, 0.50294, 0.0011  # of 4000 K, which is at x = y = 0.380
WHITE = {"nominal_cct_k": 4000}


def replay(folder, first, last, led=WHITE, error=0, level_pct=100, **tables):
    """The colour moves evenly from `first` to `last` steps off, and the sensor adds `error`."""
    rows = [
        {
            "time": START + day * DAY_S + hour * HOUR_S,
            "level_pct": level_pct,
            "u_prime": round(U + STEP * (error + first + (last - first) * day / 59), 6),
            "v_prime": V,
        }
        for day in range(60)
        for hour in range(12)
    ]
    profile = street_profile() | tables
    return result(*replay_command(folder, rows, profile | {"led": profile["led"] | led}))


def status(found):
    return found["criteria"]["colour"]["status"]


@pytest.mark.parametrize(
    ("first", "last", "led", "expected"),
    [
        (4, 9, WHITE, "limit_state"),
        (4, 9, {}, "within_limit"),
        (-4, 6, WHITE, "within_limit"),
        (-4, 6, {}, "limit_state"),
        (1, 5, WHITE | {"macadam_steps": 4}, "limit_state"),
    ],
)
def test_the_point_that_counts_is_named(tmp_path, first, last, led, expected):
    found = replay(tmp_path, first, last, led)
    detail = found["criteria"]["colour"]["detail"]
    assert status(found) == expected and ("nominal white" if led else "since new") in detail


@pytest.mark.parametrize(("last", "expected"), [(6, "within_limit"), (9, "limit_state")])
def test_a_declared_colour_takes_the_sensors_error_out(tmp_path, last, expected):
    initial = {"u_prime": U + 4 * STEP, "v_prime": V}
    assert status(replay(tmp_path, 4, last, error=-20, initial=initial)) == expected


def test_a_dimmed_lamp_is_not_failed_for_the_colour_that_dimming_gives_it(tmp_path):
    assert status(replay(tmp_path, 8, 9, level_pct=30)) == "within_limit"


def test_a_tightened_shift_holds_as_well(tmp_path):
    found = replay(tmp_path, -2, 2, limits={"colour_shift_max": 0.003})
    assert status(found) == "limit_state" and "since new" in found["criteria"]["colour"]["detail"]


@pytest.mark.parametrize(("first", "steps_left"), [(3, 2), (-3, 8)])
def test_the_forecast_ends_at_the_edge_that_the_colour_drifts_to(tmp_path, first, steps_left):
    """Two steps take 708 h."""
    found = replay(tmp_path, first, first + 2, WHITE | {"colour_shift_per_kh": 0.003})
    colour = found["forecast"]["colour"]
    assert (colour["p50_h"], colour["counted_from"]) == (
        approx(354 * steps_left, rel=0.25),
        "nominal",
    )
