"""Expected lives are those of the formulas that the summaries were made from."""

import math
from datetime import timedelta
from random import Random

import pytest
from msgspec.structs import replace

from lumenwatch.forecast import MECHANISMS, Fitted, Forecaster, ServiceEffects, WearHistory
from lumenwatch.forecast.results import date_of
from lumenwatch.profile import Limits, Profile
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.sim.profiles import ROAD, STREET
from tests.support.days import DAY_H, TODAY, drying, fading, summaries
from tests.support.profiles import street_profile

WORKED_EXAMPLE = Profile(**street_profile())
L70_H = 43_000  # of STREET at its reference, to 1 %: ln(1 / 0.7) over α = 8.37e-6 at 75 °C


def forecast(days, profile=STREET, reached=(), **service_effects):
    return Forecaster(profile).forecast(
        WearHistory.of(days, ServiceEffects(**service_effects)), reached
    )


def ends_h(days, mechanism, **options):
    """The luminaire's total hours at the three percentiles."""
    outlook = forecast(days, **options).outlooks[mechanism]
    return [days[-1].lit_s / 3600 + h for h in (outlook.p05_h, outlook.p50_h, outlook.p95_h)]


def winter(day_number):
    """1 at new year, −1 at midsummer."""
    return math.cos(math.tau * day_number / YEAR_DAYS)


def test_a_luminaire_that_was_never_lit_has_no_forecast():
    nothing = dict.fromkeys((*MECHANISMS, "system"))
    assert forecast([]).summary() == forecast(summaries(5, lit_h=0)).summary() == nothing


def test_a_few_days_rest_on_the_data_sheet_alone():
    days = summaries(5, capacitor_life_h=40_000, flux_pct=100, pulsation_rise_pp=0)
    found = forecast(days)
    assert {found.outlooks[name].basis for name in ("capacitor", "flux")} == {"data_sheet"}
    assert "data sheet alone" in found.outlooks["system"].basis_in_words()
    low, median, high = ends_h(days, "capacitor")
    assert median == pytest.approx(40_000, rel=0.02)
    assert low < 20_000 and high > 80_000


def test_without_a_light_sensor_flux_comes_from_the_model_and_says_so():
    days = summaries(1500)
    found = forecast(days).outlooks
    assert "no sensor" in found["flux"].basis_in_words()
    assert ends_h(days, "flux")[1] == pytest.approx(L70_H, rel=0.02)
    assert found["colour"] is None and found["power_factor"] is None


def test_without_a_colour_sensor_the_profiles_rate_is_used():
    led = STREET.led.model_copy(update={"colour_shift_per_kh": 0.0002})
    profile, days = STREET.model_copy(update={"led": led}), summaries(400)
    assert forecast(days, profile).outlooks["colour"].basis == "model"
    assert ends_h(days, "colour", profile=profile)[1] == pytest.approx(35_000, rel=0.02)


@pytest.mark.parametrize("shape", [0.7, 1, 1.5])
@pytest.mark.parametrize("life_h", [L70_H / 2, 2 * L70_H])
def test_speed_and_shape_of_flux_decay_are_learnt_by_half_life(life_h, shape):
    days = summaries(round(life_h / 2 / DAY_H), flux_pct=fading(life_h, shape))
    low, median, high = ends_h(days, "flux")
    assert low < life_h < high
    assert median == pytest.approx(life_h, rel=0.12)  # a straight line errs by 26 % or 29 %


@pytest.mark.parametrize("life_h", [15_000, 50_000])
def test_the_knee_of_pulsation_corrects_the_capacitors_rated_life(life_h):
    count = round(0.85 * life_h / DAY_H)
    days = summaries(count, capacitor_life_h=30_000, pulsation_rise_pp=drying(life_h))
    found = forecast(days).outlooks
    assert found["capacitor"].speed == pytest.approx(30_000 / life_h, rel=0.04)
    assert ends_h(days, "pulsation")[1] == pytest.approx(life_h, rel=0.03)


