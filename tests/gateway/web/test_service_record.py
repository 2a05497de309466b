"""Each second of power uses 1 ppb of the test lamp's capacitor, and 1 s of reduced time."""

import math
from datetime import UTC, datetime

import pytest

from lumenwatch.jobs.retention import RetentionJob
from tests.gateway.jobs.test_retention import sweep
from tests.support.gateways import POLE, Desk, info, outcome
from tests.support.reports import Lamp

NIGHT_PCT = 12 * 3600 / 1e7
WORN = {"pulsation_pct": 26, "lux": 600}


def record(desk, action, time, **rest):
    when = datetime.fromtimestamp(time, UTC).isoformat()
    response = desk.post(f"{POLE}/service", action=action, time=when, **rest)
    assert response.status_code == 201, response.text
    return response.json()


@pytest.fixture
def lamp(desk):
    """Has reached the limits of both driver and module, and is now switched off."""
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    desk.take("report", *lamp.night(), *lamp.night(**WORN))
    desk.take("status", b"offline")
    assert desk.get(POLE)["criteria"] == ["flux", "pulsation"]
    return lamp


def test_a_new_driver_restarts_the_capacitor_and_its_own_baselines_only(desk, lamp):
    entry = record(desk, "replace_driver", lamp.time - 3600, note="swollen", author="night crew")
    assert (entry["operating_h"], entry["author"], entry["note"]) == (24, "night crew", "swollen")
    offline = desk.get(POLE)
    assert (offline["capacitor_life_used_pct"], offline["criteria"]) == (0, ["flux"])
    (closed,) = offline["closed_limit_states"]
    assert (closed["criterion"], closed["closed_by"]) == ("pulsation", entry["id"])

    desk.take("report", *lamp.night(pulsation_pct=8, lux=600))
    desk.run_due_work()
    after = desk.get(POLE)
    assert after["capacitor_life_used_pct"] == pytest.approx(NIGHT_PCT)
    assert (after["operating_h"], after["lumen_maintenance_pct"]) == (36, 98.8)
    assert after["initial_values"]["100"] == offline["initial_values"]["100"] | {"pulsation_pct": 8}


def test_a_new_module_restarts_lumen_maintenance_only(desk, lamp):
    record(desk, "replace_module", lamp.time - 3600)
    desk.take("report", *lamp.night(pulsation_pct=26, lux=1200, lumen_pct=90))
    after = desk.get(POLE)
    assert after["criteria"] == ["pulsation"]
    assert after["capacitor_life_used_pct"] == pytest.approx(3 * NIGHT_PCT)
    twelve_hours = 98.799 * math.exp(-3.0959e-7 * 12)  # the STO's worked example
    assert after["lumen_maintenance_pct"] == pytest.approx(twelve_hours, abs=0.001)


def test_a_wiped_controller_restarts_nothing(desk, lamp):
    before = desk.get(POLE)
    record(desk, "replace_controller", lamp.time - 3600)
    desk.take("report", *Lamp("0b5e55ed", lamp.time, step_s=900).night(**WORN))
    after = desk.get(POLE)
    assert after["capacitor_life_used_pct"] == pytest.approx(3 * NIGHT_PCT)
    assert (after["operating_h"], after["reports_stored"]) == (36, 3 * 48)
    for kept in ("initial_values", "limit_states"):
        assert after[kept] == before[kept]


