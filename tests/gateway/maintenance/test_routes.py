from datetime import datetime
from types import SimpleNamespace

import pytest

from lumenwatch.jobs import forecasts
from lumenwatch.maintenance.edits import WorkDone
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import imports, luminaires
from lumenwatch.web import dependencies
from tests.support.days import TODAY, drying, fading, store, summaries

FLEET_ROUTES = ("plan", "reliability", "reliability/hot-luminaires", "reliability/fast-batches")
OWN_ROUTES = ("", "/forecast", "/dossier")
ODD = ("-1", "1e3", "nan", "9" * 400, "\0", "' OR 1 --", "%", "é" * 201)


def test_an_empty_gateway_has_nothing_to_list(desk, ask):
    assert [ask(route)["total"] for route in FLEET_ROUTES] == [0] * 4
    assert desk.http.get("/api/v1/plan.csv").text.count("\n") == 1
    assert [ask(f"luminaires/no/such{route}") for route in OWN_ROUTES] == [None] * 3


@pytest.mark.parametrize("route", [*FLEET_ROUTES, "plan.csv"])
def test_odd_query_values_are_refused_or_match_nothing(desk, ask, route):
    store(desk.db, "a", STREET, summaries(3))
    ask("plan")
    for parameter in desk.http.app.openapi()["paths"][f"/api/v1/{route}"]["get"]["parameters"]:
        name = parameter["name"]
        for value in ODD:
            response = desk.http.get(f"/api/v1/{route}", params={name: value})
            if name in ("site", "zone", "profile", "batch") and len(value) <= 200:
                assert response.status_code == 200
                assert route == "plan.csv" or response.json()["total"] == 0
            else:
                assert (response.status_code, name in response.json()["detail"]) == (422, True)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31"])
def test_dates_and_hours_at_their_limits_break_no_route(desk, ask, day):
    store(desk.db, "node", STREET, summaries(20), installed=day)
    store(desk.db, "covered", STREET, summaries(20), warranty_until=day)
    store(desk.db, "runaway", STREET, summaries(20, 1e12, lit_h=1e8))
    # The API now refuses these, but the first release may have stored them.
    imports.merge(desk.db, "depot", luminaires.Asset("none", installed=day))
    noon = int(datetime.fromisoformat(f"{TODAY}T12:00Z").timestamp())
    for node, hours in (("node", 0), ("instant", 1e-300), ("ancient", 1e6), ("twin", 1e6)):
        work = WorkDone("report_failure", noon, "ada", operating_h=hours)
        work.record(desk.db, luminaires.find_or_add(desk.db, "depot", node), noon)
        desk.run_due_work()
    assert all(ask(route) for route in FLEET_ROUTES)
    assert ask("reliability", by="fleet")["items"][0]["luminaires"] == 7
    for node in ("node", "covered", "none", "ancient", "runaway"):
        assert all(ask(f"luminaires/depot/{node}{route}") for route in OWN_ROUTES)


def test_the_full_forecast_explains_itself(desk, ask):
    days = summaries(900, 24_000, pulsation_rise_pp=drying(12_000), flux_pct=fading(50_000))
    store(desk.db, "a", STREET, days)
    found = ask("luminaires/depot/a/forecast")
    assert (found["as_of"], found["limiting"]) == ("2025-06-01", "capacitor")
    assert found["explanations"]["system"].endswith("from this luminaire's measured trend")
    assert found["speeds"]["capacitor"] == pytest.approx(2, rel=0.03)
    assert found["bands"].keys() == {"capacitor", "pulsation", "flux"}
    assert found["usage"]["hours_per_year"] == 4383


def test_a_request_waits_for_the_entry_that_was_made_just_before_it(desk, enter, monkeypatch):
    enter("lamp", "report_failure", operating_h=4000)
    worker = SimpleNamespace(monotonic=lambda: 0, sleep=lambda _: forecasts.step(desk.db))
    monkeypatch.setattr(dependencies, "time", worker)
    assert desk.get("reliability")["items"][0]["mttf"]["total_time_h"] == 4000