def test_flat_pulsation_past_the_rated_life_is_not_due():
    found = forecast(summaries(1100, capacitor_life_h=12_000, pulsation_rise_pp=0.1))
    assert found.due > TODAY + timedelta(365)


def test_a_tighter_limit_ends_pulsation_before_the_capacitor():
    profile = STREET.model_copy(update={"limits": Limits(pulsation_rise_pp=10)})
    days = summaries(1300, capacitor_life_h=20_000, pulsation_rise_pp=drying(20_000))
    found = ends_h(days, "pulsation", profile=profile)[1]
    assert found == pytest.approx(20_000 * 0.5 ** (1 / 6), rel=0.03)
    assert forecast(days, profile).limiting == "pulsation"


@pytest.mark.parametrize(
    ("mechanism", "reading", "limit", "shape"),
    [("power_factor", "pf_drop_pct", 10, 3), ("colour", "colour_shift", 0.007, 1)],
)
def test_the_first_mechanism_to_end_is_named(mechanism, reading, limit, shape):
    trend = {reading: lambda day: limit * (day.lit_s / 3600 / 20_000) ** shape}
    days = summaries(1400, flux_pct=fading(60_000), pulsation_rise_pp=0, **trend)
    assert forecast(days).summary()["system"]["limiting"] == mechanism
    low, median, high = ends_h(days, "system")
    assert low < 20_000 < high and median == pytest.approx(20_000, rel=0.06)
    assert median <= ends_h(days, mechanism)[1]


def test_winter_is_not_read_as_recovery():
    """The LEDs lose 0.1 % per kelvin more than the profile allows for."""

    def ts_c(day):
        return 60 - 15 * winter(day.day)

    def flux_pct(day):
        return fading(L70_H)(day) * (1 - 0.001 * (ts_c(day) - 60))

    days = summaries(1900, ts_c=ts_c, flux_pct=flux_pct)
    through_a_year = [ends_h(days[:count], "flux")[1] for count in range(1540, 1901, 90)]
    assert through_a_year == pytest.approx([L70_H] * 5, rel=0.05)


def test_a_change_of_level_is_not_read_as_wear():
    """Dimmed for the last half year, in a band whose baseline is 3 points off."""
    days = summaries(1800, flux_pct=fading(L70_H))
    days[-180:] = [replace(day, level_pct=60, flux_pct=day.flux_pct - 3) for day in days[-180:]]
    assert ends_h(days, "flux")[1] == pytest.approx(L70_H, rel=0.06)


def test_perfect_readings_do_not_justify_a_narrow_interval():
    low, _, high = ends_h(summaries(1800, flux_pct=fading(L70_H)), "flux")
    assert 0.3 < (high - low) / L70_H < 0.5  # a drift of 0.5 % a year is ±14 % of this wear


def test_days_of_snow_leave_no_mark():
    random, days = Random(1), summaries(1800, flux_pct=fading(L70_H))
    snowed = [replace(day, flux_pct=20) if random.random() < 0.03 else day for day in days]
    assert ends_h(snowed, "flux")[1] == pytest.approx(ends_h(days, "flux")[1], rel=0.02)


def test_cleaning_resets_soiling_and_not_wear():
    first = summaries(1800)[0].day
    cleaned = first + 1600

    def flux_pct(day):
        since = day.day - (cleaned if day.day >= cleaned else first)
        return fading(L70_H)(day) * (1 - 0.04 * (1 - math.exp(-since / 600)))

    days = summaries(1800, flux_pct=flux_pct)
    true_h = L70_H * math.log(0.7 / 0.96) / math.log(0.7)  # the dirt will be back by then
    low, median, high = ends_h(days, "flux", cleaned=(cleaned,))
    assert low < true_h < high and median == pytest.approx(true_h, rel=0.05)
    assert ends_h(days, "flux")[1] > 1.05 * median


