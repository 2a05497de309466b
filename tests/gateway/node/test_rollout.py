"""A roll-out's decisions, with nodes that say only what the test tells them to."""

import base64

import pytest

from lumenwatch.access.broker_logins import LOGINS
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.node import rollout
from lumenwatch.store import backup, luminaires, node_keys, open_store, releases, rollouts, sites
from lumenwatch.store.restore import restore
from tests.support.gateways import Desk, info
from tests.support.nodes import write_config
from tests.support.reports import Lamp
from tests.support.servers import lumenwatch

NEW = {"release": "new", "board": "esp32"}


class Street(Desk):
    def __init__(self, folder):
        super().__init__(folder)
        self.lamps = {}
        releases.add(self.db, NEW, b"code", "9.9", 0)
        releases.add(self.db, NEW | {"release": "newer"}, b"code", "9.9", 0, "<b>with the mend")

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

    def begin(self, release="new", **scope):
        self.id = self.post("rollouts", release=release, **scope).raise_for_status().json()["id"]
        return self.id

    def revert(self, token):
        self.id = self.post(f"rollouts/{token}/revert").raise_for_status().json()["id"]
        return self.id

    def finish(self):
        while self.succeed():
            pass

    def runs(self, node):
        return self.get(f"luminaires/depot/{node}")["release"]

    def alerts(self):
        AlertJob(self.db, self.settings.alerts).catch_up(self.now)
        return [x for x in self.get("alerts")["items"] if x["cause"] == "rollout"]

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


@pytest.mark.parametrize("waits", [True, False], ids=["after each", "at once"])
@pytest.mark.parametrize("order", [(1, 0), (0, 1)], ids=["newer first", "older first"])
def test_two_releases_that_are_both_reverted_leave_what_ran_before(order, waits, street):
    street.add("a", "b")
    tokens = []
    for release in ("new", "newer"):
        tokens.append(street.begin(release))
        street.finish()
    for index in order:
        street.revert(tokens[index])
        if waits:
            street.finish()
    street.finish()
    assert (street.runs("a"), street.runs("b"), street.state["state"]) == ("old", "old", "done")


def test_a_revert_says_whom_it_leaves_and_is_offered_while_the_release_runs(street):
    street.add("a")
    first = street.begin()
    street.finish()
    street.begin("newer")
    counter = street.look()["a"]["counter"]
    street.revert(first)
    (node,) = street.get(f"rollouts/{street.id}/nodes")["items"]
    assert (node["step"], node["cause"]) == ("skipped", "it has gone on to the release newer")
    street.say("a", "new", tried=counter, undone="it hung")
    assert not street.get(f"rollouts/{first}")["may_revert"]  # until the way back has ended
    for each in street.get("rollouts")["items"]:
        rollout.advance(street.db, each["id"], street.now)
    page = street.http.get(f"/updates/{first}").text
    assert "1 node still runs this release" in page and ">Revert</button>" in page
    street.revert(first)
    street.finish()
    assert (street.runs("a"), street.post(f"rollouts/{first}/revert").status_code) == ("old", 422)


def test_a_release_that_is_rolled_out_again_is_no_longer_the_first_roll_outs(street):
    street.add("a")
    first = street.begin()
    street.finish()
    street.revert(first)
    street.finish()
    street.begin()
    street.finish()
    assert (street.runs("a"), street.get(f"rollouts/{first}")["still_running"]) == ("new", 0)


def test_a_way_back_outlives_a_roll_out_that_is_reverted_before_dusk(street):
    street.add("a")
    first = street.begin()
    street.finish()
    street.take("status", b"offline", node="a")
    street.revert(first)
    street.revert(street.begin("newer"))
    street.take("status", b"online", node="a")
    street.finish()
    assert street.runs("a") == "old"


def test_renewing_twice_leaves_the_login_that_the_node_can_go_back_to(street, tmp_path):
    def add(*options):
        like = write_config(tmp_path)
        command = ["node", "add", "depot/a", "--like", like, "--data", street.settings.data]
        lumenwatch(*command, *options, cwd=tmp_path).check_returncode()
        return LOGINS.find(street.db, "depot/a")["hash"]

    first = add()
    street.say("a", "old", login="depot/a")
    add("--renew")
    street.say("a", "old", login=None)  # it is trying the new one
    assert add("--renew") == first
    assert [x["state"] for x in street.get("luminaires/depot/a/commands")] == ["waiting", "failed"]


def test_a_node_on_trial_is_told_to_stop_when_its_roll_out_is_reverted(street):
    street.add("a")
    first = street.begin()
    counter = street.look()["a"]["counter"]
    street.say("a", "new", tried=counter, trial_seq=2)
    assert street.look() and not rollouts.stray_trials(street.db)
    street.revert(first)
    assert [x["counter"] for x in rollouts.stray_trials(street.db)] == [counter]
    assert "still trying another release" in street.http.get(f"/updates/{street.id}").text


