"""One story for each part: in the dossier, on its page and in the statistics."""

import re
import sqlite3
from datetime import date, timedelta

import pytest

from lumenwatch.maintenance.hour_meter import FirstReport, HourMeter, Reading
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import imports, pools, transaction
from lumenwatch.store.luminaires import Asset
from lumenwatch.store.particulars import taken_out
from tests.support.days import TODAY, drying, store, summaries
from tests.support.gateways import POLE, Desk, info
from tests.support.released import old_data_folder
from tests.support.reports import Lamp

OLD = {"installed": "2018-03-01", "warranty_until": "2023-03-01", "batch": "B1"}


def text(desk, route):
    return " ".join(re.sub(r"<[^>]*>", " ", desk.http.get(f"/{route}").text).split())


def describe(desk, node="pole-17", confirm=False, **details):
    route = f"/api/v1/luminaires/depot/{node}?confirm={confirm}"
    return desk.http.patch(route, json=details).raise_for_status().json()


def ago(days):
    return TODAY - timedelta(days)


def fleet(ask):
    return ask("reliability", by="fleet")["items"][0]


def test_the_repair_names_the_second_driver_that_was_reported_failed(desk, ask, enter):
    days = summaries(1700, tc_peak_c=lambda day: 88 if day.lit_s < 3600 * 14_000 else 61)
    store(desk.db, "pole-17", STREET, days)
    enter("pole-17", "replace_driver", ago(500))
    enter("pole-17", "report_failure", ago(30))
    assert ask(f"{POLE}/dossier")["claims"][0]["limit_state"]["part"] == "either"
    enter("pole-17", "replace_driver", ago(28))
    (claim,) = ask(f"{POLE}/dossier")["claims"]
    used = claim["exposure"]
    assert (claim["limit_state"]["part"], used["fitted"]) == ("driver", str(ago(500)))
    assert (used["lit_h"], used["tc_peak_c"]) == (470 * 12, 61)


def test_hours_before_the_node_and_stated_hours_are_in_the_dossier(desk, ask, enter):
    store(desk.db, "pole-17", STREET, summaries(10), installed=str(ago(1000)))
    driver = ask(f"{POLE}/dossier")["driver"]
    assert driver["is_estimate"] and driver["lit_h"] == pytest.approx(1000 * 12, rel=0.1)
    assert driver["lit_h"] - driver["uncounted_h"] == pytest.approx(120)

    enter("pole-17", "report_failure", operating_h=11_000)
    used = ask(f"{POLE}/dossier")["claims"][0]["exposure"]
    assert (used["lit_h"], used["is_estimate"]) == (11_000, False)
    enter("bare", "report_failure", operating_h=9000)
    assert "Lit 9,000 h" in text(desk, "luminaires/depot/bare/dossier")


def test_the_dossier_gives_the_capacitors_rating_and_its_correction(desk):
    desk.take("info", info())
    desk.take("report", *Lamp(step_s=3600).night())
    assert "Capacitor rated for 12,000 h at 105 °C" in text(desk, f"{POLE}/dossier")
    change = {"values": {"driver": {"rated_life_h": 5000}}, "correct": True}
    desk.http.patch("/api/v1/type?name=street-60w", json=change).raise_for_status()
    desk.run_due_work()
    assert "corrected from 12,000 h at 105 °C to 5,000 h at 105 °C" in text(desk, f"{POLE}/dossier")


def fail(desk, **readings):
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    desk.take("report", *lamp.night(), *lamp.run(6, **readings))


def test_what_cleaning_cured_is_no_claim(desk, ask, enter):
    fail(desk, lux=596)
    page = text(desk, POLE)
    assert "Light left 59.6 % Measured when it failed" in page
    assert ask(f"{POLE}/forecast")["wear"]["flux_pct"] == 59.6
    enter("pole-17", "clean")
    assert ask(f"{POLE}/dossier")["claims"] == []
    assert "Cleaning cured it" in text(desk, f"{POLE}/dossier")


