"""The warning of a bad supply, from daily summaries as the rules store them."""

import pytest
from msgspec.structs import replace

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.rules import Day
from lumenwatch.store import daily_summaries, queues
from tests.support.gateways import POLE
from tests.support.reports import Lamp

WARNED = [("warning", "supply")]
GOOD = {"mains_v": 231.0, "nominal_mains_v": 230}
BAD = GOOD | {"bad_supply_s": 1800, "bad_supply_v": 268.2}


@pytest.fixture
def store(watch):
    """Stores the summary of the open day, or of one so many days later, and looks at the alerts."""
    watch.take("report", *Lamp().run(1))
    watch.look()
    (today,) = daily_summaries.load(watch.db, 1)

    def store(later=0, **figures):
        day = replace(today, **figures) if not later else Day(today.day + later, **figures)
        daily_summaries.save(watch.db, 1, [day])
        if later:
            watch.db.execute("UPDATE latest SET open_day = ?", (day.day,))
            queues.ALERTS.add(watch.db, [1])
        return watch.causes()

    return store


def test_half_an_hour_of_it_is_announced_on_the_same_day(watch, store):
    assert store(**BAD | {"bad_supply_s": 1799}) == []
    assert store(**BAD) == WARNED
    assert "not of the luminaire" in watch.look()[0]["sentence"]
    assert watch.db.execute("SELECT count(*) FROM announcement").fetchone()[0] == 1
    assert "Bad supply voltage" in watch.http.get("/alerts").text


@pytest.mark.parametrize(
    ("volts", "nominal_v", "said"),
    [
        (268.2, 230.0, "at 268 V, 17 % above its nominal 230 V."),
        (96, 120.0, "at 96 V, 20 % below its nominal 120 V."),
    ],
)
def test_it_gives_the_voltage_and_the_nominal(watch, store, volts, nominal_v, said):
    store(**BAD | {"bad_supply_v": volts, "nominal_mains_v": nominal_v})
    assert said in watch.look()[0]["sentence"]


def test_it_ends_when_a_measured_good_day_is_over(watch, store):
    store(**BAD)
    assert [store(1), store(2, **GOOD), store(3, **GOOD)] == [WARNED, WARNED, []]
    assert watch.get(POLE)["condition"] == "ok"


def test_a_supply_that_is_bad_every_evening_is_one_alert(watch, store):
    store(**BAD)
    for later in (1, 2, 3):
        assert [store(later, **GOOD), store(later, **BAD)] == [WARNED, WARNED]
    assert len(watch.look(state="all")) == 1


def test_a_night_that_stays_bad_does_not_keep_the_alert_job_busy(watch, store):
    store(**BAD)
    (today,) = daily_summaries.load(watch.db, 1)
    daily_summaries.save(watch.db, 1, [replace(today, bad_supply_s=3600)])
    assert watch.db.execute("SELECT count(*) FROM alert_due").fetchone()[0] == 0


def test_it_puts_no_work_in_the_plan(watch, store):
    store(**BAD)
    catch_up(watch.db)
    assert (watch.get(POLE)["condition"], watch.get(POLE)["limit_states"]) == ("warning", [])
    assert watch.get("plan")["zones"] == []
