"""A site that has moved is as if its new gateway had always had it."""

import json
import shutil
from contextlib import closing

import pytest

from lumenwatch.errors import InputError
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.store import luminaires, open_store, service, sites
from lumenwatch.store.lock import sole_user_of
from tests.support.gateways import Desk, info, outcome
from tests.support.profiles import street_profile
from tests.support.reports import Lamp
from tests.support.servers import lumenwatch

NORTH = "luminaires/north/pole-17"


def with_a_past(desk, site, profile_name="street-60w"):
    """A limit state that a new driver closed, one that is open, and a gap. Gives the rest."""
    lamp = Lamp()
    desk.take("info", info(profile=street_profile() | {"name": profile_name}), site=site)
    desk.take("report", *lamp.night(), *lamp.night(pulsation_pct=26), site=site)
    new_driver, night = lamp.time - 3600, lamp.night(pf=0.85)
    luminaire_id = luminaires.require(desk.db, site, "pole-17")
    service.record(desk.db, luminaire_id, "replace_driver", new_driver, author="a", now=new_driver)
    desk.take("report", *night[:-9], *night[-6:], site=site)
    desk.run_due_work(after_s=120)
    return night[-9:-6] + lamp.night(pf=0.85)


def everything(desk, route=NORTH):
    """With each service id as 0, once it is seen to be that of the luminaire's own entry."""
    found, (entry,) = outcome(desk, route), desk.get(f"{route}/service")
    for state in found["luminaire"]["closed_limit_states"]:
        state["closed_by"] -= entry["id"]
    return found | {"service": entry | {"id": 0}}


@pytest.fixture
def gateways(tmp_path):
    old, new = Desk(tmp_path / "old"), Desk(tmp_path / "new")
    with_a_past(old, "west")
    for site in ("east", "south"):
        with_a_past(new, site, profile_name=site)
    return old, new, with_a_past(old, "north")


def move(old, new):
    moved = sites.move("north", old.settings.data, new.settings.data)
    old.restart()
    new.restart()
    return moved


def test_it_arrives_whole_and_the_other_sites_stay_as_they_were(gateways):
    old, new, _ = gateways
    west, east = "luminaires/west/pole-17", "luminaires/east/pole-17"
    before = everything(old), everything(old, west), everything(new, east)
    assert move(old, new) == (1, len(before[0]["reports"]))
    assert (everything(new), everything(old, west), everything(new, east)) == before
    assert old.get("fleet")["sites"] == {"west": 1}
    for desk in (old, new):
        assert desk.db.execute("PRAGMA foreign_key_check").fetchall() == []
    assert old.db.execute("SELECT count(*) FROM report").fetchone() == (len(before[1]["reports"]),)


def test_its_gaps_fill_and_its_service_can_be_undone_as_if_it_had_stayed(gateways, tmp_path):
    old, new, later = gateways
    stayed = Desk(tmp_path / "stayed")
    with_a_past(stayed, "north")
    move(old, new)
    for desk in (new, stayed):
        desk.take("report", *later, site="north")
        desk.run_due_work(after_s=120)
    assert everything(new) == everything(stayed)
    assert new.get(NORTH)["criteria"] == ["power_factor"]

    (entry,) = new.get(f"{NORTH}/service")
    assert new.post(f"{NORTH}/service/{entry['id']}/undo").is_success
    assert new.get(NORTH)["criteria"] == ["pulsation", "power_factor"]


def test_alerts_and_windows_move_as_they_stand_and_are_not_announced_again(gateways):
    old, new, _ = gateways
    for desk in (old, new):
        AlertJob(desk.db, desk.settings.alerts).catch_up(desk.now)
    (alert,) = old.get("alerts", site="north")["items"]
    seen = old.post(f"alerts/{alert['id']}/acknowledge", note="ordered").json()
    old.post("windows", site="north", ends="2099-01-01T00:00Z", starts="2098-12-31T00:00Z")
    announced = new.db.execute("SELECT * FROM announcement").fetchall()
    move(old, new)
    AlertJob(new.db, new.settings.alerts).catch_up(new.now)
    assert [each | {"id": 0} for each in new.get("alerts", site="north")["items"]] == [
        seen | {"id": 0}
    ]
    assert [window["site"] for window in new.get("windows")["items"]] == ["north"]
    assert old.get("alerts", site="north")["items"] == old.get("windows")["items"] == []
    assert new.db.execute("SELECT * FROM announcement").fetchall() == announced


def test_a_move_that_was_cut_short_after_the_copy_is_finished(gateways, tmp_path):
    old, new, _ = gateways
    before, cut_short = everything(old), tmp_path / "cut-short"
    with closing(open_store(cut_short)) as copy:
        old.db.backup(copy)
    move(old, new)
    sites.move("north", cut_short, new.settings.data)
    assert everything(new) == before
    with pytest.raises(InputError, match="there is no site north"):
        sites.move("north", cut_short, new.settings.data)