@pytest.mark.parametrize("readings", [{"pulsation_pct": 30}, {"pf": 0.8}, {"tc_c": 95}])
def test_a_failed_driver_has_no_life_left_and_one_figure_of_wear(desk, ask, readings):
    fail(desk, **readings)
    left = ask(f"{POLE}/forecast")["forecast"]
    assert left["capacitor"]["p50_h"] == left["pulsation"]["p50_h"] == 0 < left["flux"]["p50_h"]
    page = text(desk, POLE)
    assert "Capacitor life used 0.0 % Of its rated life; the driver has failed" in page
    assert "Life left: about" not in page and "The LED module has not failed" in page


def test_a_failed_chart_gives_the_value_at_failure_and_the_dossier_the_rated_pf(desk):
    fail(desk, pf=0.7)
    assert "Failed at 0.7" in text(desk, POLE)
    assert re.search(r"0\.950?, rated", text(desk, f"{POLE}/dossier"))


def test_no_fault_found_leaves_the_other_checks_standing(desk, ask, enter):
    fail(desk, pulsation_pct=30)
    before = ask(POLE)["checks"]
    enter("pole-17", "no_fault_found")
    after = ask(POLE)["checks"]
    assert after.pop("pulsation")["status"] == "not_judged"
    assert after == {name: before[name] for name in after}
    assert after["power_factor"]["status"] == "within_limit"


def test_a_replaced_luminaire_is_new_and_the_old_one_keeps_its_record(desk, ask, enter):
    store(desk.db, "pole-17", STREET, summaries(2000), **OLD)
    enter("pole-17", "report_failure", ago(220))
    entry = enter("pole-17", "replace_luminaire", ago(210))
    it, dossier = ask(POLE), ask(f"{POLE}/dossier")
    assert (it["installed"], it["batch"]) == (str(ago(210)), None)
    assert it["parts"]["luminaire"]["lit_h"] == 211 * 12
    assert dossier["warranty_until"] == str(ago(210).replace(year=2029))
    assert {key: dossier["claims"][0][key] for key in OLD} == OLD

    describe(desk, batch="B2")
    groups = ask("reliability", by="batch")["items"]
    assert {x["name"]: x["mttf"]["failures"] for x in groups} == {"B1": 1, "B2": 0}
    with transaction(desk.db):  # a table that knows nothing of the work
        imports.merge(desk.db, "depot", Asset("pole-17", installed="2018-04-01", batch="B0"))
    assert (ask(POLE)["installed"], ask(POLE)["batch"]) == (str(ago(210)), "B2")

    desk.post(f"{POLE}/service/{entry['id']}/undo")
    assert {key: ask(POLE)[key] for key in OLD} == OLD | {"installed": "2018-04-01", "batch": "B0"}
    enter("pole-17", "replace_luminaire", ago(205))  # the same work, with the right date
    assert (ask(POLE)["batch"], ask(f"{POLE}/dossier")["claims"][0]["batch"]) == ("B2", "B0")
    assert describe(desk, installed=str(ago(300)))["installed"] == str(ago(300))


def test_a_new_date_is_taken_while_the_old_warranty_stands(desk, ask, enter):
    store(desk.db, "pole-17", STREET, summaries(3), **OLD)
    describe(desk, installed=str(ago(3)), batch="B2")
    assert ask(f"{POLE}/dossier")["warranty_until"] == "2030-05-29"
    enter("pole-17", "replace_luminaire")
    assert (ask(POLE)["installed"], ask(POLE)["warranty_until"]) == (str(ago(3)), None)
    assert ask(POLE)["batch"] == "B2"


def particulars(it):
    return {key: it[key] for key in OLD}


