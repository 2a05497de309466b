from itertools import pairwise

import msgspec
import pytest

from lumenwatch.messages import Report
from lumenwatch.profile import Profile
from lumenwatch.sim.climate import YEAR_S, Climate, Hour
from lumenwatch.sim.history import History
from lumenwatch.sim.schedule import Schedule
from tests.support.profiles import street_profile

DAY_S = 86_400
START = 20_000 * DAY_S
NEVER = 10**9  # as `every_nights`
STEADY = Climate(0, 0, [Hour(10, 70)] * 8760)
ALWAYS_FULL = Schedule(dimmed_pct=100, by_day_pct=100)


def profile():
    """In 10 °C air: Tc = 45 °C, so 1,000 h × 2^4; and L70 = ln(1/0.7)/α = 11,889 h."""
    plain = street_profile()
    plain["driver"] |= {"rated_life_h": 1000, "rated_temp_c": 85}
    plain["led"]["lm80"] = [
        {"ts_c": 90, "current_ma": 1400, "alpha": 3e-5, "b": 1, "duration_h": 10_000}
    ]
    return Profile(**plain)


def as_on_the_data_sheet(**variation):
    exact = {"tc_offset_k": 0, "ambient_offset_k": 0, "contact_loss_k": 0, "soiling_pct": 0}
    return History(profile(), STEADY, START, 1, schedule=ALWAYS_FULL, spread=1, **exact | variation)


def skip(history, seconds):
    assert not list(history.until(int(history.luminaire.time + seconds), every_nights=NEVER))


@pytest.mark.parametrize("speed", [0.5, 1, 2])
def test_true_lives_are_the_data_sheets_over_the_hidden_speed(speed):
    history = as_on_the_data_sheet(capacitor_speed=speed, led_speed=speed)
    skip(history, 2.2 * YEAR_S / speed)
    ends = history.luminaire.ends
    assert ends["capacitor"].lit_h == pytest.approx(16_000 / speed, rel=0.03)
    assert ends["flux"].lit_h == pytest.approx(11_889 / speed, abs=8 * 24)  # wear is weekly


@pytest.mark.parametrize(("shape", "flux_pct"), [(0.7, 80.29), (1, 83.67), (1.5, 88.15)])
def test_flux_at_half_life_follows_the_hidden_shape(shape, flux_pct):  # 0.7^(0.5^shape)
    history = as_on_the_data_sheet(flux_shape=shape)
    skip(history, 11_889 / 2 * 3600)
    assert history.luminaire.condition.flux_pct == pytest.approx(flux_pct, abs=0.1)


def test_pulsation_stays_flat_and_then_climbs():
    history = as_on_the_data_sheet()
    skip(history, 8000 * 3600)
    assert history.luminaire.condition.pulsation_rise_pp < 2.5
    skip(history, 10_500 * 3600)
    assert history.luminaire.condition.pulsation_rise_pp > 20


def test_each_service_renews_only_its_own_part():
    history = as_on_the_data_sheet(soiling_pct=4)
    skip(history, 3 * YEAR_S)
    luminaire = history.luminaire
    worn = luminaire.condition

    luminaire.clean()
    assert luminaire.condition.flux_pct / worn.flux_pct == pytest.approx(1.032, abs=0.002)
    luminaire.replace_driver()
    assert luminaire.condition[:3] == (0, 0, 0)
    assert "flux" in luminaire.ends
    luminaire.replace_module()
    assert luminaire.condition == (0, 0, 0, 100, 0)
    assert luminaire.ends == {}


def test_tc_warms_up_with_the_thermal_lag():
    luminaire = as_on_the_data_sheet(thermal_lag_s=900, daylight_share=0).luminaire
    luminaire.run(START + 900, 100)
    assert luminaire.readings()["tc_c"] == pytest.approx(10 + 35 * 0.6321, abs=0.01)


def test_the_step_hardly_changes_what_is_counted():
    climate = Climate.with_synthetic_weather()
    lasts = []
    for step_s, every_nights in ((600, 1), (3600, 1), (3600, 7)):
        history = History(profile(), climate, START, 3)
        list(history.until(START + 60 * DAY_S, step_s, every_nights))
        lasts.append(next(history.until(START + 61 * DAY_S)))
    assert len({last.lit_s for last in lasts}) == 1
    for coarse in lasts[1:]:
        assert coarse.cap_used_ppb == pytest.approx(lasts[0].cap_used_ppb, rel=0.03)


def test_reports_are_valid_numbered_and_repeatable_even_when_everything_is_wrong():
    def reports(seed):
        history = History(profile(), Climate(60, 20, STEADY.weather), START, seed, glitch_share=0.3)
        made = list(history.until(START + 5 * DAY_S))
        faults = history.luminaire.faults
        faults.tc_rise_k, faults.flux_loss_pct, faults.pf_drop_pct = 200, 100, 100
        faults.dead_sensors.add("ts_c")
        return made + list(history.until(START + 10 * DAY_S))

    made = reports(1)
    assert made == reports(1) != reports(2)
    assert msgspec.json.decode(msgspec.json.encode(made), type=list[Report]) == made
    assert [report.seq for report in made] == list(range(1, len(made) + 1))
    assert all(a.time < b.time and a.powered_s < b.powered_s for a, b in pairwise(made))
    assert made[-1].boot == 11
    assert (made[-1].ts_c, made[-1].faults) == (None, {"ts_c": "no_reply"})
    assert made[-1].estimated_s > 0
