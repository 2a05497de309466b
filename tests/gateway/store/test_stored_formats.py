"""The files in tests/formats were written by the first version. They are never to be made again."""

import gzip
import json

import pytest

from lumenwatch.jobs.forecasts import catch_up
from tests.support.gateways import PASSWORD, POLE, Desk, bearer
from tests.support.released import FORMATS, as_far_as_in, stored
from tests.support.reports import Lamp
from tests.support.servers import lumenwatch


@pytest.fixture
def restored(tmp_path):
    """A backup of format 1, which holds a database of format 1."""
    (tmp_path / "old").write_bytes(gzip.decompress((FORMATS / "backup-1.gz").read_bytes()))
    lumenwatch("restore", tmp_path / "old", "--data", tmp_path / "data").check_returncode()
    desk = Desk(tmp_path)
    desk.http.headers["Authorization"] = "Bearer sample"
    return desk


def test_the_first_database_answers_as_it_did(restored):
    restored.db.execute("DELETE FROM change WHERE what LIKE 'restore%'")
    for route, old in stored("backup-1.json").items():
        assert as_far_as_in(old, restored.http.get(f"/api/v1/{route}").json()) == old, route
    form = {"name": "night-shift", "password": PASSWORD}
    assert restored.http.post("/sign-in", data=form, follow_redirects=False).status_code == 303


def test_its_rules_and_forecasts_carry_on_from_their_stored_state(restored):
    lamp = Lamp()
    vars(lamp).update(stored("backup-1-node.json"))
    restored.take("report", *lamp.night(pf=0.84, lux=600), *lamp.night(pf=0.84, lux=600))
    catch_up(restored.db)
    pole = restored.get(POLE)
    assert [state["criterion"] for state in pole["limit_states"]] == ["power_factor", "flux"]
    assert (pole["operating_h"], pole["forecast"]["system"]["p50_h"]) == (12 * 12, 0)

    restored.post(f"{POLE}/service/1/undo")
    assert restored.get(POLE)["limit_states"][0]["criterion"] == "pulsation"


def test_the_first_agents_reports_are_stored_whole(desk):
    lines = (FORMATS / "journal-1.jsonl").read_bytes().splitlines()
    reports = [json.loads(line) for line in lines]
    desk.take("report", *lines, now=max(report["time"] or 0 for report in reports))
    kept = desk.get(f"{POLE}/reports")["items"][::-1]
    sent = [{key: value for key, value in each.items() if key != "time"} for each in reports]
    assert as_far_as_in(sent, kept) == sent


def test_its_token_keeps_all_sites_and_a_new_one_can_be_confined(restored):
    last = restored.get(POLE)["last_report"]
    report = restored.get("sites/depot/monthly-report", month=last[:7])
    assert report["energy"]["estimated_kwh"] >= 0.06 * report["lit_h"] > 0
    whole = restored.get("fleet")["reports_stored"], restored.get("set-aside")["total"]
    for site, seen in (("depot", whole), ("town", (0, 0))):
        restored.http.headers.update(bearer(restored.db, site, sites=[site]))
        assert (restored.get("fleet")["reports_stored"], restored.get("set-aside")["total"]) == seen
        assert bool(restored.get("changes")["total"]) == (site == "depot")