@pytest.mark.parametrize("failed_days_ago", [20, 2])
@pytest.mark.parametrize("order", [1, -1], ids=["failure first", "replacement first"])
def test_an_early_failure_keeps_its_warranty(desk, ask, enter, failed_days_ago, order):
    young = {"installed": str(ago(20)), "batch": "B1", "warranty_until": "2030-01-01"}
    describe(desk, **young)
    for work in [("report_failure", ago(failed_days_ago)), ("replace_luminaire", TODAY)][::order]:
        enter("pole-17", *work)
    (claim,) = ask(f"{POLE}/dossier")["claims"]
    assert particulars(claim) == young
    assert (ask(POLE)["installed"], ask(POLE)["batch"]) == (str(TODAY), None)


@pytest.mark.parametrize("age_days", [2000, 400])
def test_the_old_luminaire_keeps_its_record_if_the_date_is_entered_first(
    desk, ask, enter, age_days
):
    old = {"installed": str(ago(age_days)), "batch": "B1", "warranty_until": "2030-01-01"}
    describe(desk, **old)
    enter("pole-17", "report_failure", ago(5))
    describe(desk, confirm=True, installed=str(ago(367)), batch="B2")  # the wrong year
    describe(desk, confirm=True, installed=str(ago(1)))
    enter("pole-17", "replace_luminaire")
    assert particulars(ask(f"{POLE}/dossier")["claims"][0]) == old
    new = {"installed": str(ago(1)), "batch": "B2", "warranty_until": None}
    assert particulars(ask(POLE)) == new


def replaced(desk):
    return [each._asdict() for each in taken_out(desk.db, 1)]


@pytest.mark.parametrize("installed", [None, str(ago(20))])
def test_a_sound_luminaire_keeps_its_batch_if_the_date_is_entered_first(desk, enter, installed):
    describe(desk, installed=installed, batch="B1")
    describe(desk, installed=str(ago(1)), batch="B2")
    enter("pole-17", "replace_luminaire")
    assert replaced(desk) == [{"installed": installed, "batch": "B1", "warranty_until": None}]


def test_a_failure_after_a_corrected_date_shows_whose_date_it_is(desk, ask, enter):
    describe(desk, **OLD)
    describe(desk, installed=str(ago(20)))
    enter("pole-17", "report_failure", ago(2))
    enter("pole-17", "replace_luminaire")
    assert (replaced(desk)[0]["installed"], ask(POLE)["installed"]) == (str(ago(20)), str(TODAY))


def test_the_old_record_outlasts_an_entry_on_the_wrong_day_and_a_table_of_the_new(desk, ask, enter):
    new = {"installed": str(ago(40)), "batch": "B2", "warranty_until": "2031-01-01"}
    describe(desk, **OLD)
    describe(desk, **new)
    entry = enter("pole-17", "replace_luminaire")
    desk.post(f"{POLE}/service/{entry['id']}/undo")
    enter("pole-17", "replace_luminaire", ago(40))
    assert (replaced(desk), particulars(ask(POLE))) == ([OLD], new)

    describe(desk, installed=str(ago(90)))
    with transaction(desk.db):
        imports.merge(desk.db, "depot", Asset("pole-17", **new | {"installed": str(ago(90))}))
    assert replaced(desk) == [OLD]


def test_a_table_that_corrects_only_the_batch_corrects_the_old_luminaire(desk, ask, enter):
    for batch in ("B1", "B1-corrected"):
        with transaction(desk.db):
            imports.merge(desk.db, "depot", Asset("pole-17", **OLD | {"batch": batch}))
        if batch == "B1":
            enter("pole-17", "report_failure", ago(220))
            enter("pole-17", "replace_luminaire", ago(210))
            describe(desk, batch="B2")
    assert ask(POLE)["batch"] == "B2"
    assert ask(f"{POLE}/dossier")["claims"][0]["batch"] == "B1-corrected"


def test_an_undo_restores_an_undated_luminaire_and_is_made_good_only_once(desk, ask, enter):
    describe(desk, batch="B1")
    entry = enter("pole-17", "replace_luminaire", ago(900))
    describe(desk, installed=str(ago(901)), batch="B2", warranty_until="2031-01-01")
    desk.post(f"{POLE}/service/{entry['id']}/undo")
    assert particulars(ask(POLE)) == {"installed": None, "batch": "B1", "warranty_until": None}
    enter("pole-17", "replace_luminaire", ago(905))
    assert ask(POLE)["batch"] == "B2"
    enter("pole-17", "replace_luminaire")
    assert (ask(POLE)["batch"], ask(POLE)["warranty_until"]) == (None, None)