def test_a_site_that_both_have_heard_from_is_left_alone(gateways):
    old, new, later = gateways
    new.take("report", *later, site="north")
    before = everything(old), outcome(new, NORTH)
    with pytest.raises(InputError, match="already has a site north"):
        move(old, new)
    assert (everything(old), outcome(new, NORTH)) == before


def test_it_travels_to_another_computer_in_a_folder_of_its_own(gateways, tmp_path):
    old, new, _ = gateways
    before = everything(old)
    lumenwatch("site", "move", "north", "--from", old.settings.data, "--to", tmp_path / "parcel")
    arrived = shutil.copytree(tmp_path / "parcel", tmp_path / "arrived")
    done = lumenwatch(
        "site", "move", "north", "--from", arrived, "--to", new.settings.data, "--json"
    )
    reports = len(before["reports"])
    assert json.loads(done.stdout) == {"site": "north", "luminaires": 1, "reports": reports}
    assert everything(new) == before


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("nowhere", "new", "not a gateway's data folder"),
        ("data", "data", "the same folder"),
        ("data", "new", "already running"),
    ],
)
def test_wrong_folders_are_refused_in_one_line(desk, tmp_path, source, target, cause):
    with sole_user_of(desk.settings.data):
        done = lumenwatch("site", "move", "north", "--from", source, "--to", target, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr


def contents(desk):
    return [line for line in desk.db.iterdump() if line.startswith("INSERT")]


def test_the_same_names_at_the_target_are_not_taken_for_a_copy(tmp_path):
    old, new = Desk(tmp_path / "old"), Desk(tmp_path / "new")
    old.http.patch(f"/api/v1/{NORTH}", json={"installed": "2024-03-01", "batch": "B7"})
    new.http.patch(f"/api/v1/{NORTH}", json={})
    before = contents(old), contents(new)
    with pytest.raises(InputError, match="already has a site north"):
        move(old, new)
    assert (contents(old), contents(new)) == before


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE luminaire SET batch = 'B7'",
        "UPDATE service SET note = 'swollen'",
        "UPDATE alert SET handling = 'acknowledged'",
        "INSERT INTO maintenance_window VALUES (1, 'north', NULL, NULL, 1, 2, '', 'a')",
        "DELETE FROM report WHERE id = (SELECT max(id) FROM report)",
    ],
)
def test_what_has_changed_since_an_interrupted_move_is_not_deleted(gateways, tmp_path, change):
    old, new, _ = gateways
    AlertJob(old.db, old.settings.alerts).catch_up(old.now)
    cut_short = Desk(tmp_path / "cut-short")
    old.db.backup(cut_short.db)
    move(old, new)
    cut_short.db.execute(change)
    before = contents(cut_short)
    with pytest.raises(InputError, match="already has a site north"):
        move(cut_short, new)
    assert contents(cut_short) == before


def test_it_can_move_back_and_forth(gateways):
    old, new, _ = gateways
    before = everything(old)
    for source, target in [(old, new), (new, old), (old, new)]:
        move(source, target)
        assert everything(target) == before


def test_a_copy_that_would_displace_a_row_of_the_target_is_given_up(gateways):
    old, new, _ = gateways
    for desk, site in [(old, "north"), (new, "east")]:
        desk.post(f"luminaires/{site}/pole-17/commands", report_s=60)
        desk.db.execute("UPDATE command SET token = 'same'")
    before = contents(old), contents(new)
    with pytest.raises(InputError, match="command"):
        move(old, new)
    assert (contents(old), contents(new)) == before


def test_a_notification_that_was_still_queued_is_sent_by_the_new_gateway(gateways, tmp_path):
    old, new, _ = gateways
    AlertJob(old.db, old.settings.alerts).catch_up(old.now)
    old.db.execute("INSERT INTO notify_route VALUES ('crew', 0, 0)")
    sites.move("north", old.settings.data, tmp_path / "parcel")
    sites.move("north", tmp_path / "parcel", new.settings.data)
    queued = "SELECT site, cause FROM announcement JOIN alert ON alert.id = alert_id"
    assert new.db.execute(queued).fetchall() == [("north", "power_factor")]


@pytest.mark.parametrize(
    ("forgotten", "named"),
    [
        ("CREATE TABLE photo (pole INTEGER)", "photo"),
        ("ALTER TABLE alert ADD COLUMN report_id INTEGER", "alert.report_id"),
    ],
)
def test_a_table_or_link_that_the_move_does_not_know_stops_it(gateways, forgotten, named):
    """So every other test here fails once the schema has one."""
    old, new, _ = gateways
    for desk in (old, new):
        desk.db.execute(forgotten)
    with pytest.raises(NotImplementedError, match=named):
        move(old, new)
    assert old.get(NORTH)
