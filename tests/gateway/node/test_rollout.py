"""A roll-out's decisions, with nodes that say only what the test tells them to."""

import pytest

from lumenwatch.node import rollout
from lumenwatch.store import backup, luminaires, node_keys, open_store, releases, rollouts, sites
from lumenwatch.store.restore import restore
from tests.support.gateways import Desk, info
from tests.support.reports import Lamp

NEW = {"release": "new", "board": "esp32"}


class Street(Desk):
    def __init__(self, folder):
        super().__init__(folder)
        self.lamps = {}
        releases.add(self.db, NEW, b"code", "9.9", 0)

    def add(self, *nodes, online=True, **updates):
        for node in nodes:
            self.lamps[node] = Lamp()
            node_keys.make(self.db, luminaires.find_or_add(self.db, "depot", node), 0)
            self.say(node, "old", **updates)
            self.report(node)
            self.take("status", b"online" if online else b"offline", node=node)

    def say(self, node, release, notices=(), **updates):
        said = info(release=release, notices=notices, updates={"board": "esp32"} | updates)
        self.take("info", said, node=node)

    def report(self, node, count=1, **changes):
        self.take("report", *(self.lamps[node].report() | changes for _ in range(count)), node=node)

    def begin(self, **scope):
        self.id = self.post("rollouts", release="new", **scope).raise_for_status().json()["id"]

    def look(self):
        """The nodes that are under way."""
        for _ in range(3):
            under_way = rollout.advance(self.db, self.id, self.now)
        return {each["node"]: each for each in under_way}

    def succeed(self):
        """Returns how many did."""
        for node, row in (wave := self.look()).items():
            self.say(node, row["release"], tried=row["counter"])
        self.look()
        for node in wave:
            self.report(node, 3)
        return len(wave)

    @property
    def state(self):
        return self.get(f"rollouts/{self.id}")


@pytest.fixture
def street(tmp_path):
    return Street(tmp_path)


def test_waves_grow_and_lamps_that_are_off_are_waited_for(street):
    street.add("dark", online=False)
    street.add(*(f"p{number}" for number in range(23)))
    street.add("other", board="pi")
    street.take("info", info(), node="first-release")
    street.begin()
    assert [street.succeed() for _ in range(5)] == [1, 4, 16, 2, 0]
    counts = {step: count for step, count in street.state["nodes"].items() if count}
    assert (street.state["state"], counts) == ("running", {"done": 23, "waiting": 1, "skipped": 1})
    street.take("status", b"online", node="dark")
    assert (street.succeed(), street.look(), street.state["state"]) == (1, {}, "done")
    assert street.get("luminaires/depot/first-release")["needs_cable"]
    assert "Needs a cable" in street.http.get("/updates").text
    assert "It needs a cable" in street.http.get(f"/updates/{street.id}").text


def test_a_release_is_kept_only_once_it_has_reported_all_that_the_old_one_did(street):
    street.add("a")
    street.begin()
    street.say("a", "new", tried=street.look()["a"]["counter"], trial_seq=2)
    assert rollout.doubt(street.look()["a"]) == "no report has come"
    street.report("a", tc_c=None, faults={"tc_c": "driver_error"})
    assert rollout.doubt(street.look()["a"]) == "its reports lack tc_c"
    street.report("a")
    assert rollout.doubt(street.look()["a"]) is None
    street.report("a", ledger="another")
    assert rollout.doubt(street.look()["a"]) == "it has begun a new ledger"


@pytest.mark.parametrize("trouble", ["went back", "fell silent", "restarted: watchdog"])
def test_it_halts_and_after_a_resume_another_node_goes_first(trouble, street):
    street.add("a", "b", "c")
    street.begin()
    ((node, row),) = street.look().items()
    if trouble == "went back":
        street.say(node, "old", tried=row["counter"], undone="<b>it hung</b>")
    elif trouble == "fell silent":
        luminaires.set_attention(street.db, [row["luminaire_id"]], "silent")
    else:
        street.say(node, "new", [trouble], tried=row["counter"])
    assert (street.look(), street.state["state"]) == ({}, "halted")
    assert trouble in street.state["cause"]
    assert "<b>it" not in street.http.get(f"/updates/{street.id}").text
    street.post(f"rollouts/{street.id}/resume")
    assert len(street.look()) == 1 and node not in street.look()


def test_a_pause_starts_nothing_and_a_revert_gives_each_node_a_new_order_at_once(street):
    street.add(*"abcdefg")
    street.begin()
    assert (street.succeed(), street.succeed()) == (1, 4)
    street.post(f"rollouts/{street.id}/pause")
    assert (street.look(), street.state["state"]) == ({}, "paused")
    before = {x["node"]: x["counter"] for x in rollouts.nodes(street.db, street.id, 9, 0)}
    first, street.id = street.id, street.post(f"rollouts/{street.id}/revert").json()["id"]
    back = street.look()
    assert [x["release"] for x in back.values()] == ["old"] * 5
    assert all(row["counter"] > before[node] for node, row in back.items())
    assert street.post(f"rollouts/{first}/resume").status_code == 422


def test_a_counter_passes_what_the_node_has_seen_though_the_database_is_older(street):
    street.add("a", counter=5_000_000_000)
    street.begin()
    assert street.look()["a"]["counter"] > 5_000_000_000


@pytest.mark.parametrize(
    ("route", "body", "status", "cause"),
    [
        ("rollouts", {"release": "none"}, 404, "no release none"),
        ("rollouts", {"release": "new", "zone": "north"}, 422, "no esp32 node"),
        ("rollouts", {"release": "new", "luminaires": ["depot/pi"]}, 422, "depot/pi is pi"),
        ("rollouts", {"release": "new", "luminaires": ["depot/old"]}, 422, "needs a cable"),
        ("luminaires/depot/old/commands", {"network": {"password": "x"}}, 422, "needs a cable"),
        ("luminaires/depot/a/commands", {"network": {"trial_s": 5}}, 422, "give a broker"),
        ("luminaires/depot/a/commands", {"network": {"broker": "ftp://x"}}, 422, "mqtt://HOST"),
        ("luminaires/depot/a/commands", {"network": {"ca": "text"}}, 422, "not a certificate"),
        ("luminaires/depot/a/commands", {"network": {"broker": "mqtt://[::1]"}}, 422, "no IPv6"),
        ("luminaires/depot/pi/commands", {"network": {"wifi": {"ssid": "x"}}}, 422, "system"),
        ("sites/depot/commands", {"network": {"password": "x"}}, 422, "its own login"),
        ("sites/port/commands", {"network": {"broker": "mqtt://x"}}, 422, "no node"),
    ],
)
def test_what_cannot_work_is_refused(route, body, status, cause, street):
    street.add("a")
    street.add("pi", board="pi")
    street.take("info", info(), node="old")
    response = street.post(route, **body)
    assert (response.status_code, cause in response.json()["detail"]) == (status, True)
    assert not street.get("rollouts")["total"] and not street.run_due_work()


def test_keys_outlast_a_restore_and_move_with_their_site(street, tmp_path):
    street.add("a")
    street.begin()
    backup.take(tmp_path / "data", tmp_path / "backup", replace=False)
    street.add("mounted-since")
    keys = {each["node"]: each["key"] for each in node_keys.of_site(street.db, "depot")}
    street.db.close()
    restore(tmp_path / "backup", tmp_path / "data")
    sites.move("depot", tmp_path / "data", tmp_path / "elsewhere")
    moved = node_keys.of_site(open_store(tmp_path / "elsewhere"), "depot")
    assert {each["node"]: each["key"] for each in moved} == keys and len(set(keys.values())) == 2
