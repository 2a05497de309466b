"""What is sent twice is done once, and what is doubtful is queried on a page, not refused."""

import re
from concurrent.futures import ThreadPoolExecutor

from lumenwatch.jobs import forecasts
from tests.support.gateways import POLE
from tests.support.profiles import street_profile

STRICT = {"Prefer": "handling=strict"}


def record(desk, key, action="repair", route=POLE):
    headers = {"Idempotency-Key": key}
    return desk.http.post(f"/api/v1/{route}/service", json={"action": action}, headers=headers)


def test_a_repeated_key_gets_the_first_answer_and_changes_nothing(desk):
    assert record(desk, "k1").status_code == 404
    desk.http.patch(f"/api/v1/{POLE}", json={})
    with ThreadPoolExecutor(4) as phones:
        answers = list(phones.map(lambda _: record(desk, "k1"), range(4)))
    assert {(each.status_code, each.text) for each in answers} == {(201, answers[0].text)}
    assert record(desk, "k1", "clean").status_code == 422
    assert (len(desk.get(f"{POLE}/service")), desk.get("changes")["total"]) == (1, 2)
    assert record(desk, "k2").json()["id"] == 2


def test_the_crews_list_keeps_its_order_while_it_is_worked(desk):
    stops = {"a": "Quay", "b": "Mill", "c": "Quay", "d": "Mill"}
    for minute, (node, zone) in enumerate(stops.items()):
        desk.http.patch(f"/api/v1/luminaires/depot/{node}", json={"zone": zone})
        time = f"2025-01-01T12:0{minute}Z"
        desk.post(f"luminaires/depot/{node}/service", action="report_failure", time=time)

    def rows():
        forecasts.catch_up(desk.db)
        return re.findall(r'<tr id="task-depot.(\w)"( class)?', desk.http.get("/crew").text)

    for number, node in enumerate("acbd", 1):
        desk.post("service", luminaires=[f"depot/{node}"], action="replace_driver")
        assert [(x, bool(done)) for x, done in rows()] == [
            (each, place < number) for place, each in enumerate("acbd")
        ]
    undo = re.search(r'Undo: c" data-api="([^"]*)"', desk.http.get("/crew").text)[1]
    desk.http.post(undo).raise_for_status()
    assert [node for node, done in rows() if not done] == ["c"]


def test_a_page_that_was_left_open_brings_no_deleted_luminaire_back(desk):
    answer = desk.http.patch(f"/api/v1/{POLE}", json={"name": "Gate"}, headers={"If-Match": "*"})
    assert (answer.status_code, desk.get(POLE)) == (404, None)


def test_a_maximum_tc_below_the_declared_one_is_queried(desk):
    desk.post("types", **street_profile()).raise_for_status()
    desk.http.patch(f"/api/v1/{POLE}", json={"profile": "street-60w"})
    route, change = "/api/v1/type?name=street-60w", {"values": {"driver": {"tc_max_c": 55}}}
    assert desk.http.patch(route, json=change, headers=STRICT).json()["unlikely"]
    assert desk.get("type", name="street-60w")["changes"] == []
    (warning,) = desk.http.patch(route, json=change).json()["warnings"]
    assert "55 °C is below the 60 °C" in warning


def test_a_window_that_covers_nothing_is_queried(desk):
    for node, zone in (("a", "Quay"), ("b", "Mill")):
        desk.http.patch(f"/api/v1/luminaires/depot/{node}", json={"zone": zone})
    window = {"site": "depot", "zone": "quay ", "node": "b", "ends": "2190-01-01"}
    assert desk.http.post("/api/v1/windows", json=window, headers=STRICT).json()["unlikely"]
    assert desk.get("windows")["total"] == 0
    assert "covers no luminaire" in desk.post("windows", **window).json()["warning"]
    assert desk.post("windows", **window | {"node": "a"}).json()["warning"] is None
    past = {"node": "a", "starts": "2001-01-01", "ends": "2001-01-02"}
    assert desk.post("windows", **window | past).json()["warning"] == "it has already ended"
