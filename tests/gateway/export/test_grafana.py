"""The dashboard's queries, filled in as Grafana would, against InfluxDB 1.6."""

import json
import time

import pytest
import yaml

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.store import luminaires
from tests.support.gateways import info
from tests.support.reports import Lamp
from tests.support.servers import ROOT

FOLDER = ROOT / "deploy" / "grafana"
DASHBOARD = json.loads((FOLDER / "dashboards" / "lumenwatch.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
VARIABLES = {
    "$site": ".*",
    "$node": "worn",
    "$timeFilter": f"time > now() - {DASHBOARD['time']['from'].removeprefix('now-')}",
    "$__interval": "1h",
}


@pytest.fixture
def ask(desk, export):
    """Five luminaires: sound, worn, failed, silent, and one that failed and was retired."""
    start = int(time.time()) - 37 * 3600
    for node in ("sound", "worn", "failed", "silent", "retired"):
        lamp = Lamp(time=start, step_s=900)
        reports = lamp.night(mains_v=231.5) + lamp.night(
            pulsation_pct=26 if node in ("failed", "retired") else 5
        )
        for report in reports if node == "worn" else []:
            report["cap_used_ppb"] = 900_000_000 + 10 * report["lit_s"]
        desk.take("info", info(), node=node)
        desk.take("report", *reports, node=node)
    catch_up(desk.db)
    export.run()  # what follows must replace these states, not add to them
    for node, attention in (("worn", "warning"), ("silent", "silent")):
        luminaires.set_attention(desk.db, [luminaires.require(desk.db, "depot", node)], attention)
    desk.post("luminaires/depot/retired/service", action="retire").raise_for_status()
    catch_up(desk.db)
    export.run(after_s=60)

    def answer(query):
        for variable, value in VARIABLES.items():
            query = query.replace(variable, value)
        return export.query(query)

    return answer


def test_every_panel_and_variable_gets_the_right_data(ask):
    answers = {panel["title"]: ask(panel["targets"][0]["query"]) for panel in PANELS}
    for title, rows in answers.items():
        assert rows, title
        for column in rows[0]:
            assert any(row[column] is not None for row in rows), (title, column)

    counts = [answers[panel["title"]][0]["count"] for panel in PANELS if panel["type"] == "stat"]
    assert counts == [4, 1, 1, 1]
    assert [(x["node"], x["criteria"]) for x in answers["Limit states"]] == [
        ("failed", "pulsation")
    ]
    assert max(answers["Most capacitor life used"], key=lambda x: x["top"])["node"] == "worn"
    assert min(answers["Shortest remaining life"], key=lambda x: x["bottom"])["node"] == "worn"
    assert {row["Driver case"] for row in answers["Temperatures"]} == {50, None}
    assert {row["Supply"] for row in answers["Supply voltage"]} == {231.5, None}
    assert [len(ask(each["query"])) for each in DASHBOARD["templating"]["list"]] == [1, 5]


def test_the_panels_use_the_provisioned_data_source():
    provisioned = yaml.safe_load((FOLDER / "provisioning/datasources/lumenwatch.yaml").read_text())
    (source,) = provisioned["datasources"]
    for user in [*PANELS, *DASHBOARD["templating"]["list"]]:
        assert user["datasource"] == {"type": source["type"], "uid": source["uid"]}


def test_it_opens_on_a_range_that_influxdb_3_core_will_query():
    """That reads at most 432 files of 10 minutes each, and late reports make more files."""
    hours = int(DASHBOARD["time"]["from"].removeprefix("now-").removesuffix("h"))
    assert hours < 432 * 10 / 60
