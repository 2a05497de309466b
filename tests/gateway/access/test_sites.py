"""Users and tokens that are confined to sites, on every route and page that the application has.

Two gateways have the same town, and one of them also has a hospital. Whoever is confined to the
town must get the same answers from both.
"""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from fastapi import routing
from typer.testing import CliRunner

import lumenwatch.web
from lumenwatch.cli import app
from lumenwatch.errors import NotFoundError
from lumenwatch.jobs import forecasts
from lumenwatch.maintenance import survey
from lumenwatch.profile import Profile
from lumenwatch.store import luminaires, map_cells, node_keys, releases, scope, site_tables
from lumenwatch.web.dependencies import today
from tests.support.alerting import Watch
from tests.support.days import TODAY, drying, store, summaries
from tests.support.gateways import PASSWORD, add_user, bearer, info
from tests.support.profiles import street_profile
from tests.support.reports import Lamp

# Whatever is the hospital's own has its name in it.
SECRET = "hospital"


def settings(*sites):
    return {
        "source": [{"kind": "json", "site": x, "topic": f"{x}/{{device}}"} for x in sites],
        "notify": [{"name": x, "url": "json://127.0.0.1:9/", "sites": [x]} for x in sites],
        "webhook": [{"name": x, "url": "http://127.0.0.1:9/", "sites": [x]} for x in sites],
    }


def fill(desk, site):
    """Some of everything. Returns what stands for each parameter of a route."""
    own = street_profile() | {"name": f"{site}-type"}
    for number, profile in enumerate([own, own, street_profile()]):
        name, lamp = {"site": site, "node": f"{site}-{number}"}, Lamp()
        node_keys.make(desk.db, luminaires.find_or_add(desk.db, *name.values()), 0)
        desk.take("info", info(profile=profile, release="old", updates={"board": "esp32"}), **name)
        reports = lamp.run(3, **({"tc_c": 95.0} if number == 0 else {}))
        desk.take("report", *reports[:5], *reports[7:], reports[-1], b"{", **name)
        details = {x: f"{site} {x}" for x in ("name", "zone", "circuit", "batch")}
        details |= {"lat": 52 + number / 1000 + len(site) / 100, "lon": 13}
        desk.http.patch(f"/api/v1/luminaires/{site}/{name['node']}", json=details)
    worn = summaries(300, pulsation_rise_pp=drying(4200), tc_c=60)
    store(desk.db, f"{site}-worn", Profile(**own), worn, site, zone=f"{site} zone")
    for payload in (b'{"power_w": 50}', b"{"):
        desk.pipeline.store_batch([(f"{site}/{site}-plug", payload)], desk.now)
    node, route = f"{site}-0", f"luminaires/{site}/{site}-0"

    def made(route, **body):
        return desk.post(route, **body).raise_for_status().json()["id"]

    names = {
        "site": site,
        "node": node,
        "name": site,
        "entry_id": made(f"{route}/service", action="clean", note=site, time="2025-01-01T19:00Z"),
        "window_id": made("windows", site=site, starts="2100-01-01", ends="2100-02-01", note=site),
        "change_id": made("service", luminaires=[f"{site}/{site}-1"], action="report_failure"),
        "rollout_id": made("rollouts", release="new", site=site),
        "alert_id": desk.look(site=site)[0]["id"],
    }
    prices = {"title": site, "visit_cost": 200, "group_visit_cost": 20, "driver_cost": 50}
    desk.http.patch(f"/api/v1/sites/{site}", json=prices).raise_for_status()
    change = {"values": {"driver": {"power_w": 61}}}
    desk.http.patch(f"/api/v1/type?name={site}-type", json=change).raise_for_status()
    desk.look()
    while forecasts.step(
        desk.db, desk.now
    ):  # without the pooling job, which may learn across sites
        pass
    return names


