from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from lumenwatch.files import Column, units
from lumenwatch.files.options import DateOrder
from tests.support.servers import public_data
from tests.support.tables import read, refusal, saved

TIME = [Column("time", ("hours",), "time", units.SECONDS, required=True)]


def column(tmp_path, cells, header="time"):
    return saved(tmp_path / "t.csv", f"{header},x\n" + "".join(f"{cell},1\n" for cell in cells))


def times(path, **options):
    return [row["time"] for row in read(path, TIME, **options)[0]]


def unix(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


def steps(values):
    return {after - before for before, after in pairwise(values)}


def test_day_or_month_first_is_asked_and_then_settled(tmp_path):
    path = column(tmp_path, ["01/02/2026 10:00", "01/02/2026 11:00"])
    assert refusal(path, TIME) == (
        f"{path}, line 2: column 'time': '01/02/2026 10:00' may be day first or month first; "
        "give --date-order dmy or --date-order mdy"
    )
    assert times(path, date_order=DateOrder.DMY)[0] == unix(2026, 2, 1, 10)
    assert times(path, date_order=DateOrder.MDY)[0] == unix(2026, 1, 2, 10)


def test_a_date_far_down_the_file_settles_the_order(tmp_path):
    path = column(tmp_path, ["01/02/2026"] * 3000 + ["13/02/2026"])
    assert times(path)[0] == unix(2026, 2, 1)


def test_a_clock_that_runs_on_through_midnight_settles_the_order(tmp_path):
    path = column(tmp_path, ["03/04/2026 22:00", "03/04/2026 23:00", "04/04/2026 00:00"])
    assert steps(times(path)) == {3600}


def test_dates_alone_may_be_daily_or_monthly(tmp_path):
    path = column(tmp_path, ["01/01/2026", "01/02/2026", "01/03/2026"])
    assert "--date-order" in refusal(path, TIME)


def test_a_column_that_mixes_orders_is_refused(tmp_path):
    path = column(tmp_path, ["13/02/2026", "02/14/2026"])
    assert "line 3: column 'time': '02/14/2026' is not a date in the col" in refusal(path, TIME)


@pytest.mark.parametrize("step_min", [10, 60])
@pytest.mark.parametrize("direction", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", (3, 28)),
        ("Europe/Berlin", (10, 24)),
        ("America/Chicago", (3, 7)),
        ("America/Chicago", (10, 31)),
    ],
)
def test_daylight_saving_neither_adds_nor_loses_an_hour(
    tmp_path, zone, day, is_named, direction, step_min
):
    start = datetime(2026, *day, tzinfo=UTC)
    moments = [start + timedelta(minutes=m) for m in range(0, 2880, step_min)][::direction]
    path = column(tmp_path, [f"{m.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}" for m in moments])
    if is_named:
        assert times(path, timezone=zone) == [moment.timestamp() for moment in moments]
    else:
        assert steps(times(path)) == {direction * step_min * 60}
        assert "daylight-saving" in read(path, TIME)[1][0]


def test_an_hour_missing_on_an_ordinary_night_stays_missing(tmp_path):
    cells = [f"2026-06-07 {clock}" for clock in ("01:40", "01:50", "03:00", "03:10")]
    assert steps(times(column(tmp_path, cells))) == {600, 4200}


def test_a_time_that_the_named_zone_skipped_is_refused(tmp_path):
    path = column(tmp_path, ["2026-03-29 02:30"])
    assert "is --timezone right?" in refusal(path, TIME, timezone="Europe/Berlin")
    assert "is not a time zone" in refusal(path, TIME, timezone="Europe/Atlantis")


def test_a_typical_year_runs_on_though_its_years_differ(tmp_path):
    cells = ["01/31/1986,23:00", "01/31/1986,24:00", "02/01/1977,01:00", "02/01/1977,02:00"]
    assert steps(times(column(tmp_path, cells, "date,time"))) == {3600}


def test_the_chicago_typical_year_is_8760_hours_in_a_row():
    found = times(public_data("weather/chicago_il_tmy3.csv"))
    assert (len(found), steps(found)) == (8760, {3600})


@pytest.mark.parametrize(
    ("header", "cells", "expected_s"),
    [
        ("time", ["0", "600"], [0, 600]),
        ("time (min)", ["0", "1.5"], [0, 90]),
        ("time_h", ["20000", "30000"], [72e6, 108e6]),
        ("Hours", ["0", "1000"], [0, 3.6e6]),
        ("time", ["0:00:10", "25:00:00"], [10, 90_000]),
        ("time", ["18:00", "18:30"], [64_800, 66_600]),
        ("time", ["23:00", "23:30", "00:00", "00:30"], [82_800, 84_600, 86_400, 88_200]),
        ("time", ["23:59:50", "00:00:00.5"], [86_390, 86_400.5]),
        ("time", ["00:30", "00:00", "23:30"], [1800, 0, -1800]),
        ("time", ["04:00", "05:00", "21:00", "22:00"], [14_400, 18_000, 75_600, 79_200]),
        ("time", ["11:30 PM", "12:30 AM"], [84_600, 88_200]),
    ],
)
def test_times_with_no_date_count_on(tmp_path, header, cells, expected_s):
    assert times(column(tmp_path, cells, header)) == expected_s


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("2026-02-30 10:00", "is not a date in the calendar"),
        ("2026-02-03 25:00", "is not a date and time"),
        ("0026-02-03", "is not between the years 1900 and 2200"),
        ("soon", "is not a date and time"),
    ],
)
def test_an_impossible_time_names_its_line(tmp_path, cell, cause):
    path = column(tmp_path, ["2026-02-01", cell])
    assert refusal(path, TIME) == f"{path}, line 3: column 'time': {cell!r} {cause}"


@pytest.mark.parametrize("cell", ["600", "18:30:00"])
def test_a_bare_number_or_clock_among_dates_is_refused(tmp_path, cell):
    path = column(tmp_path, ["2026-02-01 18:00", "2026-02-01 18:10", cell])
    assert f"line 4: column 'time': {cell!r} " in refusal(path, TIME)


@pytest.mark.parametrize("cell", ["0", "17699"])
def test_an_unset_or_cut_unix_time_is_refused(tmp_path, cell):
    path = column(tmp_path, ["1769900400", "1769901000", cell])
    assert f"line 4: column 'time': {cell!r} is not a date and time" in refusal(path, TIME)
