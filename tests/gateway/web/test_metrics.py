"""`/metrics`, as Prometheus's own parser reads it."""

from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.web import dependencies
from lumenwatch.web.app import create_app
from tests.support.gateways import Desk, info
from tests.support.reports import Lamp


def scrape(http):
    response = http.get("/metrics").raise_for_status()
    assert response.headers["content-type"].startswith("text/plain; version=0.0.4")
    return {
        " ".join([sample.name.removeprefix("lumenwatch_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def test_the_figures_follow_what_has_happened(tmp_path):
    desk = Desk(tmp_path, influxdb={"url": "http://127.0.0.1"})  # no job runs at a desk
    lamp = Lamp(step_s=900)
    reports = lamp.night() + lamp.night(pulsation_pct=26)
    desk.take("info", info())
    desk.take("report", *reports, reports[0], b"{", lamp.run(1)[-1])
    AlertJob(desk.db, desk.settings.alerts).catch_up(desk.now)
    expected = {
        "ingest_up": 1,
        "luminaires limit_state": 1,
        "luminaires ok": 0,
        "limit_states pulsation": 1,
        "limit_states flux": 0,
        "alerts_raised limit_state": 1,
        "reports_stored_total": 97,
        "reports_duplicate_total": 1,
        "reports_missing": 3,
        "messages_set_aside_total malformed": 1,
        "export_waiting_reports": 97,
        "forecasts_waiting": 1,
        "last_report_timestamp_seconds": desk.now,
    }
    figures = scrape(desk.http)
    assert {name: figures[name] for name in expected} == expected


def test_more_luminaires_and_sites_add_no_series(desk):
    desk.take("report", Lamp().report())
    before = scrape(desk.http)
    for number in range(20):
        desk.take("report", Lamp().report(), site=f"site-{number}", node=f"node-{number}")
    after = scrape(desk.http)
    assert after.keys() == before.keys()
    assert after["luminaires ok"] == 21


def test_trouble_shows_without_its_words(desk):
    troubles = (lambda: {"ingest": "no broker"}), (lambda: {"influxdb": "it answers 401"})
    app = create_app(dependencies.Gateway(desk.settings, [], *troubles))
    figures = scrape(TestClient(app, base_url="http://127.0.0.1"))
    assert (figures["ingest_up"], figures["task_failing influxdb"]) == (0, 1)
