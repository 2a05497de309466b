"""A database that the first release wrote opens whole, and its story goes on."""

from datetime import date

import pytest

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.store import service, sites
from lumenwatch.web.dependencies import today
from tests.support.alerting import Watch
from tests.support.released import as_far_as_in, old_data_folder, stored
from tests.support.reports import DIMMED, Lamp
from tests.support.servers import lumenwatch

ANSWERS, NODES = stored("database-1.json"), stored("database-1-nodes.json")
AS_BEFORE = {
    "worn": {"pulsation_pct": 26},
    "undone": {"pulsation_pct": 26},
    "holding": {"pulsation_pct": 26},
    "shelved": {"lux": 600},
    "closed": {"pf": 0.84},
}


def opened(folder):
    desk = Watch(folder)
    desk.now = NODES["now"]
    return desk


@pytest.fixture
def desk(tmp_path):
    old_data_folder(tmp_path)
    return opened(tmp_path)


def without_forecast_figures(answer):
    """The method has changed. What each forecast rests on has not."""
    if isinstance(answer, dict) and "luminaire" in answer:
        return answer | {"luminaire": without_forecast_figures(answer["luminaire"])}
    if not isinstance(answer, dict) or "forecast" not in answer:
        return answer
    bases = {name: each and {"basis": each["basis"]} for name, each in answer["forecast"].items()}
    if answer.get("limit_states"):  # a failed part was wrongly given life left by other mechanisms
        bases = {name: x for name, x in bases.items() if x and x["basis"] == "reached"}
    return answer | {"forecast": bases}


def assert_answers_as_before(desk, routes=ANSWERS, answers=ANSWERS):
    for route in routes:
        old = without_forecast_figures(answers[route])
        assert as_far_as_in(old, desk.http.get(f"/api/v1/{route}").json()) == old, route


def announced(desk):
    query = (
        "SELECT node, cause FROM announcement JOIN alert ON alert.id = alert_id"
        " LEFT JOIN luminaire ON luminaire.id = luminaire_id"
        " WHERE announcement.id > (SELECT announcement_id FROM notify_route) ORDER BY node, cause"
    )
    return desk.db.execute(query).fetchall()


def carry_on(desk, nights, **changes):
    """Each lamp finishes its night and has some more, as it was or with these changes."""
    lamps = {route: Lamp() for route in NODES["lamps"]}
    for route, lamp in lamps.items():
        vars(lamp).update(NODES["lamps"][route], step_s=900)
    for hours in [10, *[12] * nights]:
        for route, lamp in lamps.items():
            _, site, node = route.split("/")
            reports = lamp.run(hours, **changes.get(node, AS_BEFORE.get(node, {})))
            desk.take("report", *reports, site=site, node=node)
            lamp.switch_off(12)
        desk.look()


def states(desk, route):
    found = desk.get(route)
    keys = "criterion", "time", "initial", "closed_by"
    return [[x[key] for key in keys] for x in found["closed_limit_states"] + found["limit_states"]]


def test_it_answers_as_it_did_and_announces_nothing_again(desk):
    assert_answers_as_before(desk)
    desk.db.execute(
        "INSERT OR IGNORE INTO alert_due (luminaire_id, routine) SELECT id, 1 FROM fleet"
    )
    desk.look()
    catch_up(desk.db)
    assert_answers_as_before(desk)
    assert announced(desk) == []


def test_so_does_the_same_story_in_the_second_format(tmp_path):
    old_data_folder(tmp_path, version=2)
    desk, answers = opened(tmp_path), stored("database-2.json")
    (written,) = {each["made"] for route, each in answers.items() if route.endswith("/dossier")}
    desk.http.app.dependency_overrides[today] = lambda: date.fromisoformat(written)
    assert_answers_as_before(desk, answers, answers)


