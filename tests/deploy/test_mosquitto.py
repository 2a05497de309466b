"""Real Mosquitto on deploy/'s configuration, scripts and gateway.toml."""

import json
import os
import signal
import ssl
import subprocess
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from lumenwatch import examples
from lumenwatch.messages import MAX_PAYLOAD_BYTES
from tests.support.gateways import Gateway, info, message
from tests.support.processes import RUNTIMES, Process, interpreter
from tests.support.reports import Lamp
from tests.support.servers import ROOT, Server, free_port, lumenwatch, program, wait_for

DEPLOY = ROOT / "deploy"
TOPICS = "lumenwatch/v1/depot"


def script(name, *arguments):
    return ["sh", DEPLOY / "mosquitto" / name, *arguments]


def substituted(path, replacements):
    text = path.read_text()
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


class Broker(Server):
    """Started by root it becomes the user mosquitto, as on a host."""

    def __init__(self, etc, home):
        self.etc, self.home, self.data = etc, home, home / "data"
        self.tls_port, port = free_port(), free_port()
        config = {
            "/etc/mosquitto/lumenwatch": etc,
            "/var/lib/mosquitto": etc,
            "listener 8883": f"listener {self.tls_port} 127.0.0.1",
            "listener 1883": f"listener {port}",
        }
        (home / "conf").write_text(substituted(DEPLOY / "mosquitto" / "mosquitto.conf", config))
        super().__init__([program("mosquitto"), "-c", home / "conf"], port, home / "broker.log")
        self.make_certificates()
        self.logins = {}
        self.add_nodes("a", "b", "busy")
        for role in ("gateway", "reader"):
            self.logins[role] = role, self.run("broker-login", "add", role, "--role", role).strip()
        subprocess.run(self.following(), check=True)

    def make_certificates(self):
        program("openssl")
        command = script("make-certificates.sh", self.etc, "localhost", "127.0.0.1")
        subprocess.run(command, check=True, capture_output=True)
        if os.geteuid() == 0:
            subprocess.run(["chown", "mosquitto", self.etc, self.etc / "broker.key"], check=True)

    def run(self, *arguments):
        return lumenwatch(*arguments, "--data", self.data, cwd=self.home).stdout

    def add_nodes(self, *nodes):
        profile = f"{examples.__path__[0]}/street-60w.toml"
        self.run("node", "add", *(f"depot/{node}" for node in nodes), "--profile", profile)
        for node in nodes:
            config = tomllib.loads((self.home / "nodes" / "depot" / f"{node}.toml").read_text())
            self.logins[node] = config["username"], config["password"]

    def following(self, *reload):
        return script("follow-logins.sh", self.data / "mosquitto", self.etc, *reload)

    def gateway(self):
        settings = {'password = ""': f'password = "{self.logins["gateway"][1]}"'}
        (config := self.home / "gateway.toml").write_text(
            substituted(DEPLOY / "gateway.toml", settings)
        )
        return Gateway(self.home, f"mqtt://127.0.0.1:{self.port}", "--config", config)

    @contextmanager
    def client(self, login, client_id="", will=None):
        """Over TLS, and asking for every topic."""
        paho = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        answers, paho.heard = [], []
        if login:
            paho.username_pw_set(*self.logins.get(login, login))
        if will:
            paho.will_set(will, "offline", 1, True)
        trust = ssl.create_default_context(cafile=self.etc / "ca.pem")
        trust.verify_flags |= ssl.VERIFY_X509_STRICT
        paho.tls_set_context(trust)
        paho.on_connect = lambda _c, _d, _f, code, _p: code.is_failure or paho.subscribe("#", 1)
        paho.on_subscribe = lambda *_: answers.append(True)
        paho.on_disconnect = lambda *_: answers.append(False)
        paho.on_message = lambda _c, _d, heard: paho.heard.append(heard.topic.removeprefix(TOPICS))
        paho.connect("127.0.0.1", self.tls_port)
        paho.loop_start()
        try:
            paho.admitted = wait_for(lambda: answers, "the broker's answer")[0]
            yield paho
        finally:
            paho.disconnect()
            paho.loop_stop()

    def admits(self, login):
        with self.client(login) as client:
            return client.admitted


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with (
        tempfile.TemporaryDirectory() as etc,  # pytest's folders are closed to other users
        Broker(Path(etc), tmp_path_factory.mktemp("host")) as broker,
    ):
        yield broker


def send(client, topic, payload=b"{}"):
    client.publish(topic, payload, 1).wait_for_publish(60)