@pytest.mark.parametrize("raw_reports", ["kept", "removed"])
@pytest.mark.parametrize(
    "action", ["replace_driver", "replace_luminaire", "clean", "retire", "no_fault_found"]
)
def test_an_undone_entry_leaves_only_its_line_in_the_record(
    desk, lamp, tmp_path, action, raw_reports
):
    entry = record(desk, action, lamp.time - 3600)
    desk.take("report", *lamp.night(**WORN), *lamp.night(**WORN))
    if raw_reports == "removed":
        sweep(desk, RetentionJob(desk.db, 1))
        assert desk.get(f"{POLE}/reports")["total"] < 3 * 48
    assert desk.post(f"{POLE}/service/{entry['id']}/undo").json()["undone_by"] == "operator"

    untouched, twin = Desk(tmp_path / "untouched"), Lamp(step_s=900)
    untouched.take("info", info())
    untouched.take("report", *twin.night(), *(r for _ in range(3) for r in twin.night(**WORN)))
    untouched.run_due_work()
    aside = {"checks": None}  # without their reports, the nights since cannot be judged again
    assert outcome(desk)["luminaire"] | aside == outcome(untouched)["luminaire"] | aside
    if raw_reports == "kept":
        assert outcome(desk) == outcome(untouched)
    assert [line["action"] for line in desk.get(f"{POLE}/service")] == [action]


def test_work_recorded_days_later_counts_from_its_own_date(desk, lamp):
    swapped = lamp.time - 3600
    desk.take("report", *lamp.night(pulsation_pct=3, lux=600), *lamp.night(**WORN))
    record(desk, "replace_driver", swapped)
    after = desk.get(POLE)
    assert after["capacitor_life_used_pct"] == pytest.approx(2 * NIGHT_PCT)
    raised_again = after["limit_states"][-1]
    assert (raised_again["criterion"], raised_again["initial"]) == ("pulsation", 3)


def test_reports_from_before_the_work_may_come_after_it(desk, lamp):
    late = lamp.night(**WORN)
    record(desk, "replace_driver", lamp.time - 3600)
    desk.take("report", *late, *lamp.night(lux=600))
    desk.run_due_work(after_s=2)
    after = desk.get(POLE)
    assert after["capacitor_life_used_pct"] == pytest.approx(NIGHT_PCT)
    assert (after["criteria"], after["initial_values"]["100"]["pulsation_pct"]) == (["flux"], 5)


def test_cleaning_does_not_hide_a_worn_module(desk, lamp):
    record(desk, "clean", lamp.time - 3600)
    assert desk.get(POLE)["criteria"] == ["pulsation"]
    desk.take("report", *lamp.night(**WORN))
    assert desk.get(POLE)["criteria"] == ["pulsation", "flux"]


@pytest.mark.parametrize("relearn", [False, True])
def test_relearning_is_kept_with_its_entry_and_reaches_the_rules(desk, lamp, relearn):
    entry = record(desk, "no_fault_found", lamp.time - 3600, relearn=relearn)
    assert entry["relearn"] is desk.get(f"{POLE}/service")[0]["relearn"] is relearn
    assert [each["false_alarm"] for each in desk.get(POLE)["closed_limit_states"]] == [True, True]
    desk.take("report", *lamp.night(**WORN))
    assert desk.get(POLE)["criteria"] == ([] if relearn else ["flux", "pulsation"])


def test_a_luminaire_without_a_node_can_fail_and_be_retired(desk):
    desk.http.patch(f"/api/v1/{POLE}", json={"name": "Gate"})
    assert desk.get(POLE)["condition"] == "waiting"
    desk.post(f"{POLE}/service", action="report_failure", operating_h=3986)
    assert desk.get(POLE)["criteria"] == ["reported"]
    desk.post(f"{POLE}/service", action="retire")
    assert (desk.get(POLE)["condition"], desk.get(POLE)["limit_states"]) == ("retired", [])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"action": "polish"}, "action"),
        ({"action": "clean", "time": "2099-01-01"}, "in the future"),
        ({"action": "clean", "time": "1985-01-01"}, "before 1990"),
        ({"action": "clean", "time": "0001-01-01"}, "the year"),
        ({"action": "clean", "notes": "x"}, "notes"),
        (
            {"action": "repair", "relearn": True},
            "relearn: goes only with the action no_fault_found",
        ),
        ({"action": "clean", "note": "x" * 5000}, "4000"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(desk, lamp, body, cause):
    response = desk.post(f"{POLE}/service", **body)
    assert (response.status_code, desk.get(f"{POLE}/service")) == (422, [])
    assert cause in response.json()["detail"]