def test_a_corrected_date_gives_the_new_luminaire_its_hours(desk, ask, enter):
    describe(desk, **OLD)
    enter("pole-17", "replace_luminaire")
    describe(desk, installed=str(ago(365)))
    driver = ask(f"{POLE}/dossier")["driver"]
    assert (driver["fitted"], driver["lit_h"]) == (str(ago(365)), pytest.approx(4100, abs=12))


def test_deleting_the_simulated_forgets_a_replacement_whole(desk, ask, enter):
    with transaction(desk.db):
        imports.merge(desk.db, "depot", Asset("pole-17", **OLD))
    desk.take("info", info(simulated=True))
    enter("pole-17", "replace_luminaire", ago(100))
    desk.http.delete("/api/v1/simulated-luminaires").raise_for_status()
    assert particulars(ask(POLE)) == OLD


def test_stated_hours_do_not_erase_counted_ones(desk, ask, enter):
    store(desk.db, "pole-17", STREET, summaries(1000), installed=str(ago(1000)))
    enter("pole-17", "clean", operating_h=500)
    assert {part["lit_h"] for part in ask(POLE)["parts"].values()} == {12_000}
    assert fleet(ask)["mttf"]["total_time_h"] == 12_000


def test_a_replacement_in_database_2_gives_the_new_luminaire_its_own_date(tmp_path):

    with sqlite3.connect(old_data_folder(tmp_path, 2) / "lumenwatch.db") as db:
        key, site, node = db.execute("SELECT id, site, node FROM luminaire").fetchone()
        query = "UPDATE luminaire SET (installed, warranty_until, batch) = (?, ?, ?) WHERE id = ?"
        db.execute(query, (*OLD.values(), key))
        time = (date(2024, 2, 1) - date(1970, 1, 1)).days * 86_400
        db.executemany(
            "INSERT INTO service (luminaire_id, action, time, note, author, recorded)"
            " VALUES (?, ?, ?, '', 'crew', 0)",
            [(key, "replace_luminaire", time)],
        )
        entry_id = db.execute("SELECT max(id) FROM service").fetchone()[0]
    db.close()
    desk, route = Desk(tmp_path), f"luminaires/{site}/{node}"
    assert [desk.get(route)[key] for key in OLD] == ["2024-02-01", None, None]
    desk.post(f"{route}/service/{entry_id}/undo").raise_for_status()
    assert {key: desk.get(route)[key] for key in OLD} == OLD


@pytest.mark.parametrize("action", ["retire", "replace_driver", "replace_luminaire", "clean"])
def test_work_on_a_sound_luminaire_without_a_node_removes_no_hours(desk, ask, enter, action):
    for node in ("failed", "sound"):
        describe(desk, node, installed="2019-06-01")
    enter("failed", "report_failure", ago(1000))
    before = fleet(ask)["mttf"]
    enter("sound", action)
    after = fleet(ask)["mttf"]
    assert (after["failures"], after["mttf_h"]) == (1, pytest.approx(before["mttf_h"]))


def test_an_old_modules_failure_after_a_new_driver_is_no_early_failure(desk, ask, enter):
    for number in range(14):
        store(desk.db, f"lamp-{number}", STREET, summaries(1400, 22_000))
    for node in ("lamp-0", "lamp-1"):
        enter(node, "replace_driver", ago(40))
        enter(node, "report_failure", ago(5))
    assert fleet(ask)["b10_h"] > 1400 * 12


