"""Burning by day. The hours of sunset and sunrise are an almanac's, rounded, in UTC."""

from datetime import UTC, datetime

import pytest

from lumenwatch.store import imports, luminaires
from tests.support.reports import Lamp

BERLIN, SYDNEY, TROMSO = (52.5, 13.4), (-33.9, 151.2), (69.6, 19.0)
ALWAYS = range(24)


def night(dusk, dawn):
    return [hour % 24 for hour in range(dusk, dawn + 24 * (dawn < dusk))]


class Street:
    def __init__(self, watch, position, month, day):
        self.watch = watch
        self.lamp = Lamp(time=int(datetime(2025, month, day, tzinfo=UTC).timestamp()), step_s=1800)
        lat, lon = position
        imports.merge(watch.db, "depot", luminaires.Asset("pole-17", lat=lat, lon=lon))

    def days(self, count, lit_hours):
        """Whether it was warned of after any of them."""
        warned = False
        for _ in range(count):
            reports = []
            for hour in range(24):
                reports += self.lamp.run(1) if hour in lit_hours else self.lamp.switch_off(1) or []
            self.watch.take("report", *reports)
            warned |= ("warning", "daytime") in self.watch.causes()
        return warned


@pytest.mark.parametrize(
    ("position", "month", "usual"),
    [(BERLIN, 1, night(15, 7)), (BERLIN, 6, night(20, 3)), (SYDNEY, 1, night(9, 19))],
)
def test_a_street_lamp_that_stays_on_is_warned_of_until_it_is_mended(watch, position, month, usual):
    street = Street(watch, position, month, 5)
    assert not street.days(8, usual)
    assert street.days(4, ALWAYS)
    assert "24 h a day" in watch.look()[0]["sentence"]
    street.days(2, usual)
    assert watch.causes() == []


def test_the_warning_outlasts_the_memory_of_the_habit(watch):
    street = Street(watch, BERLIN, 3, 10)
    street.days(8, night(17, 5))
    street.days(26, ALWAYS)
    assert watch.causes() == [("warning", "daytime")]


@pytest.mark.parametrize(
    ("position", "month", "before", "after"),
    [
        pytest.param(BERLIN, 6, ALWAYS, ALWAYS, id="tunnel"),
        pytest.param(BERLIN, 6, range(6, 14), ALWAYS, id="office left on, as long as the night"),
        pytest.param(BERLIN, 3, range(6, 18), ALWAYS, id="shop that stops closing"),
        pytest.param(TROMSO, 11, night(13, 8), ALWAYS, id="polar winter"),
        pytest.param((None, None), 1, night(15, 7), ALWAYS, id="no position"),
    ],
)
def test_what_is_no_dusk_to_dawn_lamp_or_has_no_day(watch, position, month, before, after):
    street = Street(watch, position, month, 8)
    assert not (street.days(8, before) or street.days(5, after))


def test_a_day_on_which_the_crew_switches_the_lamps_on(watch):
    street, usual = Street(watch, BERLIN, 1, 5), night(15, 7)
    assert not (street.days(8, usual) or street.days(1, ALWAYS) or street.days(3, usual))