def test_a_new_driver_forgets_the_old_one_and_leaves_the_module_alone():
    days = summaries(1700, 20_000, pulsation_rise_pp=drying(20_000), flux_pct=fading(L70_H))
    swap = days[-6]
    fitted = Fitted(swap.day, swap.lit_s, swap.cap_used_ppb, swap.reduced_s)
    before, after = forecast(days).outlooks, forecast(days, driver=fitted).outlooks
    assert before["capacitor"].p50_h < 200
    assert after["capacitor"].p50_h == pytest.approx(20_000 - 5 * DAY_H, rel=0.02)
    assert after["flux"] == before["flux"]


def test_dates_follow_the_luminaires_own_hours_and_seasons():
    def lit_h(number):
        return 8 + 6 * winter(number)

    past = summaries(800, 7400, lit_h)
    coming = summaries(1200, 7400, lit_h, end=TODAY + timedelta(400))
    true_end = date_of(next(day.day for day in coming if day.cap_used_ppb >= 1e9))
    found = forecast(past)
    assert found.usage.hours_per_year == pytest.approx(8 * YEAR_DAYS, rel=0.01)
    assert abs((found.outlooks["capacitor"].p50_date - true_end).days) <= 5
    at_the_mean_rate = TODAY + timedelta(found.outlooks["capacitor"].p50_h / 8)
    assert (true_end - at_the_mean_rate).days > 30


def test_past_tm21s_horizon_or_fifteen_years_there_is_no_date():
    always_lit = forecast(summaries(100, 96_000, lit_h=24), WORKED_EXAMPLE).outlooks
    flux = always_lit["flux"]
    assert (flux.beyond_horizon, flux.p50_date) == (True, None)
    assert flux.horizon_h == 69_552 - 2400  # the STO's example, less its age
    assert flux.in_words() == "beyond the horizon"
    assert not always_lit["capacitor"].beyond_horizon

    by_night = forecast(summaries(400, 96_000), WORKED_EXAMPLE).outlooks["capacitor"]
    assert by_night.beyond_horizon and by_night.horizon_h == 15 * YEAR_DAYS * DAY_H
    assert by_night.in_words().startswith("beyond the horizon, though possibly from")


def test_a_limit_state_leaves_no_life_to_its_mechanism_or_the_luminaire():
    found = forecast(summaries(100), reached=["lamp_out", "flux"])
    assert found.limiting == "lamp_out"
    assert [n for n, each in found.summary().items() if each and not each["p95_h"]] == [
        "flux",
        "system",
    ]


def test_dimming_gain_follows_the_ten_degree_rule():
    """50 K of self-heating, so 20 % less is 10 K, which doubles what is left."""
    days = summaries(400, capacitor_life_h=10_000, tc_c=75, ta_c=25)
    gain = forecast(days, ROAD).dimming  # whose LEDs will not end it first
    assert (gain.tc_drop_k, gain.measured) == (10, False)
    assert gain.added_h == pytest.approx(10_000 - 400 * DAY_H, rel=0.03)


def test_dimming_gain_uses_two_measured_levels_and_needs_an_ambient():
    two = {"dimmed_level_pct": 50, "dimmed_tc_c": 55, "dimmed_ta_c": 20}
    gain = forecast(summaries(400, 10_000, tc_c=75, ta_c=25, **two)).dimming
    assert (gain.tc_drop_k, gain.measured) == (6, True)
    assert forecast(summaries(400, 10_000, tc_c=75)).dimming is None
    assert forecast(summaries(10, 10_000, tc_c=75, ta_c=25)).dimming is None


def test_a_band_starts_at_the_readings_and_crosses_the_limit_on_the_forecast_date():
    days = summaries(1800, flux_pct=fading(L70_H))
    band = Forecaster(STREET).bands(WearHistory.of(days))["flux"]
    assert band.p50[0] == pytest.approx(days[-1].flux_pct, abs=0.5)
    assert all(a <= b <= c for a, b, c in zip(band.p05, band.p50, band.p95, strict=True))
    after = next(n for n, flux_pct in enumerate(band.p50) if flux_pct <= band.limit)
    assert band.dates[after - 1] <= forecast(days).outlooks["flux"].p50_date <= band.dates[after]