def test_a_node_that_dies_with_the_release_is_named_and_after_a_day_halts_it(street):
    street.add("a", "b")
    street.begin()
    ((node, row),) = street.look().items()
    street.say(node, "new", tried=row["counter"])
    street.look()
    street.take("status", b"offline", node=node)
    street.now += 25 * 3600
    assert street.look() and f"depot/{node}, which is off" in street.state["hold_up"]
    street.now += 2 * 3600
    assert (street.look(), street.state["state"]) == ({}, "halted")


def test_a_node_that_stays_off_during_its_transfer_gives_its_place_to_another(street):
    street.add("a", "b")
    street.begin()
    (node,) = street.look()
    street.take("status", b"offline", node=node)
    street.now += 27 * 3600
    assert (len(street.look()), node in street.look()) == (1, False)


def test_a_halt_has_an_alert_until_it_is_dealt_with_and_failing_all_is_not_done(street):
    street.add("a")
    street.begin("newer")
    street.say("a", "old", tried=street.look()["a"]["counter"], undone="it hung")
    street.look()
    (alert,) = street.alerts()
    assert "newer has halted at this node: went back, because it hung" in alert["sentence"]
    assert "has halted</a>" in street.http.get("/").text
    assert street.get("plan")["inspections"] == 0
    street.post(f"rollouts/{street.id}/resume")
    assert (street.look(), street.state["state"], street.alerts()) == ({}, "failed", [])
    assert "&lt;b&gt;with the mend" in street.http.get("/updates").text


def test_a_halted_roll_out_ends_when_a_later_one_has_its_nodes(street):
    street.add("a", "b")
    first = street.begin()
    ((node, row),) = street.look().items()
    street.say(node, "old", tried=row["counter"], undone="it hung")
    street.look()
    street.begin("newer")
    rollout.advance(street.db, first, street.now)
    assert (street.get(f"rollouts/{first}")["state"], street.alerts()) == ("failed", [])


def test_a_node_that_never_started_does_not_keep_it_from_ending(street):
    street.add("a")
    node_keys.make(street.db, luminaires.find_or_add(street.db, "depot", "in-its-box"), 0)
    street.begin()
    street.finish()
    assert (street.state["state"], street.state["nodes"]["skipped"]) == ("done", 1)
    assert "Done in part" in street.http.get("/updates").text


@pytest.mark.parametrize("firmware", ["first", "later"])
def test_network_changes_go_one_by_one_and_one_that_was_undone_has_failed(firmware, street):
    def states():
        return [(x["state"], x["error"]) for x in street.get("luminaires/depot/a/commands")]

    street.add("a")
    for name in ("one", "two"):
        street.post("luminaires/depot/a/commands", network={"password": name})
    (command,) = street.run_due_work()
    street.take("ack", {"id": command["id"], "ok": True}, node="a")
    assert not street.run_due_work(after_s=5) and len(street.run_due_work(after_s=15)) == 1
    counter = int.from_bytes(base64.b64decode(command["network"]["sealed"])[1:9])
    if firmware == "first":
        street.say("a", "old", ["settings_undone", "network: it was refused"], counter=counter)
    else:
        street.say("a", "old", network_undone=[counter, "it was refused"])
    street.take("ack", {"id": command["id"], "ok": True}, node="a")
    street.say("a", "old", network_undone=[counter + 99, "of a change after the backup"])
    assert states() == [("waiting", None), ("failed", "the node went back, because it was refused")]


def test_an_unsealed_word_cannot_use_up_the_counter(street):
    street.add("a", counter=2**52)
    street.begin()
    assert street.look()["a"]["counter"] == street.now + 1


def test_a_frozen_node_is_warned_of_what_a_release_costs(street):
    street.add("a", frozen=True)
    assert "Frozen into MicroPython on 1 node" in street.http.get("/updates").text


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


def test_a_restore_pauses_roll_outs_and_keys_outlast_it_and_move_with_their_site(street, tmp_path):
    street.add("a")
    street.begin()
    backup.take(tmp_path / "data", tmp_path / "backup", replace=False)
    street.add("mounted-since")
    keys = {each["node"]: each["key"] for each in node_keys.of_site(street.db, "depot")}
    street.db.close()
    assert restore(tmp_path / "backup", tmp_path / "data").rollouts_paused == 1
    restored = rollouts.one(open_store(tmp_path / "data"), street.id)
    assert restored["state"] == "paused" and "a restore paused it" in restored["cause"]
    sites.move("depot", tmp_path / "data", tmp_path / "elsewhere")
    moved = node_keys.of_site(open_store(tmp_path / "elsewhere"), "depot")
    assert {each["node"]: each["key"] for each in moved} == keys and len(set(keys.values())) == 2