def changes(names):
    """For each route that changes something: a query, and a body."""
    site, one = names["site"], f"{names['site']}/{names['node']}"
    network = {"network": {"time_server": "ntp.example"}}
    return {
        "PATCH /luminaires/{site}/{node}": {"name": "renamed", "profile": f"{site}-type"},
        "POST /luminaires/{site}/{node}/service": {"action": "replace_luminaire"},
        "POST /luminaires/{site}/{node}/service/{entry_id}/undo": {},
        "POST /luminaires/{site}/{node}/commands": network,
        "DELETE /luminaires/{site}/{node}/new-driver": {},
        "POST /sites/{site}/commands": network,
        "PATCH /sites/{site}": {"title": "renamed"},
        "POST /alerts/{alert_id}/acknowledge": {},
        "POST /alerts/{alert_id}/shelve": {"until": "2100-01-01"},
        "POST /alerts/{alert_id}/close": {},
        "POST /alerts/acknowledge": {"alerts": [names["alert_id"]]},
        "POST /windows": {"site": site, "ends": "2100-01-01"},
        "POST /windows/{window_id}/end": {},
        "POST /notify/{name}/test": {},
        "POST /service": {"luminaires": [one], "action": "clean"},
        "PATCH /luminaires": {"luminaires": [one], "zone": "elsewhere"},
        "POST /bulk-changes/{change_id}/undo": {},
        f"PATCH /type?name={site}-type": {"values": {"driver": {"power_w": 62}}},
        "POST /devices/tie": {"site": site, "device": f"{site}-plug", "node": "new"},
        "POST /rollouts/{rollout_id}/pause": {},
        "POST /rollouts/{rollout_id}/resume": {},
        "POST /rollouts/{rollout_id}/revert": {},
        "POST /rollouts": {"release": "new", "site": site},
        "DELETE /luminaires/{site}/{node}": {},
    }


NAME_NO_SITE = {"POST /types", "DELETE /simulated-luminaires", "POST /sign-in", "POST /sign-out"}


class Gateways:
    def __init__(self, folder):
        self.alone = Watch(folder / "alone", **settings("town"))
        releases.add(self.alone.db, {"release": "new", "board": "esp32"}, b"code", "9.9", 0)
        self.town = fill(self.alone, "town")
        self.admin = bearer(self.alone.db, "admin")
        self.viewer = bearer(self.alone.db, "mayor", "viewer", ["town"])
        self.operator = bearer(self.alone.db, "depot", "operator", ["town"])
        self.both = self._copy(self.alone, folder / "both")
        self.both.http.headers.update(self.admin)
        self.hospital = fill(self.both, SECRET)

    def _copy(self, desk, folder):
        desk.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        shutil.copytree(desk.settings.data, folder / "data")
        copy = Watch(folder, **settings("town", SECRET))
        copy.now = desk.now
        return copy

    def to_change(self, folder):
        return self._copy(self.both, folder)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    world = Gateways(tmp_path_factory.mktemp("sites"))
    for desk in (world.alone, world.both):
        desk.http.app.dependency_overrides[today] = lambda: TODAY
    return world


def routes(desk, *methods):
    return [
        (method, route.path)
        for route in routing.iter_route_contexts(desk.http.app.routes)
        for method in route.methods or ()
        if method in methods and not route.path.startswith("/static/")
    ]


def addresses(desk, names):
    """Each route that reads, with these names in its path, and with each filter that it takes."""
    site = names["site"]
    needed = f"name={site}-type&view=51,12,53,14&zoom=9&month=2025-01"
    filters = f"site={site}", f"q={site}", f"q={site[:2]}", f"zone={site} zone", "by=batch"
    filters += f"node={names['node']}&state=all", f"profile={site}-type", "sort=operating_h"
    for route in routing.iter_route_contexts(desk.http.app.routes):
        if "GET" in (route.methods or ()):
            taken = query_keys(getattr(route, "dependant", None))
            for each in ("", *(x for x in filters if x.partition("=")[0] in taken)):
                yield f"{route.path.format(**names)}?{needed}&{each}"


def query_keys(dependant):
    if dependant is None:
        return set()
    return {x.name for x in dependant.query_params}.union(*map(query_keys, dependant.dependencies))


def test_the_town_is_answered_as_if_there_were_no_hospital(world):
    own = list(addresses(world.both, world.town))
    assert len(own) > 100
    for who, asked in (
        (world.operator, own),
        (world.viewer, addresses(world.both, world.hospital)),
    ):
        for address in asked:
            alone, both = (x.http.get(address, headers=who) for x in (world.alone, world.both))
            assert (both.status_code, both.text) == (alone.status_code, alone.text), address
            assert SECRET in address or (both.is_success and SECRET not in both.text), address


def test_the_town_sees_all_that_is_its_own(world):
    """So hiding everything would not pass. Only the gateway's own figures are left out."""
    for _, path in routes(world.alone, "GET"):
        if path.startswith("/api/"):
            address = f"{path.format(**world.town)}?name=town-type"
            whole, own = (
                world.alone.http.get(address, headers=x) for x in (world.admin, world.viewer)
            )
            if path.endswith("/changes"):
                assert own.json()["total"] == whole.json()["total"] - 1 > 6  # but for the type's
            else:
                assert own.text == whole.text, address


