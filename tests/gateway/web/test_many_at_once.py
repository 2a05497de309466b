"""One change to many luminaires: all or none, and one undo."""

import pytest

from lumenwatch.jobs.alerts import AlertJob
from tests.support.gateways import info
from tests.support.reports import Lamp

NAMES = ["depot/a", "depot/b", "yard/a"]


@pytest.fixture
def desk(desk):
    """Each of the three has too much pulsation, and an alert."""
    for name in NAMES:
        lamp, (site, node) = Lamp(step_s=900), name.split("/")
        desk.take("info", info(), now=lamp.time, site=site, node=node)
        desk.take("report", *lamp.run(6), *lamp.run(2, pulsation_pct=31.0), site=site, node=node)
    AlertJob(desk.db, desk.settings.alerts).catch_up(desk.now)
    return desk


def each(desk, key):
    return [desk.get(f"luminaires/{name}")[key] for name in NAMES]


def undo(desk, answer):
    change = answer.raise_for_status().json()
    return desk.post(f"bulk-changes/{change['id']}/undo").raise_for_status().json()


def edit(desk, names, query="", **values):
    return desk.http.patch(f"/api/v1/luminaires{query}", json={"luminaires": names, **values})


def test_a_swap_of_many_drivers_and_its_undoing(desk):
    twice = [*NAMES[:2], NAMES[0]]
    answer = desk.post("service", luminaires=twice, action="replace_driver", note="Van 2")
    assert (answer.status_code, answer.json()["count"]) == (201, 2)
    assert each(desk, "condition") == ["ok", "ok", "limit_state"]
    assert each(desk, "capacitor_life_used_pct")[:2] == [0, 0]
    assert [entry["note"] for entry in desk.get("luminaires/depot/a/service")] == ["Van 2"]
    assert undo(desk, answer)["undone"]
    assert each(desk, "condition") == ["limit_state"] * 3


def test_both_parts_are_one_change(desk):
    parts = ["replace_driver", "replace_module"]
    undo(desk, desk.post("service", luminaires=NAMES, action=parts))
    entries = desk.get("luminaires/yard/a/service")
    assert [entry["action"] for entry in entries if entry["undone"]] == parts


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"luminaires": [*NAMES, "depot/nobody"]}, 404, "depot/nobody"),
        ({"luminaires": [*NAMES, "depot"]}, 422, "luminaires.3"),
        ({"luminaires": []}, 422, "luminaires"),
        ({"time": "2023-01-01T00:00Z"}, 422, "yard/a: the work on 2023-01-01 is before"),
        ({"action": ["no_fault_found", "clean"], "relearn": True}, 422, "relearn"),
    ],
)
def test_all_are_recorded_or_none(desk, change, status, cause):
    edit(desk, NAMES[2:], installed="2024-06-01").raise_for_status()
    answer = desk.post("service", **{"luminaires": NAMES, "action": "clean"} | change)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]
    assert [desk.get(f"luminaires/{name}/service") for name in NAMES] == [[], [], []]


def test_undoing_an_edit_leaves_what_was_edited_since(desk):
    edit(desk, NAMES[:1], zone="Old", batch="B1").raise_for_status()
    answer = edit(desk, NAMES, zone="New", batch=None)
    assert (each(desk, "zone"), each(desk, "batch")) == (["New"] * 3, [None] * 3)
    edit(desk, NAMES[1:2], zone="Later").raise_for_status()
    undo(desk, answer)
    assert (each(desk, "zone"), each(desk, "batch")) == (["Old", "Later", None], ["B1", None, None])
    edit(desk, NAMES, zone="New").raise_for_status()
    undo(desk, answer)
    assert each(desk, "zone") == ["New"] * 3


def test_an_edit_that_one_luminaire_cannot_take_changes_none(desk):
    edit(desk, NAMES[2:], installed="2024-06-01").raise_for_status()
    answer = edit(desk, NAMES, "?confirm=true", warranty_until="2024-01-01")
    assert answer.json()["detail"].startswith("yard/a: the warranty ends on 2024-01-01, before")
    assert each(desk, "warranty_until") == [None] * 3


def test_alerts_are_acknowledged_together_and_come_back_as_they_were(desk):
    def alerts():
        found = desk.get("alerts", state="all", severity="limit_state")["items"]
        return {f"{x['site']}/{x['node']}": x for x in found}

    shelved, closed, _ = (alerts()[name]["id"] for name in NAMES)
    desk.post(f"alerts/{shelved}/shelve", until="2099-01-01T00:00Z", note="Later")
    desk.post(f"alerts/{closed}/close")
    before = alerts()
    body = {"alerts": [shelved, closed], "luminaires": NAMES[2:], "note": "Mine"}
    answer = desk.post("alerts/acknowledge", **body)
    assert [alerts()[name]["state"] for name in NAMES] == ["shelved", "closed", "acknowledged"]
    assert answer.json()["count"] == 1
    assert alerts()["yard/a"]["note"] == "Mine"
    undo(desk, answer)
    assert alerts() == before


def test_a_change_is_undone_for_those_that_are_left(desk):
    answer = desk.post("service", luminaires=NAMES, action="repair")
    desk.http.delete("/api/v1/luminaires/depot/a").raise_for_status()
    undo(desk, answer)
    assert desk.get("fleet")["conditions"]["limit_state"] == 2
