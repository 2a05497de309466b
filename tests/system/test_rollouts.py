"""Real `micropython` nodes, enrolled and updated as the manual says, through both brokers."""

import re
import signal
import time

import pytest

from lumenwatch.node.release import Release
from tests.support.brokers import Listener
from tests.support.depots import PROFILE, depot_of
from tests.support.nodes import DEAD_BROKER, Esp32, build_node
from tests.support.servers import Mosquitto, wait_for
from tests.support.updates import release_for


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_nodes_take_a_release_go_back_on_request_and_move_to_a_new_login(broker, tmp_path):
    with depot_of(tmp_path, 2, broker) as depot:
        boards = ("unix", "pi") if depot.mosquitto else ("unix",)
        for name, board in zip(depot.names, boards, strict=False):
            depot.start(name, board)
            flashed = depot.luminaire(name, lambda it: it["release"])["release"]
            rollout = depot.roll_out(release_for(board), luminaires=[name])
            assert (rollout["state"], rollout["nodes"]["done"]) == ("done", 1), rollout
            assert depot.luminaire(name, lambda it: it["firmware"] == "9.9")["reports_lost"] == 0
        assert depot.ended(depot.post(f"rollouts/{rollout['id']}/revert"))["nodes"]["done"] == 1
        assert depot.luminaire(name, lambda it: it["firmware"] != "9.9")["release"] == flashed
        assert depot.run("node", "release", "--board", board)["release"] == flashed

        old = depot.config(name)
        depot.run("node", "add", name, "--renew", "--profile", PROFILE)
        if depot.mosquitto:
            depot.mosquitto.process.send_signal(signal.SIGHUP)

        def logins():
            return re.findall(f"{name}[^:]*", (tmp_path / "data/mosquitto/passwords").read_text())

        wait_for(lambda: logins() == [depot.config(name)["username"]], "the old login to go")
        assert depot.config(name)["key"] == old["key"]
        assert depot.config(name)["password"] != old["password"]
        stored = depot.luminaire(name, bool)["reports_stored"]
        depot.luminaire(name, lambda it: it["reports_stored"] > stored + 1 and it["online"])
    assert "Traceback" not in depot.gateway.log.read_text()


def test_a_bad_release_halts_a_roll_out_of_20_nodes_in_its_first_wave(tmp_path):
    with depot_of(tmp_path, 20) as depot:
        for name in depot.names:
            depot.start(name, report_s=300)
        wait_for(lambda: depot.gateway.get("fleet")["reports_stored"] >= 20, "all nodes")
        for fault, cause in (
            ("crashes", "it crashed: RuntimeError"),
            ("never connects", "it reached no broker"),
            ("hangs", "it hung"),
        ):
            rollout = depot.roll_out(release_for("unix", fault), trial_s=2)
            assert (rollout["state"], rollout["wave"]) == ("halted", 1)
            assert f"went back, because {cause}" in rollout["cause"]
            assert (rollout["nodes"]["failed"], rollout["nodes"]["waiting"]) == (1, 19)
            name = rollout["cause"].partition(":")[0]
            it = depot.luminaire(
                name, lambda it: it["online"] and "release_undone" in it["notices"]
            )
            assert it["firmware"] != "9.9"


def test_forged_and_truncated_releases_are_refused_and_no_secret_is_overheard(tmp_path):
    sound, wifi = release_for("unix"), {"ssid": "depot", "password": "s3cret-wifi"}
    with depot_of(tmp_path, 2) as depot, Mosquitto(tmp_path) as second:
        ours, forged = depot.names
        depot.start(ours)
        depot.start(forged, key="00" * 32)  # so that to this node, the gateway is a forger
        refusal = depot.roll_out(sound, luminaires=[forged])["cause"]
        assert refusal == f"{forged}: refused it: not sealed with this node's key"
        cut_short = Release(sound.manifest | {"size": 5000}, sound.bundle[:5000])
        assert "damaged or incomplete" in depot.roll_out(cut_short, luminaires=[ours])["cause"]

        with Listener(int(depot.url.rpartition(":")[2]), depot.login) as reader:
            wrong = {"broker": DEAD_BROKER, "password": "s3cret-login", "wifi": wifi, "trial_s": 2}
            depot.post(f"luminaires/{ours}/commands", network=wrong)
            depot.luminaire(ours, lambda it: "settings_undone" in it["notices"])
        with Listener(second.port) as elsewhere:
            assert depot.post("sites/depot/commands", network={"broker": second.url})["sent"] == 2
            wait_for(lambda: elsewhere.decoded("report"), "a report on the second broker")
        assert {each.topic.split("/")[3] for each in elsewhere.messages} == {"pole-0"}
        seen = [each.payload for each in reader.messages]
        assert any(b'"network"' in each for each in seen)
        for route in (f"/api/v1/luminaires/{ours}/commands", "/api/v1/changes", "/gateway"):
            seen.append(depot.gateway.http.get(route).raise_for_status().content)
        seen += [x.read_bytes() for x in (*tmp_path.rglob("*.log"), *tmp_path.glob("data/*.db*"))]
    assert not any(b"s3cret" in each for each in seen)


def test_the_gateway_gives_the_time_to_nodes_with_and_without_a_key(tmp_path):
    with depot_of(tmp_path, 2) as depot:
        for name, keys in zip(depot.names, (["key"], []), strict=True):
            (folder := tmp_path / name).mkdir(parents=True)
            own = {key: depot.config(name)[key] for key in ("node", "username", "password", *keys)}
            flash = build_node(folder, "esp32", broker=depot.url, **own)
            with (
                Listener(int(depot.url.rpartition(":")[2]), depot.login) as reader,
                Esp32(flash, speed=5) as node,
            ):
                times = node.wait_for(
                    lambda: [x["time"] for x in reader.decoded("report") if x["time"]], "the time"
                )
            assert times[0] == pytest.approx(time.time(), abs=30)
