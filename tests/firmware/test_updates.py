"""The built ESP32 program takes code, network settings and the time, on a fake chip."""

import base64
import json
import shutil
import time
from contextlib import contextmanager

import pytest

from lumenwatch.node.boards import Board
from lumenwatch.node.build import make_release
from lumenwatch.node.release import Release
from tests.support import released
from tests.support.nodes import DEAD_BROKER, WIFI, Esp32, build_node, write_config
from tests.support.runtimes import HAS_32_BITS, MICROPYTHONS
from tests.support.scripted_broker import ScriptedBroker, publish_packet
from tests.support.time_server import TimeServer
from tests.support.updates import KEY, POLE, PREFIX, Sender, release_for

LATER_S = 1_900_000_000


@pytest.fixture(autouse=True)
def runtime(monkeypatch):
    monkeypatch.setattr(Esp32, "runtime", MICROPYTHONS[HAS_32_BITS])


@pytest.fixture
def flash(tmp_path, broker):
    return build_node(tmp_path, "esp32", broker=broker.url, report_s=10, key=KEY)


@pytest.fixture
def sender(broker):
    return Sender(broker, None)


@contextmanager
def powered(flash, sender, speed=50, **world):
    """Until the end of the block, and from when it has connected."""
    seen = len(sender.broker.decoded("info"))
    with Esp32(flash, speed=speed, **world) as sender.node:
        sender.node.wait_for(lambda: sender.broker.decoded("info")[seen:], "a connection")
        yield sender.node


def answer(sender, **command):
    seen = len(sender.broker.decoded("ack"))
    sender.broker.command(id=seen, **command)
    return sender.node.wait_for(lambda: sender.broker.decoded("ack")[seen:], "an answer")[0]


def test_a_release_outlasts_power_cuts_is_kept_and_can_be_reverted_but_not_replayed(
    flash, sender, broker
):
    release, flashed = release_for("esp32"), json.loads((flash / "release.json").read_text())
    with powered(flash, sender):
        assert broker.decoded("info")[0]["release"] == flashed["release"] != release.id
        sender.counter += 1
        sender.ask(b"I", sender.order(release))
        sender.ask(b"C", bytes(4) + release.bundle[:1024])
    with powered(flash, sender):
        assert sender.ask(b"I", sender.order(release))["offset"] == 1024
        sender.counter -= 1
        sender.transfer(release)
        sender.info(lambda info: info["updates"]["trial_seq"])
    for _night in range(2):
        with powered(flash, sender):
            assert sender.info(lambda info: info["updates"]["trial_seq"])["firmware"] == "9.9"
    with powered(flash, sender):
        assert sender.keep()["release"] == release.id
    with powered(flash, sender):
        info = broker.decoded("info")[-1]
        assert (info["firmware"], info["updates"]["trial_seq"], info["notices"]) == (
            "9.9",
            None,
            [],
        )
        sender.counter += 1
        sender.push(b"I", json.dumps({"release": flashed["release"], "trial_s": 600}).encode())
        assert sender.keep()["release"] == flashed["release"]
        sender.counter -= 1
        assert sender.ask(b"I", sender.order(release))["error"] == "a replayed order"
    reports = broker.decoded("report")
    assert len({each["ledger"] for each in reports}) == 1
    assert [x["powered_s"] for x in reports] == sorted(x["powered_s"] for x in reports)


