from datetime import UTC, date, datetime
from itertools import islice, pairwise
from statistics import fmean

import pytest

from lumenwatch.sim.climate import Climate, Hour
from lumenwatch.sim.schedule import Schedule


def day_of(*ymd):
    return (date(*ymd) - date(1970, 1, 1)).days


def mild(latitude, longitude=0):
    return Climate(latitude, longitude, [Hour(10, 70)] * 8760)


@pytest.mark.parametrize(
    ("latitude", "day", "night_h"),
    [  # 24 h less (2/15°) arccos(−tan(latitude) tan(±23.45°)), and the limits of that
        (0, (2025, 6, 21), 12),
        (42, (2025, 6, 21), 8.93),
        (42, (2025, 12, 21), 15.07),
        (-42, (2025, 6, 21), 15.07),
        (70, (2025, 6, 21), 0),
        (70, (2025, 12, 21), 24),
    ],
)
def test_night_follows_latitude_and_season(latitude, day, night_h):
    assert mild(latitude).half_night_s(day_of(*day)) / 1800 == pytest.approx(night_h, abs=0.02)


def test_the_sun_is_highest_at_local_noon():
    chicago = mild(42, -90)
    midnight_utc = day_of(2025, 3, 21) * 86_400
    lux = [chicago.air(midnight_utc + 3600 * hour).daylight_lux for hour in range(24)]
    assert lux.index(max(lux)) == 18
    assert lux[6] == 0


def test_a_year_of_weather_keeps_its_dates_across_leap_years():
    climate = Climate(0, 0, [Hour(hour // 24, 50) for hour in range(8760)])
    for year in (1999, 2024, 2057):
        noon = datetime(year, 7, 1, 12, tzinfo=UTC).timestamp()
        assert climate.air(noon).ta_c == pytest.approx(181, abs=1.01)


@pytest.mark.parametrize(("latitude", "sign"), [(48, 1), (-35, -1)])
def test_synthetic_july_is_summer_in_the_north_only(latitude, sign):
    weather = Climate.with_synthetic_weather(latitude).weather
    january, july = (fmean(hour.ta_c for hour in weather[at : at + 744]) for at in (0, 4344))
    assert sign * (july - january) > 8


@pytest.mark.parametrize("latitude", [0, 48, 66, 80, -80])
@pytest.mark.parametrize("by_day_pct", [None, 0, 100])
def test_spans_run_in_order_and_touch_where_power_stays_on(latitude, by_day_pct):
    start = day_of(2025, 1, 1) * 86_400 + 12_345
    spans = list(islice(Schedule(50, by_day_pct).spans(mild(latitude, 151), start), 1500))
    assert spans[0].start >= start
    assert all(span.start < span.end for span in spans)
    gaps_s = {after.start - before.end for before, after in pairwise(spans)}
    assert min(gaps_s) == 0
    assert (max(gaps_s) > 0) == (by_day_pct is None)
