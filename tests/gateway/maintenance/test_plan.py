import csv
from datetime import date, timedelta

import pytest

from lumenwatch.maintenance.plan import Planner, warranty_status, work_for
from lumenwatch.sim.profiles import STREET
from tests.support.days import DAY_H, TODAY, drying, fading, store, summaries
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp


def wearing_out(days_left, **more):
    life_h = (900 + days_left) * DAY_H
    return summaries(900, life_h, pulsation_rise_pp=drying(life_h), **more)


def tasks(plan):
    return {task["node"]: task for zone in plan["zones"] for task in zone["items"]}


@pytest.fixture
def town(desk, enter):
    for node, zone, days_left in (
        ("later", "north", 120),
        ("soon", "south", 40),
        ("next-year", "south", 300),
        ("dark", "north", 900),
        ("gone", "south", 20),
    ):
        store(desk.db, node, STREET, wearing_out(days_left), zone=zone, warranty_until="2025-08-15")
    enter("dark", "report_failure", TODAY - timedelta(3))
    enter("gone", "retire")


def test_failures_come_first_and_bring_their_neighbours_along(town, ask):
    plan = ask("plan")
    assert [(z["zone"], z["failed"], z["due"]) for z in plan["zones"]] == [
        ("north", 1, 1),
        ("south", 0, 1),
    ]
    listed = tasks(plan)
    assert [(n, t["status"], t["action"], t["warranty"]) for n, t in listed.items()] == [
        ("dark", "failed", "inspect", "covered"),
        ("later", "due", "replace_driver", "ends_first"),
        ("soon", "due", "replace_driver", "covered"),
    ]
    soon = listed["soon"]
    assert soon["earliest"] < str(TODAY + timedelta(40)) < soon["latest"]
    assert (soon["cause"], soon["basis"], soon["chance_pct"]) == ("capacitor", "measured", 100)


def test_the_horizon_the_zone_and_the_page_choose_what_is_listed(town, ask):
    assert list(tasks(ask("plan", horizon_days=0))) == ["dark"]
    assert list(tasks(ask("plan", horizon_days=365, zone="south"))) == ["soon", "next-year"]
    assert ask("plan", site="elsewhere")["total"] == 0
    second = ask("plan", offset=1, limit=1)
    assert (list(tasks(second)), second["total"], second["zones"][0]["failed"]) == (["later"], 3, 1)


def test_a_dark_lamp_outranks_an_older_flickering_one(desk, ask, enter):
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    desk.take("report", *lamp.night(), *lamp.night(pulsation_pct=26))
    enter("dark", "report_failure")
    assert list(tasks(ask("plan"))) == ["dark", "pole-17"]

    enter("pole-17", "replace_driver")
    before_the_job = Planner(desk.db, TODAY).page()
    assert (before_the_job.total, before_the_job.awaiting_forecast) == (1, 1)
    assert list(tasks(ask("plan"))) == ["dark"]
    assert ask(POLE)["forecast"]["capacitor"]["p50_h"] > 50_000


def test_one_visit_replaces_both_parts_when_both_are_due(desk, ask):
    store(desk.db, "both", STREET, wearing_out(60, flux_pct=fading(1000 * DAY_H)))
    assert tasks(ask("plan"))["both"]["action"] == "replace_driver_and_module"


def test_a_hot_luminaire_shows_what_dimming_would_add(desk, ask):
    store(desk.db, "hot", STREET, wearing_out(100, tc_c=75, ta_c=25))
    assert tasks(ask("plan"))["hot"]["dimming"]["added_h"] == pytest.approx(100 * DAY_H, rel=0.15)


@pytest.mark.parametrize(
    ("maintainability", "for_driver", "for_module"),
    [
        (1, "replace_driver", "replace_module"),
        (2, "replace_luminaire", "replace_module"),
        (3, "replace_driver", "replace_luminaire"),
        (4, "factory_repair", "factory_repair"),
        (5, "replace_luminaire", "replace_luminaire"),
    ],
)
def test_the_action_is_one_that_the_stos_type_allows(maintainability, for_driver, for_module):
    assert work_for({"driver"}, maintainability) == for_driver
    assert work_for({"module"}, maintainability) == for_module


def test_the_date_of_the_failure_decides_the_warranty():
    last, after = date(2025, 3, 1), date(2025, 3, 2)
    assert warranty_status(last, last, TODAY) == "covered"
    assert warranty_status(last, after, last) == "ends_first"
    assert warranty_status(last, after, TODAY) == "expired"
    assert warranty_status(None, last, TODAY) == "unknown"


def test_the_csv_is_the_whole_plan_and_holds_no_formula(desk, town, ask):
    inventory = {"name": '=1+1, "Süd"', "zone": "@north", "lon": -3.5}
    desk.http.patch("/api/v1/luminaires/depot/dark", json=inventory).raise_for_status()
    listed = tasks(ask("plan"))
    response = desk.http.get("/api/v1/plan.csv")
    assert response.headers["content-disposition"].endswith('"plan-2025-06-01.csv"')
    rows = list(csv.DictReader(response.content.decode("utf-8-sig").splitlines()))
    assert [(row["node"], row["due"]) for row in rows] == [(n, t["due"]) for n, t in listed.items()]
    assert [rows[0][key] for key in ("rank", *inventory)] == [
        "1",
        '\'=1+1, "Süd"',
        "'@north",
        "-3.5",
    ]