def test_with_no_change_in_the_lamps_only_the_hold_under_way_is_news(desk):
    before = {route: states(desk, route) for route in NODES["lamps"]}
    carry_on(desk, nights=2)
    ((criterion, _, initial, _),) = states(desk, "luminaires/depot/holding")
    assert (criterion, initial) == ("pulsation", 5)
    del before["luminaires/depot/holding"]
    assert {route: states(desk, route) for route in before} == before
    assert announced(desk) == [("holding", "pulsation")]
    old = ANSWERS["alerts?state=all"]["items"]
    assert as_far_as_in(old, [desk.get(f"alerts/{each['id']}") for each in old]) == old
    assert desk.get("luminaires/depot/learning")["initial_values"]["100"]["pulsation_pct"] == 5


def test_new_wear_is_judged_against_the_stored_initial_values(desk):
    worn = {"dimmed": DIMMED | {"pulsation_pct": 30}, "rewired": {"lux": 600}}
    carry_on(desk, nights=2, repaired={"pulsation_pct": 26}, **worn)
    for name, criterion, initial in [
        ("depot/dimmed", "pulsation", 9),
        ("depot/rewired", "flux", 100),
        ("yard/repaired", "pulsation", 5),
    ]:
        (state,) = desk.get(f"luminaires/{name}")["limit_states"]
        assert (state["criterion"], state["initial"]) == (criterion, initial)
        assert (name.split("/")[1], criterion) in announced(desk)
    assert desk.get("luminaires/depot/rewired")["operating_h"] == 12 * 12 + 1.5 + 10 + 24


def test_judging_again_from_the_start_loses_no_limit_state(desk):
    def outline():
        return {route: [(x[0], x[3]) for x in states(desk, route)] for route in NODES["lamps"]}

    before = outline()
    for (key,) in desk.db.execute("SELECT id FROM luminaire").fetchall():
        entry = service.record(desk.db, key, "clean", 1_735_754_400, author="a", now=desk.now)
        service.undo(desk.db, key, entry, author="a", now=desk.now)
    desk.look()
    assert outline() == before
    assert announced(desk) == []


def test_a_limit_state_that_todays_rules_would_not_raise_stays_unless_work_concerns_it(tmp_path):
    old_data_folder(tmp_path)
    desk, route = opened(tmp_path), "luminaires/yard/closed"
    before = states(desk, route)
    (key,) = desk.db.execute("SELECT id FROM luminaire WHERE node = 'closed'").fetchone()
    desk.db.execute("UPDATE report SET pf = 0.95")  # no rules would find it in these
    query = "SELECT time FROM limit_state WHERE luminaire_id = ?"
    (raised,) = desk.db.execute(query, (key,)).fetchone()
    service.record(desk.db, key, "clean", 1_735_754_400, author="a", now=desk.now)
    desk.look()
    assert states(desk, route) == before != []
    service.record(desk.db, key, "replace_driver", raised - 60, author="a", now=desk.now)
    desk.look()
    assert states(desk, route) == []


def test_a_site_moves_out_of_it_without_an_upgrade_first(tmp_path):
    source, target = old_data_folder(tmp_path / "old"), tmp_path / "new" / "data"
    for site in ("depot", "park"):
        sites.move(site, source, target)
    stayed = [route for route in ANSWERS if "/yard/" in route]
    assert_answers_as_before(opened(tmp_path / "old"), stayed)
    same_ids = [x for x in ANSWERS if ("/depot/" in x or "/park/" in x) and "/service" not in x]
    new = opened(tmp_path / "new")
    assert_answers_as_before(new, same_ids)
    assert new.get("luminaires/depot/undone/service")[0]["note"] == "wrong pole"
    handled = {each["node"]: each["state"] for each in new.look()}
    assert handled == {"worn": "acknowledged", "shelved": "shelved", "undone": "raised"}
    assert new.db.execute("SELECT * FROM announcement").fetchall() == []


def test_a_backup_of_it_once_upgraded_restores(desk, tmp_path):
    lumenwatch("backup", tmp_path / "file", "--data", desk.settings.data).check_returncode()
    lumenwatch("restore", tmp_path / "file", "--data", tmp_path / "spare/data").check_returncode()
    assert_answers_as_before(opened(tmp_path / "spare"), ANSWERS.keys() - {"changes"})