def test_a_user_of_all_sites_would_have_seen_the_hospital(world):
    """On each list, so each has been put to the test."""
    lists = (
        "fleet luminaires alerts windows plan plan.csv set-aside changes devices sources rollouts"
    )
    pages = "", "types", "gateway", "crew", "reliability?by=site", "luminaires.csv", "updates"
    lists += " sites service plan/together"
    for address in (*(f"api/v1/{x}" for x in lists.split()), *pages):
        assert SECRET in world.both.http.get(f"/{address}", headers=world.admin).text, address


def test_a_crowded_map_and_a_large_fleets_figures_are_confined_too(world, tmp_path, monkeypatch):
    monkeypatch.setattr(map_cells, "_MOST_ONE_BY_ONE", 1)
    monkeypatch.setattr(survey, "LARGE_FLEET", 1)
    desk = world.to_change(tmp_path)
    two = bearer(desk.db, "two", "viewer", ["town", "port"])
    assert survey.is_due(desk.db, desk.now) and list(survey.renew(desk.db, desk.now))
    for who in (world.viewer, two):
        marks = desk.http.get("/map.json?view=51,12,53,14&zoom=5", headers=who).json()["marks"]
        assert sum(mark["luminaires"] for mark in marks) == 3
        answer = desk.http.get("/api/v1/reliability?by=site", headers=who)
        assert "Last-Modified" in answer.headers and answer.json()["total"] == 1


def rows_of(db, site):
    tables = [table.rows("main") for table in site_tables.find(db)]
    tables += [
        f"{x} WHERE instr(sites, :site)" for x in ("rollout", "bulk_change", "profile_change")
    ]
    return {x: db.execute(f"SELECT * FROM {x}", {"site": site}).fetchall() for x in tables}


def send(desk, who, request, body, names):
    method, path = request.split()
    return desk.http.request(method, "/api/v1" + path.format(**names), json=body, headers=who)


def test_no_change_reaches_the_hospital(world, tmp_path):
    desk = world.to_change(tmp_path)
    every = {
        f"{x} {path.removeprefix('/api/v1')}"
        for x, path in routes(desk, "POST", "PATCH", "DELETE", "PUT")
    }
    assert every == {request.partition("?")[0] for request in changes(world.town)} | NAME_NO_SITE
    desk.db.execute("UPDATE luminaire SET simulated = 1 WHERE node GLOB '*-2'")
    before = rows_of(desk.db, SECRET)
    for request, body in changes(world.hospital).items():
        answer, alone = (
            send(x, world.operator, request, body, world.hospital) for x in (desk, world.alone)
        )
        assert (answer.status_code, answer.text) == (alone.status_code, alone.text), request
        assert answer.status_code in (404, 422), request
    for request, body in changes(world.town).items():
        assert send(desk, world.viewer, request, body, world.town).status_code == 403, request
        answer = send(desk, world.operator, request, body, world.town)
        assert answer.is_success and SECRET not in answer.text, (request, answer.text)
    gone = desk.http.delete("/api/v1/simulated-luminaires", headers=world.operator)
    assert gone.json() == {"deleted": 1}
    assert rows_of(desk.db, SECRET) == before
    left = desk.http.get("/api/v1/luminaires?site=town", headers=world.admin).json()["items"]
    assert [each["node"] for each in left] == ["new", "town-1", "town-2", "town-worn"]
    assert desk.db.execute("PRAGMA foreign_key_check").fetchall() == []


def test_what_is_shared_is_seen_in_part_and_cannot_be_changed(world, tmp_path):
    desk = world.to_change(tmp_path)
    desk.http.headers.update(world.admin)
    both = ["town/town-2", f"{SECRET}/{SECRET}-2"]
    rollout = desk.post("rollouts", release="new", luminaires=both).json()["id"]
    desk.db.execute("UPDATE rollout SET state = 'halted', cause = ?", (f"{both[1]}: fell silent",))
    bulk = desk.post("service", luminaires=both, action="clean").json()["id"]
    desk.http.headers.update(world.operator)
    seen = desk.get(f"rollouts/{rollout}")
    assert (seen["scope"], seen["cause"], sum(seen["nodes"].values())) == ("several sites", None, 1)
    assert desk.get("type", name="street-60w")["luminaires"] == 1
    refused = [
        *(desk.post(f"rollouts/{rollout}/{verb}") for verb in ("pause", "resume", "revert")),
        desk.http.patch("/api/v1/type?name=street-60w", json={"values": {"led": None}}),
        desk.post("types", **street_profile() | {"name": "another"}),
    ]
    assert [each.status_code for each in refused] == [403] * 5
    assert desk.post(f"bulk-changes/{bulk}/undo").status_code == 404
    assert desk.post("service", luminaires=both, action="clean").status_code == 404
    assert len(desk.get("luminaires/town/town-2/service")) == 1
    assert SECRET not in desk.http.get("/gateway").text + json.dumps(desk.get("changes"))


