"""The dashboard's figures, without a browser."""

import csv
import re
from typing import get_args

import pytest

from lumenwatch.forecast.results import MECHANISMS
from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.maintenance.plan import Warranty, Work
from lumenwatch.rules import Action, Criterion
from lumenwatch.rules.checks import Status, checks
from lumenwatch.rules.daily_summary import Misreading
from lumenwatch.store.fleet import Condition
from lumenwatch.web.pages import labels
from lumenwatch.web.pages.plots import thinned
from lumenwatch_edge.readings import RANGES
from lumenwatch_edge.sensors import REASONS
from tests.support.charts import plots
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp

PAGES = ("/", f"/{POLE}", f"/{POLE}/dossier", "/alerts", "/plan", "/reliability", "/gateway")
PAGES += ("/crew", "/types", f"/{POLE}/commissioning")


def place(desk, positions):
    desk.db.execute("BEGIN")
    desk.db.executemany(
        "INSERT INTO luminaire (site, node, lat, lon, searched) VALUES ('depot', ?, ?, ?, ?)",
        [(f"n{n}", *position, f" depot n {n} ") for n, position in enumerate(positions)],
    )
    desk.db.execute("COMMIT")


@pytest.mark.parametrize(
    ("wording", "names"),
    [
        (labels.CONDITIONS, get_args(Condition)),
        (labels.CRITERIA, get_args(Criterion)),
        (labels.CHECKED, checks({}, [])),
        (labels.STATUSES, get_args(Status)),
        (labels.MECHANISMS, MECHANISMS),
        (labels.WORK, get_args(Work)),
        (labels.WARRANTY, get_args(Warranty)),
        (labels.ACTIONS, get_args(Action)),
        (labels.READINGS, RANGES),
        (labels.FAULTS | labels.PAUSES, (*REASONS, *get_args(Misreading))),
    ],
)
def test_every_name_has_plain_words(wording, names):
    assert set(wording) == set(names)


@pytest.mark.parametrize(
    ("has_profile", "hours", "action"),
    [
        (False, 0, None),
        (False, 0, "report_failure"),
        (False, 8, None),
        (True, 0.1, None),
        (True, 8, "report_failure"),
        (True, 8, "retire"),
    ],
)
def test_every_page_copes_with_the_little_that_may_be_known(desk, has_profile, hours, action):
    desk.http.patch(f"/api/v1/{POLE}", json={"lat": 90, "lon": 180}).raise_for_status()
    if has_profile:
        desk.take("info", info(), now=1)
    desk.take("report", *Lamp().run(hours, lux=None, faults={"lux": "a_newer_reason"}))
    if action:
        desk.post(f"{POLE}/service", action=action).raise_for_status()
    catch_up(desk.db)
    for page in PAGES:
        text = desk.http.get(page).raise_for_status().text
        assert not re.search(r"\bNone\b(?![ .] ?[a-zA])|\bnan\b", text), page


def test_charts_show_the_initial_value_the_limit_and_a_new_driver(desk):
    lamp = Lamp(step_s=1800)
    desk.take("info", info(), now=lamp.time)
    desk.take("report", *lamp.night())
    desk.take("report", *lamp.night(pulsation_pct=12.0), *lamp.night(pulsation_pct=12.0))
    worn_ppb = lamp.powered_s
    desk.post(f"{POLE}/service", action="replace_driver", time=lamp.time - 3600).raise_for_status()
    desk.take("report", *lamp.night(pulsation_pct=3.0), *lamp.night(pulsation_pct=3.0))

    drawn = plots(desk)
    pulsation, capacitor = drawn["Rise in pulsation"], drawn["Capacitor life used"]
    rules = [(rule["label"], rule["value"]) for rule in pulsation["rules"]]
    assert rules == [("When new: 3.0 %", 0), ("Limit: 20 points", 20)]
    assert max(rise for _, rise in pulsation["lines"][0]["points"]) == 12 - 5
    assert len(capacitor["events"]) == 1
    used_pct = capacitor["lines"][0]["points"][-1][1]
    assert used_pct == round((lamp.powered_s - worn_ppb) / 1e7, 2)
    assert capacitor["band"] and all(low <= high for _, low, high in capacitor["band"])


def test_a_dark_street_comes_before_the_neighbour_of_another(desk):
    for node, zone in (("dark", "A"), ("hot", "A"), ("also-dark", "B")):
        desk.http.patch(f"/api/v1/luminaires/depot/{node}", json={"zone": zone})
    desk.take("info", info(), now=1, node="hot")
    desk.take("report", *Lamp().run(3, tc_c=99.0), node="hot")
    for node in ("dark", "also-dark"):
        desk.post(f"luminaires/depot/{node}/service", action="report_failure").raise_for_status()
    text = desk.http.get("/").text
    assert "3 luminaires need a visit" in text
    assert re.findall(r'id="task-depot\.([^"]*)"', text) == ["dark", "also-dark", "hot"]


def test_thinning_keeps_the_newest_days_and_any_peak():
    days = [(day, 90.0 if day == 1234 else 50.0) for day in range(5000)]
    kept = thinned(days, max)
    assert len(kept) <= 180
    assert (1234, 90.0) in kept
    assert kept[-31:] == days[-31:]


def test_nodes_that_were_never_heard_are_counted(desk):
    desk.take("report", Lamp().report())
    assert "Nothing needs you today" in desk.http.get("/").text
    place(desk, [(48, 10)] * 3)
    text = desk.http.get("/").text
    assert "Nothing needs you today" not in text
    assert ">3</a> have never been heard from" in text


def test_the_export_is_the_whole_search_and_holds_no_formula(desk):
    place(desk, [(-33.9, 18.4)] * 1200)
    desk.http.patch("/api/v1/luminaires/depot/n7", json={"name": "=1+1"}).raise_for_status()
    text = desk.http.get("/luminaires.csv?sort=name&condition=&offset=25").content
    rows = list(csv.DictReader(text.decode("utf-8-sig").splitlines()))
    assert len(rows) == 1200
    assert (rows[0]["name"], rows[0]["lat"], rows[0]["operating_h"]) == ("'=1+1", "-33.9", "")


@pytest.mark.parametrize("query", ["area=1,2,3", "area=nan,0,1,1", "sort=id", "offset=-1"])
def test_a_bad_query_is_refused_by_name(desk, query):
    answer = desk.http.get(f"/?{query}", headers={"Accept": "text/html"})
    assert answer.status_code == 422
    assert query.partition("=")[0] in answer.text.partition("<main")[2]


def test_of_the_chart_package_only_the_library_is_served(desk):
    assert "uPlot" in desk.http.get("/static/uPlot.iife.js").text
    assert desk.http.get("/static/__init__.py").status_code == 404