def test_a_chip_holds_two_copies_and_runs_the_other_if_any_file_decays(flash, sender, broker):
    first, second = release_for("esp32"), release_for("esp32", "sound too")
    with powered(flash, sender):
        for release in (first, second):
            sender.transfer(release)
            assert sender.keep()["release"] == release.id
    assert sorted(path.parent.name for path in flash.rglob("lumenwatch_edge")) == ["a", "b"]
    state = (flash / "ota/state").read_bytes()
    for name, damage in (
        ("lumenwatch_esp32/start.mpy", lambda code: b"\xff" * 99),
        ("lumenwatch_edge/update/copies.mpy", lambda code: code.replace(b"size_of", b"size_og")),
        ("lumenwatch_edge/agent.mpy", lambda code: b"junk"),
        ("lumenwatch_edge/update/install.mpy", lambda code: code[:-1] + b"\0"),  # loaded seldom
    ):
        code = (path := flash / "ota/b" / name).read_bytes()
        path.write_bytes(damage(code))
        (flash / "ota/state").write_bytes(state)
        with powered(flash, sender):
            info = broker.decoded("info")[-1]
        assert info["release"] == first.id and "damaged" in info["updates"]["undone"], name
        path.write_bytes(code)


def test_damage_never_sends_a_node_to_a_release_that_failed_its_trial(flash, sender, broker):
    with powered(flash, sender, speed=200):
        sender.transfer(release_for("esp32", "never connects"), trial_s=20)
        sender.undone()
    for name in ("lumenwatch_edge/selftest.mpy", "lumenwatch_esp32/trial.mpy"):
        (flash / name).write_bytes(b"junk")
    with powered(flash, sender):
        assert broker.decoded("info")[-1]["firmware"] != "9.9"


def test_a_damaged_copy_is_fetched_again(flash, sender):
    release = release_for("esp32")
    with powered(flash, sender):
        sender.transfer(release)
        sender.keep()
    (flash / "ota/a/lumenwatch_edge/journal/record.mpy").unlink()
    with powered(flash, sender):
        sender.counter += 1
        assert sender.ask(b"I", sender.order(release))["offset"] == 0


def test_a_node_of_the_second_release_takes_this_one_through_power_cuts_and_goes_back(
    sender, broker, tmp_path
):
    """Its main.py takes this chip's power-on for a watchdog reset, which would fail a trial."""
    checkout = released.check_out(tmp_path / "old", commit=released.SECOND_COMMIT)
    config, flash = write_config(tmp_path, broker=broker.url, report_s=10, key=KEY), tmp_path / "n"
    released.run(checkout, "node", "build", config, "--board", "esp32", "--out", flash)
    flashed, release = json.loads((flash / "release.json").read_text()), make_release(Board.ESP32)
    with powered(flash, sender):
        sender.transfer(release)
        sender.info(lambda info: info["updates"]["trial_seq"])
    with powered(flash, sender, erratum_3_8=True):
        assert sender.keep()["release"] == release.id
        sender.counter += 1
        sender.push(b"I", json.dumps({"release": flashed["release"], "trial_s": 600}).encode())
        assert sender.keep()["release"] == flashed["release"]
    reports = broker.decoded("report")
    assert len({each["ledger"] for each in reports}) == 1 and reports[-1]["boot"] == 2
    assert [x["powered_s"] for x in reports] == sorted(x["powered_s"] for x in reports)


def test_a_trial_ends_after_five_starts_or_when_it_is_withdrawn(flash, sender):
    release = release_for("esp32")
    with powered(flash, sender):
        sender.transfer(release)
        sender.info(lambda info: info["updates"]["trial_seq"])
        sender.push(b"U")
        assert sender.undone() == "it was withdrawn"
        sender.transfer(release)
        sender.info(lambda info: info["updates"]["trial_seq"])
    for _night in range(4):
        with powered(flash, sender):
            assert sender.broker.decoded("info")[-1]["release"] == release.id
    with powered(flash, sender):
        assert sender.undone() == "it was not heard in 5 starts"


def test_a_node_without_a_key_takes_no_code(tmp_path, sender, broker):
    flash = build_node(tmp_path, "esp32", broker=broker.url)
    with powered(flash, sender):
        sender.push(b"I", sender.order(release_for("esp32")), POLE._replace(key=b""))
        assert answer(sender, report_now=True)["ok"]
    assert not (flash / "ota").exists()


