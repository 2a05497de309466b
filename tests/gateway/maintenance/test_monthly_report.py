"""A scripted month, against a count by hand.

It is October 2025 in Berlin: from 22:00 UTC on 30 September to 23:00 UTC on 31 October, which is
745 hours, since the clocks go back. A night is from 18:00 to 06:00 UTC, so the month has 8 hours of
September's last night, 30 whole nights, and 5 hours of its own last: 373. Each lamp draws 60 W.
"""

import csv
import io
import json
from datetime import UTC, date, datetime

import pytest
from typer.testing import CliRunner

from lumenwatch.cli import app
from lumenwatch.jobs import forecasts
from lumenwatch.jobs.notifications import NotificationJob
from lumenwatch.jobs.retention import ROUND_EVERY_S, RetentionJob
from lumenwatch.maintenance import survey
from lumenwatch.maintenance.monthly_report import work_out
from lumenwatch.settings import Route
from lumenwatch.times import Month
from tests.support.alerting import Webhook
from tests.support.gateways import Desk, info
from tests.support.profiles import street_profile
from tests.support.reports import Lamp

DARK = {"lux": 0, "power_w": 0, "pf": None, "pulsation_pct": None, "tc_c": 15, "ts_c": 15}
PROFILE = street_profile() | {"service": {"hours_per_year": 4383, "cost_per_claim": 120}}


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


class Town(Desk):
    def __init__(self, folder, time_zone="Europe/Berlin"):
        super().__init__(folder, gap_wait_s=0)
        self.time_zone = time_zone

    def add(self, node, **details):
        self.http.patch(f"/api/v1/luminaires/town/{node}", json=details).raise_for_status()
        self.http.patch("/api/v1/sites/town", json={"time_zone": self.time_zone}).raise_for_status()

    def hear(self, node, reports, **details):
        self.add(node, **details)
        self.take("info", info(profile=PROFILE), site="town", node=node)
        for start in range(0, len(reports), 100):  # in parts, as it would be judged
            self.take("report", *reports[start : start + 100], site="town", node=node)
        self.run_due_work(1)

    def record(self, node, action, time, **more):
        answer = self.post(f"luminaires/town/{node}/service", action=action, time=time, **more)
        return answer.raise_for_status().json()["id"]

    def report(self, month="2025-10"):
        forecasts.catch_up(self.db, at("2025-11-04"))
        found = work_out(self.db, "town", Month.parse(month), at("2025-11-04"))
        return found.model_dump(mode="json")


def nights(first="2025-09-20", count=44, lost=(), off=(), **readings_by_date):
    """Dates are of October, and of a night's evening. In those that are `off` it has no power."""
    lamp, reports = Lamp(time=at(f"{first}T18:00"), step_s=3600), []
    for _ in range(count):
        evening = datetime.fromtimestamp(lamp.time, UTC)
        day = evening.day * (evening.month == 10)
        if day in off:
            lamp.switch_off(24)
            continue
        night = lamp.night(**readings_by_date.get(f"on_{day}", {}))
        reports += [] if day in lost else night
    return reports


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("town"))
    town.hear("tunnel", Lamp(time=at("2025-08-30T00:00"), step_s=3600).run(65 * 24))
    town.hear("gap", nights(lost=(10, 11, 12)))
    town.hear("silent", nights(off=(20, 21, 22, 23)))
    town.hear("dead", nights(on_14=DARK, on_15=DARK, on_16=DARK), warranty_until="2026-01-01")
    mistake = town.record("dead", "replace_module", "2025-10-15T10:00Z", cost=999)
    town.post(f"luminaires/town/dead/service/{mistake}/undo")
    town.record("dead", "replace_driver", "2025-10-17T10:00Z", cost=250)
    town.hear("hot", nights(on_5={"tc_c": 95, "ta_c": None}))
    town.record("hot", "no_fault_found", "2025-10-06T10:00Z", cost=80.5)
    town.add("unmonitored", profile="street-60w", installed="2020-01-01")
    # Half an hour into October and into November, by the site's clock.
    town.record("unmonitored", "report_failure", "2025-09-20T22:30Z")
    town.record("unmonitored", "repair", "2025-09-30T22:30Z")
    town.record("unmonitored", "report_failure", "2025-10-31T22:30Z")
    town.record("unmonitored", "repair", "2025-10-31T23:30Z", cost=40)
    return town