def test_few_failures_are_not_quoted_as_a_life_and_a_small_sample_is_named(desk, ask, enter):
    for number in range(3):
        store(desk.db, f"lamp-{number}", STREET, summaries(600))
    enter("lamp-0", "report_failure", ago(470))
    assert fleet(ask)["b10_h"] is None
    page = text(desk, "reliability")
    assert "1 failure among 3 watched luminaires, it is too early" in page
    assert not re.search(r"χ|T\*|Weibull fit|GB/T", page) and "only 1 failure in" in page

    for number in range(40):
        describe(desk, f"bare-{number}", installed=str(TODAY), profile=STREET.name)
    assert fleet(ask)["watched"] == 3
    assert "Only 3 of the 43 luminaires are watched, with 1 failure" in text(desk, "reliability")


@pytest.mark.parametrize(("lamps", "days_ago"), [(3, 365), (30, 0)])
def test_the_first_failure_that_anyone_reports_does_not_doom_the_rest(
    desk, ask, enter, lamps, days_ago
):
    desk.take("info", info())  # so that the gateway knows the type
    for number in range(lamps):
        describe(desk, f"bare-{number}", installed=str(ago(730)), profile=STREET.name)
    by_data_sheet = fleet(ask)["next_year"]["expected_failures"]
    enter("bare-0", "report_failure", ago(days_ago))
    found = fleet(ask)
    assert {*found["survival"]["observed_pct"]} == {100, None}
    assert found["next_year"]["expected_failures"] <= by_data_sheet
    assert "MTTF, 60" not in text(desk, "reliability")


def test_without_a_rated_life_two_failures_still_give_a_stock(desk, ask, enter):
    for number in range(30):
        describe(desk, f"bare-{number}", installed=str(ago(730)))
    for number in range(2):
        enter(f"bare-{number}", "report_failure", ago(300))
    assert fleet(ask)["next_year"]["spares"]["drivers"] > 0


def add_batches(desk, rated_life_h):
    for batch, life_h in (("A", 16_000), ("B", 16_000), ("C", 8000)):
        for number in range(7):
            own_h = life_h * (0.91 + 0.03 * number)
            days = summaries(620, rated_life_h, pulsation_rise_pp=drying(own_h, 5))
            store(desk.db, f"{batch}{number}", STREET, days, batch=batch)


@pytest.mark.parametrize("rated_life_h", [6000, 50_000])
def test_a_bad_batch_shows_whatever_the_data_sheet_says(desk, ask, enter, rated_life_h):
    add_batches(desk, rated_life_h)
    for number in range(3):  # their new drivers are not of the batch
        enter(f"C{number}", "replace_driver", ago(10))
    (fast,) = ask("reliability/fast-batches")["items"]
    assert (fast["batch"], fast["luminaires"]) == ("C", 7)


def test_a_deleted_luminaire_leaves_its_neighbours_forecasts_at_once(desk, ask):
    store(desk.db, "new", STREET, summaries(20, 16_000))
    for number in range(5):
        days = summaries(620, 16_000, pulsation_rise_pp=drying(8000 + 100 * number, 5))
        store(desk.db, f"worn-{number}", STREET, days)
    assert ask("luminaires/depot/new/forecast")["fleet"]
    for number in range(5):
        desk.http.delete(f"/api/v1/luminaires/depot/worn-{number}")
    assert pools.first_due(desk.db) and not ask("luminaires/depot/new/forecast")["fleet"]


def test_tc_counts_as_measured_where_only_ts_is_missing(desk, ask):
    days = summaries(10, tc_peak_c=60, estimated_s=lambda day: day.lit_s)
    store(desk.db, "pole-17", STREET, days)
    driver = ask(f"{POLE}/dossier")["driver"]
    assert [driver[key] for key in ("tc_within_h", "estimated_h", "led_within_h")] == [120, 0, 0]


def test_a_controllers_counter_does_not_outrank_more_stated_hours():
    first = FirstReport(day=100, counted_h=10, by_device_h=150)
    meter = HourMeter(4100, None, [Reading(99 * 86_400, 20_000)], first)
    assert meter.at(101 * 86_400, counted_h=20) == 20_020