@pytest.mark.parametrize("spent", [{"release": 2**52}, {"release": 2**31, "key": 7}])
def test_a_counter_that_was_spent_under_another_key_holds_no_order_back(spent, flash, sender):
    (flash / "journal").mkdir()
    (flash / "journal/orders").write_text(json.dumps(spent))
    with powered(flash, sender):
        assert sender.ask(b"I", sender.order(release_for("esp32")))["offset"] == 0


def test_a_second_network_change_waits_until_the_first_has_been_tried(flash, sender, broker):
    with powered(flash, sender) as node:
        commands = [
            {"id": name, "network": sender.network(**{name: "new"})}
            for name in ("username", "password")
        ]
        broker.send(
            b"".join(publish_packet(PREFIX + "cmd", json.dumps(x).encode()) for x in commands)
        )
        sender.info(lambda info: info["updates"]["login"] == "new")
        assert [each["id"] for each in broker.decoded("ack")] == ["username"]
        broker.command(**commands[1])
        node.wait_for(lambda: len(node.events("boot")) == 3, "the second trial")
        sender.info(lambda info: info["updates"]["login"] == "new")


def test_the_default_time_server_moves_with_the_broker(tmp_path, sender, broker):
    old = broker.url.replace("127.0.0.1", "old.test")
    flash = build_node(tmp_path, "esp32", broker=old, time_server=None, key=KEY)
    with TimeServer(LATER_S) as clock:
        ports = {"123": int(clock.place.split(":")[1])}
        with powered(flash, sender, ports=ports) as node:
            new = broker.url.replace("127.0.0.1", "gateway.test")
            assert answer(sender, network=sender.network(broker=[new]))["ok"]
            node.wait_for(lambda: len(node.events("clock set")) > 2, "the time, twice")
    restarted_s = node.events("boot")[1][0]
    assert {name for at_s, (name, _) in node.events("look-up") if at_s > restarted_s} == {
        "gateway.test"
    }


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("crashes", "it crashed: RuntimeError('a bug',)"),
        ("hangs fed", "it hung"),
        ("hangs starved", "it hung, or reset the board"),
        ("never connects", "it reached no broker: no network"),
        ("sound", "the gateway did not confirm it"),
    ],
)
def test_a_release_that_fails_its_trial_is_undone(fault, cause, flash, sender):
    with powered(flash, sender, speed=200):
        sender.transfer(release_for("esp32", fault), trial_s=150)
        assert sender.undone() == cause


def test_what_is_not_for_this_node_is_refused_and_changes_nothing(flash, sender, broker):
    release = release_for("esp32")
    order = sender.order(release)
    with powered(flash, sender) as node:
        for other in ({"key": bytes(32)}, {"key": b""}, {"node": "pole-18"}, {"site": "port"}):
            refusal = sender.ask(b"I", order, recipient=POLE._replace(**other))
            assert refusal["error"] == "not sealed with this node's key"
        for changes, cause in (
            ({"board": "esp32c3"}, "made for esp32c3"),
            ({"mpy": 7}, ".mpy 7"),
            ({"journal": [3, 3]}, "could not go back to"),
            ({"journal": [1, 1]}, "cannot read this journal"),
            ({"unpacked_size": 2**50}, "KiB of free flash"),
        ):
            assert cause in sender.ask(b"I", sender.order(release, **changes))["error"]
        cut_short = Release(release.manifest | {"size": 3000}, release.bundle[:3000])
        assert sender.transfer(cut_short)["error"] == "the release is damaged or incomplete"
        sender.counter = int(time.time()) - 3600  # before this node was built
        assert sender.ask(b"I", order)["error"] == "a replayed order"
        for network in ({"broker": [DEAD_BROKER]}, {"sealed": "AAAA"}, {"sealed": 7}):
            assert "not sealed" in answer(sender, network=network)["error"]
        assert len(node.events("boot")) == 1
    assert [path.name for path in (flash / "ota").iterdir()] == ["order"]