def assert_is_as_counted(report):
    unmonitored_h = 744 / 2  # 4,383 hours a year are half of all; it was out for an hour
    lit_h = 745 + (373 - 36) + (373 - 48) + (373 - 36) + 373
    measured_kwh, estimated_kwh = 0.06 * lit_h, 0.06 * (36 + unmonitored_h)
    # The third dark reading, at 21:00, confirms it; the repair is at 10:00 three days later.
    dead_h, reported_h = 3 + 48 + 10, 240
    by_hand = {
        "starts": "2025-09-30T22:00:00Z",
        "ends": "2025-10-31T23:00:00Z",
        "luminaires": 6,
        "monitored": 5,
        "lit_h": lit_h,
        "dark_h": 36,
        "availability_pct": round(100 * lit_h / (lit_h + 36), 3),
        "unknown": {"unseen_h": 36, "silent_h": 48, "unmonitored_h": unmonitored_h},
        "unknown_h": 36 + 48 + unmonitored_h,
        "unmonitored_dark_h": 0.5,
        "silent_luminaires": ["silent"],
        "failures": 2,
        "failures_by_cause": {"lamp_out": 1, "reported": 1},
        "repairs": 2,
        "median_time_to_repair_h": (dead_h + reported_h) / 2,
        "longest_time_to_repair_h": reported_h,
        "false_alarms": 1,
        "still_open": 1,
        "energy_kwh": round(measured_kwh + estimated_kwh, 3),
        "energy": {
            "month": "2025-10",
            "energy_kwh": round(measured_kwh + estimated_kwh, 3),
            "measured_kwh": round(measured_kwh, 3),
            "estimated_kwh": round(estimated_kwh, 3),
            "missing_kwh": round(0.06 * 48, 3),
            "mean_luminaires": 6,
            "mean_monitored": 5,
        },
        "cost": 330.5,
        "repairs_without_cost": 1,
        "warranty_claims": 1,
        "warranty_value": 120,
    }
    assert {key: report[key] for key in by_hand} == by_hand
    # September has 720 hours, and ten whole nights and 4 hours of another for four of the lamps.
    september, last_year = report["energy_last_month"], report["energy_last_year"]
    assert september["measured_kwh"] == round(0.06 * (720 + 4 * 124), 3)
    assert september["estimated_kwh"] == round(0.06 * (720 - 239.5) / 2, 3)
    assert (last_year["measured_kwh"], last_year["estimated_kwh"]) == (0, round(0.06 * 372.5, 3))
    listed = [
        (x["node"], x["failed"], x["ended"], x["is_open"]) for x in report["failed_luminaires"]
    ]
    assert listed == [
        ("unmonitored", "2025-10-31", "2025-11-01", True),
        ("dead", "2025-10-14", "2025-10-17", False),
    ]


def test_each_figure_is_the_count_by_hand_before_and_after_retention(town):
    assert_is_as_counted(before := town.report())
    job = RetentionJob(town.db, keep_days=1)
    town.take("report", Lamp(time=at("2025-11-05")).report(), site="port")  # time has passed
    while job.run(at("2025-11-05")) != ROUND_EVERY_S:
        pass
    query = "SELECT count(*) FROM report WHERE time < ?"
    assert town.db.execute(query, (at("2025-10-31"),)).fetchone() == (0,)
    assert town.report() == before


def test_the_outlook_is_that_of_the_reliability_page(town):
    from lumenwatch.web.dependencies import today

    report, town.http.app.dependency_overrides[today] = town.report(), lambda: date(2025, 11, 4)
    (group,), (outlook,) = town.get("reliability", site="town")["items"], report["outlook"]
    assert outlook["spares_for_year"] == group["next_year"]["spares"]
    assert report["next_year_failures"] == group["next_year"]["expected_failures"]
    assert 0 < report["next_quarter_failures"] < report["next_year_failures"] / 2


def test_the_api_the_csv_the_command_and_the_page_agree(town):
    town.report()
    assert_is_as_counted(town.get("sites/town/monthly-report", month="2025-10"))
    command = ["monthly-report", "--data", str(town.settings.data), "--site", "town"]
    as_json, as_csv, as_text = (
        CliRunner().invoke(app, [*command, "--month", "2025-10", *x]).stdout_bytes
        for x in (["--json"], ["--csv"], [])
    )
    assert_is_as_counted(json.loads(as_json))
    for text in (
        as_csv,
        town.http.get("/api/v1/sites/town/monthly-report.csv?month=2025-10").content,
    ):
        rows = dict(csv.reader(io.StringIO(text.decode("utf-8-sig"))))
        assert (rows["cost"], rows["failures_by_cause.lamp_out"]) == ("330.5", "1")
    page = town.http.get("/sites/town/monthly-report?month=2025-10").text
    for text in (page, as_text.decode()):
        assert "were lit for 98.32 % of the hours" in " ".join(text.split())