def test_naming_anothers_type_or_site_reaches_neither(world, tmp_path):
    desk = world.to_change(tmp_path)
    ward = bearer(desk.db, "ward", sites=[SECRET])
    desk.http.headers.update(world.operator)
    desk.http.patch("/api/v1/luminaires/town/new", json={"profile": f"{SECRET}-type"})
    desk.http.request("DELETE", "/api/v1/simulated-luminaires", json={"site": SECRET})
    assert desk.get("changes")["items"][0]["what"].endswith("simulated-luminaires")
    assert desk.get("type", name=f"{SECRET}-type")["versions"] == [
        {"profile": None, "luminaires": 1}
    ]
    desk.http.headers.update(ward)
    change = {"values": {"driver": {"power_w": 63}}}
    assert desk.http.patch(f"/api/v1/type?name={SECRET}-type", json=change).is_success
    desk.run_due_work()
    assert desk.get("type", name=f"{SECRET}-type")["changes"][0]["reached"] == 3
    assert "depot" not in json.dumps(desk.get("changes"))


def test_a_repeated_key_does_not_fetch_another_sites_answer(world, tmp_path):
    desk, key = world.to_change(tmp_path), {"Idempotency-Key": "1"}
    path = f"/api/v1/luminaires/{SECRET}/{SECRET}-0/service"
    for who, status in ((world.admin, 201), (world.operator, 404)):
        assert (
            desk.http.post(path, json={"action": "clean"}, headers=who | key).status_code == status
        )


def test_a_query_that_takes_no_care_is_confined_even_so(world, tmp_path):
    desk = world.to_change(tmp_path)
    desk.db.execute("INSERT INTO report_count VALUES ('x', 1)")
    before = rows_of(desk.db, SECRET)
    with closing(scope.connect(desk.settings.data, ("town",))) as db:
        query = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view')"
        for (table,) in db.execute(query).fetchall():
            rows = db.execute(f"SELECT * FROM {table}").fetchall()
            assert SECRET not in repr(rows) or table == "profile", table  # which is read by its id
        db.execute("UPDATE service SET note = 'all'")
        db.execute("DELETE FROM report")
        for statement in (
            "UPDATE luminaire SET site = 'x'",
            "INSERT INTO user VALUES (1, 1, 1, 1, NULL)",
        ):
            with pytest.raises(NotFoundError):
                db.execute(statement)
        with pytest.raises(sqlite3.OperationalError, match="is a view"):
            db.execute("WITH one AS (SELECT 1) DELETE FROM service")
    assert rows_of(desk.db, SECRET) == before


def test_routes_get_their_connection_from_the_scope_alone():
    web = Path(lumenwatch.web.__file__).parent
    connecting = re.compile(r"(?<!gateway\.)\bconnect\(|open_store|unconfined|app\.state\.gateway")
    found = {
        x.relative_to(web).parts[0] for x in web.rglob("*.py") if connecting.search(x.read_text())
    }
    assert found == {"access", "dependencies.py", "app.py", "errors.py", "monitoring.py"}


def test_a_user_who_signs_in_is_confined(world, tmp_path):
    desk = world.to_change(tmp_path)
    add_user(desk.db, "clerk", "viewer", ["town"])
    desk.http.post("/sign-in", data={"name": "clerk", "password": PASSWORD})
    assert desk.get("fleet")["sites"] == {"town": 4}


def test_the_command_confines_a_token_and_renewing_keeps_its_sites(world, tmp_path):
    desk = world.to_change(tmp_path)

    def sites(*options):
        command = ["token", "add", "t", "--data", str(desk.settings.data), "--json", *options]
        token = json.loads(CliRunner().invoke(app, command).stdout)["token"]
        fleet = desk.http.get("/api/v1/fleet", headers={"Authorization": f"Bearer {token}"})
        return sorted(fleet.json()["sites"])

    assert sites("--site", "town") == sites("--renew") == ["town"]
    assert sites("--renew", "--site", SECRET, "--site", "port") == [SECRET]
    assert sites("--renew", "--all-sites") == [SECRET, "town"]