def test_it_moves_to_a_second_broker_and_stays_there(flash, sender, broker):
    with ScriptedBroker() as second:
        with powered(flash, sender) as node:
            earlier = sender.network(broker=[DEAD_BROKER])
            move = sender.network(broker=[second.url], username="new", password="s3cret-word")
            assert answer(sender, network=dict(move))["ok"]
            sender.broker = second
            sender.info(lambda info: info["updates"]["login"] == "new")
            assert "replayed" in answer(sender, network=earlier)["error"]
            assert answer(sender, network=move)["ok"] and len(node.events("boot")) == 2
        with powered(flash, sender):
            assert b"s3cret-word" in second.packets[0][1]
    assert b"s3cret" not in base64.b64decode(move["sealed"]) and "s3cret" not in node.output


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"broker": [DEAD_BROKER]}, DEAD_BROKER),
        ({"wifi": WIFI | {"password": "typo"}}, "no network"),
    ],
    ids=["address", "password"],
)
def test_it_comes_back_from_wrong_settings_and_measures_meanwhile(mistake, cause, flash, sender):
    with powered(flash, sender, speed=200):
        assert answer(sender, network=sender.network(trial_s=100, **mistake))["ok"]
        seq = sender.broker.decoded("report")[-1]["seq"] if sender.broker.decoded("report") else 0
        info = sender.info(lambda info: "settings_undone" in info["notices"])
        assert any(cause in each for each in info["notices"]) and info["last_seq"] >= seq + 10
    with powered(flash, sender):
        counter, why = sender.broker.decoded("info")[-1]["updates"]["network_undone"]
    assert counter == sender.counter and cause in why


def test_a_power_cut_neither_fails_new_wifi_nor_makes_it_last(flash, sender):
    wifi = {"ssid": "Новая", "password": "battery staple"}
    with powered(flash, sender) as node:
        assert answer(sender, network=sender.network(wifi=wifi))["ok"]
        node.wait_for_output("status 202")
    with powered(flash, sender, access_point=list(wifi.values())):
        assert "settings_undone" not in sender.broker.decoded("info")[-1]["notices"]


def test_only_a_prompt_and_sealed_answer_gives_it_the_time(flash, sender, broker):
    def request():
        seen = len(broker.decoded("pull"))
        return node.wait_for(lambda: broker.decoded("pull")[seen:], "a request")[0]["time"]

    def tell(nonce, unix_s, recipient=POLE):
        sealed = recipient.seal(b"T", nonce, b"%d" % unix_s)
        broker.command(id="clock", clock=base64.b64encode(sealed).decode())

    with powered(flash, sender, speed=20) as node:
        stale, nonce = request(), request()
        tell(stale, LATER_S + 10**6)
        tell(nonce, LATER_S + 10**6, POLE._replace(key=b""))
        tell(nonce, 5)
        tell(nonce, LATER_S)
        tell(nonce, LATER_S + 10**6)
        times = node.wait_for(
            lambda: [x["time"] for x in broker.decoded("report") if x["time"]][1:], "times"
        )
    assert 0 <= times[0] - LATER_S < 60 and not broker.decoded("ack")
    assert all(unix_s < LATER_S for _, unix_s in node.events("clock set"))


def test_a_node_that_has_the_time_does_not_ask(tmp_path, broker):
    with TimeServer(LATER_S) as clock:
        flash = build_node(tmp_path, "esp32", broker=broker.url, time_server=clock.place)
        with Esp32(flash, speed=30) as node:
            node.wait_for(lambda: len(broker.decoded("report")) > 30, "half a minute")
    assert not broker.decoded("pull")


def test_the_first_releases_main_still_starts_it(flash, sender, tmp_path):
    shutil.copy(released.check_out(tmp_path / "old") / "firmware/esp32/main.py", flash)
    with powered(flash, sender):
        assert "updates" not in sender.broker.decoded("info")[0]
        assert "flash it" in answer(sender, network=sender.network(wifi=WIFI))["error"]