def test_it_refuses_one_node_anothers_topics(broker):
    with (
        broker.gateway() as gateway,
        broker.client("a") as a,
        broker.client("b") as b,
        broker.client("reader") as reader,
    ):
        for leaf, payload in [("report", Lamp().report()), ("status", b"offline"), ("cmd", {})]:
            send(a, *message(leaf, payload, "b"))
        send(b, *message("info", info(), "b"))
        send(a, *message("report", Lamp().report(), "a"))
        wait_for(lambda: gateway.get("luminaires/depot/a")["reports_stored"], "a's own report")
        for node in "ba":
            gateway.http.post(f"/api/v1/luminaires/depot/{node}/commands", json={"reboot": True})
        wait_for(lambda: a.heard and b.heard and "/a/state" in reader.heard, "what is allowed")
        assert (a.heard, b.heard) == (["/a/cmd"], ["/b/cmd"])
        assert not {"/b/report", "/b/status"} & {*reader.heard}
        assert gateway.get("luminaires/depot/b")["reports_stored"] == 0


def test_it_refuses_strangers(broker):
    assert not broker.admits(None)
    assert not broker.admits(("depot/a", broker.logins["b"][1]))


def test_no_node_displaces_another_or_leaves_its_will(broker):
    with broker.client("a", "same") as a, broker.client("reader") as reader:
        for client_id in ("same", "depot/a", "reader"):
            with broker.client("b", client_id) as b:
                assert b.admitted
        with broker.client("b", will=f"{TOPICS}/a/status"), broker.client("b") as successor:
            send(successor, f"{TOPICS}/b/ack")
        send(a, f"{TOPICS}/a/ack")
        wait_for(lambda: "/a/ack" in reader.heard, "a's message")
        assert "/a/status" not in reader.heard


def test_the_largest_payload_passes_and_a_huge_one_ends_the_connection(broker):
    with broker.client("a") as a, broker.client("reader") as reader:
        send(a, f"{TOPICS}/a/ack", b" " * MAX_PAYLOAD_BYTES)
        wait_for(lambda: "/a/ack" in reader.heard, "the largest payload")
        a.publish(f"{TOPICS}/a/report", b" " * 70_000)
        wait_for(lambda: not a.is_connected(), "the connection to end")
        assert "/a/report" not in reader.heard


def test_a_stopped_gateways_queue_outlasts_the_broker(broker):
    with broker.gateway() as gateway:
        assert gateway.get("luminaires/depot/busy")["reports_stored"] == 0
    lamp, count = Lamp(step_s=10), 1500  # Mosquitto's own limit is 1,000
    with broker.client("busy") as b:
        for sent in [b.publish(*message("report", lamp.report(), "busy"), 1) for _ in range(count)]:
            sent.wait_for_publish(60)
    broker.stop()
    broker.start()
    with gateway:
        wait_for(
            lambda: gateway.get("luminaires/depot/busy")["reports_stored"] == count, "them all"
        )


def test_logins_take_effect_while_it_runs(broker):
    reload = "kill", "-HUP", str(broker.process.pid)
    with Process(broker.following(*reload), broker.home / "follow.log") as follower:
        broker.add_nodes("c")
        follower.wait_for(lambda: broker.admits("c"), "the new login")
        with broker.client("a") as a, broker.client("c") as c:
            broker.run("broker-login", "remove", "depot/c")
            follower.wait_for(lambda: not c.is_connected(), "the removed node to be expelled")
            send(a, f"{TOPICS}/a/ack")
            assert a.is_connected()
    assert (broker.etc / "passwords").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
def test_a_node_accepts_a_renewed_certificate(broker, tmp_path, runtime, host):
    username, password = broker.logins["gateway"]
    options = {"brokers": [f"mqtts://{host}:{broker.tls_port}"], "username": username}
    options |= {"password": password, "ca": (broker.etc / "ca.pem").read_text()}
    (tmp_path / "options.json").write_text(json.dumps(options))
    broker.make_certificates()
    broker.process.send_signal(signal.SIGHUP)
    renewed = (broker.etc / "broker.pem").read_text()
    address = "127.0.0.1", broker.tls_port
    wait_for(lambda: ssl.get_server_certificate(address) == renewed, "the new certificate")

    command = [*interpreter(runtime), ROOT / "tests/support/mqtt_echo.py"]
    before = broker.log.read_text().count("as gateway (")
    with Process(command, tmp_path / "log", [ROOT / "edge"], cwd=tmp_path) as node:
        node.wait_for(
            lambda: broker.log.read_text().count("as gateway (") > before, "it to connect"
        )


def test_a_link_in_place_of_the_passwords_is_not_followed(tmp_path):
    (source := tmp_path / "source").mkdir()
    (source / "acl").touch()
    (source / "passwords").symlink_to("acl")
    command = script("follow-logins.sh", source, tmp_path)
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, "is a link" in result.stderr) == (1, True)
    assert not (tmp_path / "passwords").exists()