def test_a_large_sites_report_is_worked_out_ahead_and_again_when_its_details_change(
    town, monkeypatch
):
    monkeypatch.setattr(survey, "LARGE_FLEET", 3)
    now = at("2025-11-04")
    town.report()
    list(survey.renew(town.db, now))
    found = town.get("sites/town/monthly-report", month="2025-10")
    assert_is_as_counted(found)
    assert found["made"] == "2025-11-04" and not survey.is_due(town.db, now)
    town.http.patch("/api/v1/sites/town", json={"title": "Town"})
    assert survey.is_due(town.db, now)


def test_a_route_is_sent_each_months_report_once_on_the_second(town):
    town.report()
    with Webhook() as receiver:
        route = Route(name="town", url=receiver.url, sites=["town"], severities=[], digest_days=0)
        route = route.model_copy(update={"monthly_report": True})
        for time in ("2025-10-20", "2025-11-02T06:30", "2025-11-02T07:30", "2025-11-20"):
            NotificationJob(town.db, town.settings, route).run(at(time))  # anew, as after a restart
            months = [each["title"].rpartition(", ")[2] for each in receiver.messages]
            assert months == ["September 2025", "October 2025"][: 1 + (time > "2025-11-02T07")]
    assert "Work cost 330.50." in receiver.messages[1]["message"]


@pytest.mark.parametrize(
    ("time_zone", "hours"),
    [
        ("UTC", 6 + 360 + 6),
        ("Asia/Kolkata", 11.5 + 360 + 0.5),
        ("Pacific/Kiritimati", 372),
        ("America/Halifax", 3 + 360 + 9),
    ],
)
def test_a_month_may_turn_in_any_time_zone_even_one_that_is_set_later(tmp_path, time_zone, hours):
    town = Town(tmp_path, "UTC")
    bright = {"power_w": 66}  # in its last night, which shows where the month has ended
    town.hear("lamp", nights("2025-09-28", 36, on_31=bright))
    town.http.patch("/api/v1/sites/town", json={"time_zone": time_zone.lower()})
    last_h = {"UTC": 6, "Asia/Kolkata": 0.5, "Pacific/Kiritimati": 0, "America/Halifax": 9}
    report = town.report()
    assert report["lit_h"] == hours
    assert report["energy_kwh"] == round(0.06 * hours + 0.006 * last_h[time_zone], 3)


def figures(town, *keys):
    report = town.report()
    return [(report | report["unknown"] | report["energy"])[key] for key in keys]


def test_lost_reports_at_the_turn_are_shared_out_and_a_meter_counts_on(tmp_path):
    town = Town(tmp_path)
    reports = Lamp(time=at("2025-09-29"), step_s=3600).run(5 * 24)
    metered = [each | {"energy_kwh": 0.05 * each["seq"]} for each in reports]
    town.hear(
        "lamp",
        [x for x in metered if not at("2025-09-30T12:00") < x["time"] <= at("2025-10-01T07:00")],
    )
    # The step of 20 hours lies half in October, and its last report speaks for a twentieth of it.
    assert figures(town, "unseen_h", "measured_kwh", "estimated_kwh") == [9.5, 0.05 * 74, 0]


def test_darkness_that_a_crew_finds_false_counts_as_lit(tmp_path):
    town = Town(tmp_path)
    town.hear("lamp", nights(on_14=DARK))
    assert figures(town, "lit_h", "dark_h", "failures") == [361, 12, 1]
    town.record("lamp", "no_fault_found", "2025-10-15T10:00Z")
    assert figures(town, "lit_h", "dark_h", "failures", "false_alarms") == [373, 0, 0, 1]


def test_a_dead_lamp_that_takes_its_node_with_it_is_dark_and_not_unknown(tmp_path):
    town = Town(tmp_path)
    town.hear("lamp", nights(count=31, on_20=DARK))
    # Its last night, and then the ten days from 22 October, less the month's last hour.
    assert figures(town, "dark_h")[0] == 12 + (240 - 1) / 2
    assert figures(town, "silent_h")[0] < 12  # the night between, at most


def test_such_a_lamp_stays_dark_in_the_report_once_it_has_been_repaired(tmp_path):
    town = Town(tmp_path)
    town.hear("lamp", nights(off=range(11, 21)))
    town.record("lamp", "report_failure", "2025-10-11T20:00Z")
    town.record("lamp", "repair", "2025-10-21T12:00Z")
    dark_h, silent_h = figures(town, "dark_h", "silent_h")
    assert dark_h == 114 and 5 < silent_h <= 6  # ten nights, but for the first evening


def test_a_first_report_just_after_the_turn_is_not_in_the_month_before(tmp_path):
    town = Town(tmp_path)
    town.hear("lamp", Lamp(time=at("2025-09-30T22:00"), step_s=3600).run(6))
    assert [town.report(month)["lit_h"] for month in ("2025-09", "2025-10")] == [0, 6]


