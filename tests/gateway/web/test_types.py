"""A type's profile is changed for all its luminaires, and a mistyped one is corrected."""

import math
import re
import tomllib
from copy import deepcopy

import pytest

from lumenwatch.jobs import forecasts, profile_changes
from lumenwatch.jobs.retention import RetentionJob
from lumenwatch.profile import Profile
from lumenwatch.web.pages.profile_labels import KEYS
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import COUNTERS, Ledger
from tests.support.gateways import info
from tests.support.profiles import street_profile
from tests.support.reports import HEALTHY, Lamp

RIGHT = Profile(**street_profile()).for_node()
BY_DAYS = 0.03  # a day's median is 1 °C or so from the temperature that ages it as much
NAME = RIGHT["name"]
RATED_LIFE = {"driver": {"rated_life_h": RIGHT["driver"]["rated_life_h"]}}


def mistyped(section="driver", **values):
    return deepcopy(RIGHT) | {section: RIGHT[section] | values}


TENTH = mistyped(rated_life_h=RIGHT["driver"]["rated_life_h"] / 10)


class Node:
    """Counts with the node's own ledger, from more samples than it reports."""

    def __init__(self, desk, name, profile):
        self.desk, self.name, self.lamp = desk, name, Lamp(step_s=3600)
        self.ledger = Ledger(Ageing(profile))
        self.take(profile)

    def take(self, profile):
        self.ledger.ageing = Ageing(profile)
        said = info(self.lamp.ledger, profile=profile, last_seq=self.lamp.seq)
        self.desk.take("info", said, now=self.lamp.time, node=self.name)

    def nights(self, count):
        for _ in range(count):
            self.desk.take("report", *(self.hour() for _ in range(12)), node=self.name)
            self.lamp.switch_off(12)

    def hour(self):
        for minute in range(0, 60, 10):
            hours = self.lamp.seq + minute / 60
            warmth_c = 12 * math.sin(hours / 40) + 2 * math.sin(hours)
            heat = {"tc_c": 62 + warmth_c, "ts_c": 92 + warmth_c}
            self.ledger.advance(600_000, HEALTHY | heat)
        counters = dict(zip(COUNTERS, self.ledger.counters, strict=True))
        return self.lamp.report(**heat, **counters, lumen_pct=self.ledger.lumen_pct)

    def get(self, route=""):
        return self.desk.get(f"luminaires/depot/{self.name}{route}")

    def last(self, counter):
        return self.get("/days")[-1][counter]


def change(desk, values, correct=False, name=NAME):
    body = {"values": values, "correct": correct}
    return desk.http.patch("/api/v1/type", params={"name": name}, json=body)


def sent(desk, values, correct=False):
    """The commands that follow from a change."""
    change(desk, values, correct).raise_for_status()
    commands = []
    while not desk.get("type", name=NAME)["changes"][0]["finished"]:
        commands += desk.run_due_work()
    return commands


def forget_old_reports(desk, kept_days):
    job = RetentionJob(desk.db, kept_days, exporting=False)
    while not job.run(desk.now):
        pass


def pair(desk, profile, nights):
    """A luminaire with this profile, and its twin of another name that has had the right one."""
    nodes = Node(desk, "wrong", profile), Node(desk, "twin", RIGHT | {"name": "twin"})
    for node in nodes:
        node.nights(nights)
    return nodes


def assert_alike(node, twin, rel=1e-4):
    for key in ("capacitor_life_used_pct", "lumen_maintenance_pct"):
        assert node.get()[key] == pytest.approx(twin.get()[key], rel=rel)
    for key in ("cap_used_ppb", "reduced_s"):
        ours, theirs = ([day[key] for day in each.get("/days")] for each in (node, twin))
        assert ours == pytest.approx(theirs, rel=rel)


