import json
from dataclasses import asdict
from itertools import accumulate

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from lumenwatch.forecast import Forecaster, WearHistory
from lumenwatch.profile import Profile
from lumenwatch.rules import Day
from lumenwatch.sim.profiles import STREET
from tests.support.days import drying, fading, summaries
from tests.support.profiles import street_profile

SENSED = {"flux_pct": fading(9e4), "pulsation_rise_pp": drying(9e4), "pf_drop_pct": 0.1}


def test_folding_in_steps_through_storage_equals_folding_at_once():
    days, wear_history = summaries(900, **SENSED), WearHistory()
    for start in range(0, len(days), 50):
        wear_history = WearHistory.decode(wear_history.encode())
        wear_history.extend(days[start : start + 50])
    assert wear_history.encode() == WearHistory.of(days).encode()


def test_the_latest_day_may_be_given_again_and_older_ones_are_ignored():
    days = summaries(60, **SENSED)
    unfinished = replace(days[30], lit_s=days[29].lit_s + 60, flux_pct=5)
    muddled = [*days[:30], unfinished, *days[30:], days[10]]
    assert WearHistory.of(muddled).encode() == WearHistory.of(days).encode()


def test_twenty_years_take_no_more_room_than_one():
    one, twenty = (len(WearHistory.of(summaries(n, **SENSED)).encode()) for n in (364, 7301))
    assert twenty < 1.1 * one < 6000


def test_what_another_version_wrote_is_not_used():
    assert WearHistory.decode(WearHistory(version=2).encode()) is None
    assert WearHistory.decode(b"\x93junk") is None


def _reading(low, high):
    return st.none() | st.sampled_from([low, 0, high]) | st.floats(low, high)


_STEP = st.sampled_from([0, 1, 43_200, 10**9, 10**13])
_STRETCH = st.tuples(
    st.sampled_from([1, 1, 9, 400]),  # days between summaries
    st.tuples(_STEP, _STEP, _STEP),
    st.fixed_dictionaries(
        {
            **dict.fromkeys(("tc_c", "ts_c", "ta_c"), _reading(-70, 250)),
            **dict.fromkeys(("dimmed_tc_c", "dimmed_ts_c", "dimmed_ta_c"), _reading(-70, 250)),
            **dict.fromkeys(("level_pct", "dimmed_level_pct"), _reading(0, 100)),
            "pulsation_rise_pp": _reading(-5000, 5000),
            "pf_drop_pct": _reading(-1e4, 100),
            "flux_pct": _reading(0, 1e9),
            "colour_shift": _reading(0, 1.5),
        }
    ),
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100, phases=[Phase.generate])
@given(st.lists(_STRETCH, min_size=1, max_size=4), st.booleans())
def test_any_readings_that_ingest_accepts_give_an_ordered_finite_forecast(stretches, simulated):
    each_day = [stretch for stretch in stretches for _ in range(20)]
    numbers = accumulate((apart for apart, _, _ in each_day), initial=18_000)
    totals = zip(
        *map(accumulate, zip(*(steps for _, steps, _ in each_day), strict=True)), strict=True
    )
    wear_history = WearHistory.of(
        Day(number, 1, lit_s, lit_s, used_ppb, reduced_s, **readings)
        for number, (lit_s, used_ppb, reduced_s), (_, _, readings) in zip(
            numbers, totals, each_day, strict=False
        )
    )
    forecaster = Forecaster(STREET if simulated else Profile(**street_profile()))
    found, bands = forecaster.forecast(wear_history), forecaster.bands(wear_history)
    json.dumps([asdict(each) for each in (found, *bands.values())], default=str, allow_nan=False)
    for outlook in filter(None, found.outlooks.values()):
        assert 0 <= outlook.p05_h <= outlook.p50_h <= outlook.p95_h
