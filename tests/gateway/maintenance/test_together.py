"""Replacing together or one by one, and luminaires that take part by their age alone."""

from datetime import UTC, date, timedelta

import numpy as np
import pytest

from lumenwatch.jobs import forecasts
from lumenwatch.maintenance import together
from lumenwatch.maintenance.together import Candidates
from lumenwatch.times import start_of
from tests.support import replacement_trials
from tests.support.days import TODAY
from tests.support.profiles import street_profile

PRICES = {"visit_cost": 200, "group_visit_cost": 30, "driver_cost": 50}
SERVICE = {"rated_life_h": 43_830, "hours_per_year": 4383}  # ten years


def add(desk, zone, count, age_years, **details):
    desk.post("types", **street_profile() | {"service": SERVICE})
    installed = age_years and str(TODAY - timedelta(365.25 * age_years))
    for number in range(count):
        values = {"zone": zone, "profile": "street-60w", "installed": installed} | details
        desk.http.patch(f"/api/v1/luminaires/town/{zone}-{number}?confirm=true", json=values)


def sure_to_fail(count, years, warranty_years=-1):
    """Each in the quarter that ends so many years ahead. Its successor lasts for ever."""
    failed, each = np.tile(np.arange(41) >= 4 * years, (count, 1)).astype(float), np.ones(count)
    names = np.arange(count).astype(str), np.full(count, "driver")
    return Candidates(
        *names, 50 * each, warranty_years * each, 0 * each, each > 0, failed, 0 * failed
    )


@pytest.mark.parametrize(
    ("zone", "advice", "one_by_one_cost", "together_cost"),
    [
        (sure_to_fail(10, 3), "together", 10 * 250, 200 + 9 * 30 + 10 * 50),
        (sure_to_fail(10, 3, warranty_years=4), "together", 10 * 200, 200 + 9 * 30 + 10 * 50),
        (sure_to_fail(10, 11), "one_by_one", 0, 200 + 9 * 30 + 10 * 50),
    ],
)
def test_where_all_is_certain_the_costs_are_those_by_hand(
    zone, advice, one_by_one_cost, together_cost
):
    place = {"site": "town", "zone": None, "currency": "", "left_out": 0}
    found = together._Choice(zone, 200, 30).advice(TODAY, place)
    assert (found.advice, found.one_by_one_cost, found.together_cost) == (
        advice,
        one_by_one_cost,
        together_cost,
    )
    assert found.sure_pct == 99 and found.saving_range == (found.saving, found.saving)


def test_a_part_that_fails_every_three_years_is_renewed_three_times_in_ten():
    assert together._renewals((np.arange(41) >= 12)[None].astype(float))[
        0, [11, 12, 24, 40]
    ].tolist() == [0, 1, 2, 3]


def test_old_luminaires_go_together_and_young_or_covered_ones_do_not(desk, ask):
    add(desk, "old", 12, age_years=9)
    add(desk, "young", 12, age_years=0.2, profile="street-60w")
    add(desk, "covered", 12, age_years=9, warranty_until="2040-01-01")
    add(desk, "old", 2, age_years=None)
    assert ask("plan/together")["total"] == 0  # without prices
    desk.http.patch(
        "/api/v1/sites/town", json=PRICES | {"driver_cost": 100, "group_visit_cost": 10}
    )
    zones = {each["zone"]: each for each in ask("plan/together")["items"]}
    old = zones["old"]
    assert (old["advice"], old["luminaires"], old["unmonitored"], old["left_out"]) == (
        "together",
        10,
        10,
        2,
    )
    assert (
        date.fromisoformat(old["when"]) < TODAY + timedelta(2 * 365) and 50 < old["sure_pct"] < 99
    )
    assert zones["young"]["advice"] == zones["covered"]["advice"] == "one_by_one"
    assert ask("plan/together", zone="old")["items"] == [old]
    assert "take part by age and type alone" in desk.http.get("/plan").text


def test_a_long_plan_lists_unmonitored_luminaires_by_their_age_and_says_so(desk, ask):
    add(desk, "a", 1, age_years=2)
    add(desk, "b", 1, age_years=None)
    assert ask("plan")["total"] == 0
    (zone,) = ask("plan", horizon_days=3650)["zones"]
    (task,) = zone["items"]
    # Hardly any fail in two years of ten, so it is due at about its rated life.
    assert abs((date.fromisoformat(task["due"]) - TODAY).days - 8 * 365) < 60
    assert (task["by_age"], task["basis"], task["action"]) == (True, "data_sheet", "replace_driver")
    assert "Not monitored" in desk.http.get("/plan?horizon_days=3650").text


def test_an_older_luminaire_is_never_due_later(desk, ask):
    for age_years in (5, 10, 15, 25, 35):
        add(desk, f"z{age_years}", 1, age_years)
    zones = ask("plan", horizon_days=3650)["zones"]
    due = {int(zone["zone"][1:]): zone["items"][0]["due"] for zone in zones}
    assert due[5] > due[10] >= due[15] >= due[25] >= due[35]


def test_a_few_failures_do_not_hide_wear_and_an_unknown_age_is_left_out(desk, ask):
    add(desk, "old", 12, age_years=9)
    add(desk, "young", 12, age_years=1)
    add(desk, "young", 1, age_years=None)
    for node in ("old-1", "old-2", "old-3"):
        desk.post(f"luminaires/town/{node}/service", action="report_failure", time="2025-05-01")
    desk.http.patch("/api/v1/sites/town", json=PRICES)
    old, young = ask("plan/together")["items"]
    assert (old["advice"], young["left_out"]) == ("together", 1)


def test_one_that_outlives_its_date_gets_a_later_one(desk, ask):
    add(desk, "a", 1, age_years=2)
    ask("plan")
    later = start_of(TODAY + timedelta(9 * 365), UTC)
    forecasts.queue_aged(desk.db, later)
    forecasts.catch_up(desk.db, later)
    (due,) = desk.db.execute("SELECT due FROM visit").fetchone()
    assert date.fromisoformat(due) > TODAY + timedelta(10 * 365)


def test_over_200_fleets_the_advice_costs_less_than_either_fixed_way(desk):
    """The benchmark gives the margin, with half of the fleets monitored. That takes minutes."""
    costs, _ = replacement_trials.costs(desk.db, range(3000, 3200), monitored_share=0.03)
    advised, one_by_one, at_the_rated_life, _ = costs.mean(axis=0)
    assert advised < min(one_by_one, at_the_rated_life)


def test_mistaken_prices_and_costs_are_queried(desk):
    add(desk, "a", 1, age_years=2)
    assert desk.http.patch("/api/v1/sites/town", json=PRICES | {"visit_cost": 9}).status_code == 422
    desk.http.patch("/api/v1/sites/town", json=PRICES)
    work = {"action": "clean", "work_order": 4411}
    assert desk.post("luminaires/town/a-0/service", **work, cost=2_950_000).json()["unlikely"]
    assert desk.post("luminaires/town/a-0/service", **work, cost=295).json()["work_order"] == "4411"