def test_each_node_gets_the_change_and_keeps_what_is_its_own(desk, monkeypatch):
    monkeypatch.setattr(profile_changes, "_LUMINAIRES_PER_STEP", 2)
    own = RIGHT | {"initial": {"lux": 800.0}}
    nodes = [Node(desk, *each) for each in (("a", RIGHT), ("b", own), ("c", RIGHT))]
    Node(desk, "other", RIGHT | {"name": "other"})
    first, second, _ = sent(desk, {"limits": {"flux_min_pct": 80}})
    assert second["profile"] == own | {"limits": {"flux_min_pct": 80}}

    nodes[0].take(first["profile"])
    desk.take("ack", {"id": first["id"], "ok": True}, node="a")
    desk.take("ack", {"id": second["id"], "ok": False, "error": "too little memory"}, node="b")
    progress = desk.get("type", name=NAME)["nodes"]
    assert (progress["applied"], progress["failed"], progress["waiting"]) == (1, 1, 1)
    assert [(x["node"], x["error"]) for x in progress["first_failed"]] == [
        ("b", "too little memory")
    ]
    assert len(sent(desk, {"limits": {"flux_min_pct": 80}})) == 2  # not to the one that has it


def test_a_node_that_went_back_after_its_trial_has_not_taken_it(desk):
    Node(desk, "a", RIGHT)
    (command,) = sent(desk, {"limits": {"hold_s": 60}})
    desk.take("ack", {"id": command["id"], "ok": True}, node="a")
    desk.take("info", info(notices=["settings_undone"]), node="a")
    assert desk.get("type", name=NAME)["nodes"]["failed"] == 1


def test_a_second_change_builds_on_one_that_is_still_waiting(desk):
    Node(desk, "a", RIGHT)
    sent(desk, {"limits": {"flux_min_pct": 80}})
    (command,) = sent(desk, {"limits": {"hold_s": 60}})
    assert command["profile"]["limits"] == {"flux_min_pct": 80, "hold_s": 60}
    assert desk.run_due_work(3600) == [command]


def test_a_type_without_nodes_can_be_given_a_profile(desk):
    details = {"profile": "a/b?", "installed": "2020-03-01"}
    desk.http.patch("/api/v1/luminaires/depot/a", json=details).raise_for_status()
    assert "No profile yet" in desk.http.get("/type", params={"name": "a/b?"}).text
    values = {"driver": RIGHT["driver"], "led": RIGHT["led"], "service": {"warranty_years": 7}}
    change(desk, values, name="a/b?").raise_for_status()
    assert desk.run_due_work() == []
    assert "7\N{NO-BREAK SPACE}years" in desk.http.get("/type", params={"name": "a/b?"}).text
    assert desk.get("luminaires/depot/a/dossier")["warranty_until"] == "2027-03-01"


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "nothing to change"),
        ({"name": "new"}, "keeps its name"),
        ({"driver": {"rated_life": 1}}, "did you mean rated_life_h"),
        ({"driver": {"tc_max_c": None}}, "tc_max_c"),
        ({"driver": {"life_curv": None}}, "no key 'life_curv'"),
        ({"driver": {"power_w": {"a": None}}}, "no table 'power_w'"),
        ({"driver": 5}, "driver"),
        ({"limits": {"flux_min_pct": 50}}, "flux_min_pct"),
    ],
)
def test_a_bad_change_is_refused_whole(desk, values, cause):
    Node(desk, "a", RIGHT)
    answer = change(desk, values)
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)
    assert desk.get("type", name=NAME)["changes"] == []
    assert change(desk, RATED_LIFE, name="nobody").status_code == 404


def keys_of(table, path=""):
    for key, value in table.items():
        yield from keys_of(value, f"{path}{key}.") if isinstance(value, dict) else [path + key]


def test_its_page_shows_every_key_and_where_luminaires_differ(desk):
    stressed = mistyped("led", stress={"ea_ev": 0.5, "tau_h": 1e5})
    assert set(keys_of(Profile(**stressed).model_dump())) == {"format", "name", *KEYS}
    for node, profile in (("a", RIGHT), ("b", RIGHT), ("c", stressed | {"limits": {"hold_s": 60}})):
        Node(desk, node, profile)
    page = desk.http.get("/type", params={"name": NAME}).text
    words = " ".join(re.sub("<[^>]*>", " ", page).split())
    assert "Must hold for 3,600 s on 2 60 s on 1" in words
    assert "Activation energy – on 2 0.5 eV on 1" in words
    saved = desk.http.get("/type.toml", params={"name": NAME}).text
    assert Profile(**tomllib.loads(saved)) == Profile(**RIGHT)


def test_a_change_that_is_no_correction_leaves_the_past(desk):
    node, twin = pair(desk, TENTH, 2)
    sent(desk, RATED_LIFE)
    assert node.last("cap_used_ppb") == pytest.approx(10 * twin.last("cap_used_ppb"), rel=1e-4)


