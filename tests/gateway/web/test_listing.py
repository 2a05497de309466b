import pytest

from tests.support.gateways import POLE, info
from tests.support.reports import Lamp

NAMES = {"a": "Улица Ленина 5", "b": "100% *new* [x]", "c": "O'Connell St", "d": None}


@pytest.fixture
def desk(desk):
    for node, name in NAMES.items():
        desk.http.patch(f"/api/v1/luminaires/town/{node}", json={"name": name, "zone": "east"})
    lamp = Lamp(step_s=1800)
    desk.take("info", info())
    desk.take("report", *lamp.night(), *lamp.night(pf=0.8))
    desk.take("report", *Lamp().run(1), site="town", node="c")
    return desk


def nodes(desk, **parameters):
    return [item["node"] for item in desk.get("luminaires", **parameters)["items"]]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"q": "улица ЛЕН"}, ["a"]),
        ({"q": "%"}, ["b"]),
        ({"q": "*new* [x]"}, ["b"]),
        ({"q": "?"}, []),
        ({"q": "o'c"}, ["c"]),
        ({"q": "depot/POLE"}, ["pole-17"]),
        ({"zone": "east", "condition": "waiting"}, ["a", "b", "d"]),
        ({"criterion": "power_factor"}, ["pole-17"]),
        ({"sort": "condition"}, ["pole-17", "a", "b", "d", "c"]),
        ({"sort": "operating_h", "limit": 2}, ["c", "pole-17"]),
        ({"sort": "operating_h", "descending": True, "limit": 2}, ["pole-17", "c"]),
        ({"offset": 3, "limit": 5}, ["c", "d"]),
    ],
)
def test_search_filter_sort_and_page(desk, parameters, expected):
    assert nodes(desk, **parameters) == expected


def test_the_total_counts_all_pages(desk):
    assert desk.get("luminaires", site="town", limit=1)["total"] == 4


def test_a_patch_changes_only_the_keys_it_has(desk):
    changed = desk.http.patch("/api/v1/luminaires/town/c", json={"zone": None, "lat": 53.35}).json()
    assert (changed["name"], changed["zone"], changed["lat"]) == ("O'Connell St", None, 53.35)


def test_unknown_luminaires_and_bad_names(desk):
    assert desk.get(f"{POLE}0") is None
    assert desk.http.patch("/api/v1/luminaires/town/a+b", json={}).status_code == 422


def test_commands_go_one_at_a_time_and_are_repeated_until_answered(desk):
    first = desk.post(f"{POLE}/commands", report_s=60).json()
    second = desk.post(f"{POLE}/commands", reboot=True).json()
    desk.now = desk.db.execute("SELECT max(created) FROM command").fetchone()[0]
    assert desk.run_due_work() == [{"id": first["id"], "report_s": 60}]
    assert (desk.run_due_work(after_s=30), len(desk.run_due_work(after_s=31))) == ([], 1)
    desk.take("ack", {"id": first["id"], "ok": False, "error": "the flash is full"})
    assert desk.run_due_work() == [{"id": second["id"], "reboot": True}]
    assert desk.run_due_work(after_s=8 * 86_400) == []
    errors = [command["error"] for command in desk.get(f"{POLE}/commands")]
    assert errors == ["no answer in 7 days", "the flash is full"]