def test_days_from_before_an_upgrade_have_their_energy_estimated(tmp_path):
    town, reports = Town(tmp_path, "UTC"), nights()
    town.hear("lamp", [each for each in reports if each["time"] < at("2025-10-20T12:00")])
    town.db.execute("UPDATE day SET measured_kwh = 0, estimated_kwh = 0")
    town.db.execute("DELETE FROM month_turn")
    town.hear("lamp", [each for each in reports if each["time"] > at("2025-10-20T12:00")])
    energy_kwh, estimated_kwh = figures(town, "energy_kwh", "estimated_kwh")
    assert energy_kwh == pytest.approx(0.06 * 372, abs=0.07) and estimated_kwh > 0.06 * 18 * 12


@pytest.mark.parametrize(("first", "is_compared"), [("2025-08-25", True), ("2025-09-27", False)])
def test_energy_is_compared_only_between_the_same_luminaires(tmp_path, first, is_compared):
    town = Town(tmp_path)
    town.hear("lamp", nights(first, 70))
    page = town.http.get("/sites/town/monthly-report?month=2025-10").text
    assert ("than in September" in page) == is_compared


def test_weekends_off_are_not_unknown(tmp_path):
    town, lamp, reports = Town(tmp_path), Lamp(time=at("2025-09-22T07:00"), step_s=3600), []
    for day in range(7 * 7 - 7 + 1):
        reports += lamp.run(10) if day % 7 < 5 else []
        lamp.switch_off(14 if day % 7 < 5 else 24)
    town.hear("office", reports)
    assert figures(town, "lit_h", "unknown_h") == [23 * 10, 0]


def test_a_lamp_with_only_a_thermometer_is_not_known_to_be_lit(tmp_path):
    town, unread = Town(tmp_path), dict.fromkeys(("lux", "power_w", "pf", "pulsation_pct"))
    town.hear("lamp", [each | unread | {"level_pct": 50} for each in nights()])
    found = figures(town, "availability_pct", "unseen_h", "measured_kwh", "estimated_kwh")
    assert found == [None, 373, 0, round(373 * 0.03, 3)]


def test_hours_from_before_the_first_report_and_after_retiring_are_in_no_month(tmp_path):
    town, lamp = Town(tmp_path), Lamp(time=at("2025-10-10T18:00"), step_s=3600)
    lamp.powered_s = 9000 * 3600
    town.hear("old", [each for _ in range(3) for each in lamp.night()])
    town.record("old", "retire", "2025-10-13T12:00Z")
    assert figures(town, "lit_h", "unknown_h") == [31, 0]  # from the end of its first day
    assert town.report("2025-11")["luminaires"] == 0


def test_the_plan_the_charts_and_the_dossier_have_the_sites_dates(tmp_path):
    town = Town(tmp_path, "Australia/Sydney")
    town.hear(
        "lamp", nights(count=20, on_5={"tc_c": 95, "ta_c": None}), warranty_until="2025-10-05"
    )
    forecasts.catch_up(town.db, at("2025-10-10"))
    (task,) = town.get("plan")["zones"][0]["items"]
    assert (task["due"], task["warranty"]) == ("2025-10-06", "expired")  # it was the 5th in UTC
    page = town.http.get("/luminaires/town/lamp/dossier").text
    assert "6 Oct 2025, 06:00 AEDT" in page and "UTC" not in page
    assert f"[[{at('2025-10-06')}," in page  # the chart's dot


@pytest.mark.parametrize(
    ("route", "status", "cause"),
    [
        ("town/monthly-report?month=October", 422, "write it as 2026-11"),
        ("town/monthly-report?month=2025-13", 422, "not a month"),
        ("town/monthly-report?month=2199-01", 422, "has not begun"),
        ("twon/monthly-report", 404, "no site twon"),
    ],
)
def test_a_mistaken_request_is_told_why(town, route, status, cause):
    answer = town.http.get(f"/api/v1/sites/{route}")
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True)


def test_a_sites_details_are_set_one_by_one(tmp_path):
    town = Town(tmp_path)
    town.add("lamp")
    command = ["site", "set", "town", "--data", str(town.settings.data)]
    CliRunner().invoke(app, [*command, "--driver-cost", "50", "--currency", "EUR"])
    CliRunner().invoke(app, [*command, "--driver-cost", "70", "--type", "flood"])
    town.http.patch("/api/v1/sites/town", json={"currency": None, "module_cost": 0})
    details = {key: value for key, value in town.get("sites/town").items() if value is not None}
    assert details.pop("types")["flood"]["driver_cost"] == 70
    assert details == {
        "time_zone": "Europe/Berlin",
        "currency": "",
        "driver_cost": 50,
        "module_cost": 0,
    }
    refusal = town.http.patch("/api/v1/sites/town", json={"time_zone": "Paris"})
    assert "Europe/Paris" in refusal.json()["detail"]