def test_a_mistyped_rated_life_is_corrected_through_a_nodes_whole_story(desk):
    node, twin = nodes = pair(desk, TENTH, 3)
    swap = {"action": "replace_driver", "time": node.lamp.time - 18 * 3600}
    desk.post("service", luminaires=["depot/wrong", "depot/twin"], **swap).raise_for_status()
    for each in nodes:
        each.nights(9)
    forget_old_reports(desk, 4)
    forecasts.catch_up(desk.db)
    raw = node.get("/reports")

    (command,) = sent(desk, RATED_LIFE, correct=True)
    assert_alike(node, twin)
    assert node.get("/reports") == raw
    assert node.get()["forecast"]["capacitor"]["p50_h"] == pytest.approx(
        twin.get()["forecast"]["capacitor"]["p50_h"], rel=0.01
    )
    reach = desk.get("type", name=NAME)["changes"][0]["correction"]
    assert (reach["luminaires"], reach["first_day"], reach["unmeasured_h"]) == (1, "2025-01-01", 0)
    assert reach["by_reports_h"] + reach["by_days_h"] == 12 * 12
    assert 4 * 12 <= reach["by_reports_h"] <= 6 * 12

    def go_on():
        for each in nodes:
            each.nights(1)
        desk.run_due_work()
        assert_alike(node, twin)

    desk.restart()
    go_on()  # it has not heard yet
    for each in nodes:
        each.lamp = Lamp("0000beef", each.lamp.time, 3600)
        each.ledger = Ledger(each.ledger.ageing)
    go_on()  # its journal is wiped
    node.take(command["profile"])
    go_on()
    sent(desk, RATED_LIFE, correct=True)
    go_on()  # nothing is corrected twice


@pytest.mark.parametrize(("kept_days", "rel"), [(90, 0.01), (1, BY_DAYS)])
def test_a_mistake_that_depends_on_the_temperature(desk, kept_days, rel):
    sets = deepcopy(RIGHT["led"]["lm80"])
    sets[-1]["alpha"] *= 10
    wrong = mistyped("led", lm80=sets)
    wrong["driver"] |= {"life_curve": [[50, 100_000], [80, 90_000]], "tc_max_c": 58}
    node, twin = pair(desk, wrong, 12)
    forget_old_reports(desk, kept_days)
    for counter in ("cap_used_ppb", "reduced_s"):
        assert node.last(counter) != pytest.approx(twin.last(counter), rel=0.2)
    assert node.last("over_tc_s") > 0
    driver = {"life_curve": None, "tc_max_c": RIGHT["driver"]["tc_max_c"]}
    sent(desk, {"driver": driver, "led": {"lm80": RIGHT["led"]["lm80"]}}, correct=True)
    for counter in ("cap_used_ppb", "reduced_s", "over_tc_s"):
        assert node.last(counter) == pytest.approx(twin.last(counter), rel=rel)


def test_only_the_time_under_the_mistake_is_corrected(desk):
    node, twin = pair(desk, RIGHT, 3)
    for profile in (TENTH, RIGHT):
        node.take(profile)
        node.nights(3)
        twin.nights(3)
    forget_old_reports(desk, 1)
    sent(desk, RATED_LIFE, correct=True)
    assert node.last("cap_used_ppb") == pytest.approx(twin.last("cap_used_ppb"), rel=BY_DAYS)


def test_a_correction_can_be_corrected(desk):
    node, twin = pair(desk, RIGHT, 6)
    forget_old_reports(desk, 2)
    sent(desk, {"driver": TENTH["driver"]}, correct=True)
    assert node.last("cap_used_ppb") == pytest.approx(10 * twin.last("cap_used_ppb"), rel=1e-4)
    sent(desk, RATED_LIFE)
    assert_alike(node, twin)


def test_hours_before_the_first_report_are_said_to_be_unmeasured(desk):
    node = Node(desk, "wrong", TENTH)
    node.ledger.advance(1000 * 3_600_000, HEALTHY)
    node.nights(1)
    sent(desk, RATED_LIFE, correct=True)
    reach = desk.get("type", name=NAME)["changes"][0]["correction"]
    assert reach["unmeasured_h"] == pytest.approx(1000, abs=24)
