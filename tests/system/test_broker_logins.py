"""`node add` confines a node to its own topics, on the embedded broker and on Mosquitto."""

import json
import ssl
import tomllib
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import trustme
from paho.mqtt.client import CallbackAPIVersion, Client

from lumenwatch import examples
from tests.support.gateways import Gateway, info, message
from tests.support.reports import Lamp
from tests.support.servers import Mosquitto, lumenwatch, wait_for

PROFILE = f"{examples.__path__[0]}/street-60w.toml"
ROOT = "lumenwatch/v1/depot"


@pytest.fixture
def logins(tmp_path):
    data, found = ["--data", tmp_path / "data"], {}
    lumenwatch("node", "add", "depot/a", "depot/b", "--profile", PROFILE, *data, cwd=tmp_path)
    for node in "ab":
        config = tomllib.loads((tmp_path / "nodes" / "depot" / f"{node}.toml").read_text())
        found[node] = config["username"], config["password"]
    for role in ("reader", "gateway"):
        added = lumenwatch("broker-login", "add", role, "--role", role, *data)
        found[role] = role, added.stdout.strip()
    return found


@pytest.fixture(params=["embedded", "mosquitto"])
def gateway(request, tmp_path, logins):
    with ExitStack() as stack:
        url = None
        if request.param == "mosquitto":
            files = tmp_path / "data" / "mosquitto"
            settings = f"password_file {files}/passwords\nacl_file {files}/acl"
            url = stack.enter_context(Mosquitto(tmp_path, settings)).url
            url = url.replace("//", "//{}:{}@".format(*logins["gateway"]))
        yield stack.enter_context(Gateway(tmp_path, url))


@contextmanager
def client(gateway, login, client_id="", will=None, tls=None):
    paho = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
    answers, paho.heard = [], []
    if login:
        paho.username_pw_set(*login)
    if will:
        paho.will_set(will, "offline", 1, True)
    if tls:
        paho.tls_set_context(tls)
    paho.on_connect = lambda _c, _d, _f, code, _p: (
        answers.append(False) if code.is_failure else paho.subscribe("#", 1)
    )
    paho.on_subscribe = lambda *_: answers.append(True)
    paho.on_message = lambda _c, _d, heard: paho.heard.append(heard.topic.removeprefix(ROOT))
    paho.connect("127.0.0.1", int(gateway.broker_url.rpartition(":")[2]))
    paho.loop_start()
    try:
        (paho.admitted,) = wait_for(lambda: answers, "the broker's answer")
        yield paho
    finally:
        paho.disconnect()
        paho.loop_stop()


def send(paho, topic, payload=b"{}", retain=False):
    paho.publish(topic, payload, 1, retain).wait_for_publish(60)


def test_a_node_writes_and_hears_only_its_own_topics(gateway, logins):
    with client(gateway, logins["b"]) as b:
        send(b, *message("info", info(), "b"), retain=True)
    with client(gateway, logins["a"]) as a, client(gateway, logins["reader"]) as reader:
        send(a, *message("report", Lamp().report(), "b"))
        send(a, f"{ROOT}/a/cmd")
        send(reader, f"{ROOT}/a/cmd")
        send(a, *message("report", Lamp().report(), "a"))
        wait_for(lambda: gateway.get("luminaires/depot/a")["reports_stored"], "a's own report")
        for node in "ba":
            gateway.http.post(f"/api/v1/luminaires/depot/{node}/commands", json={"reboot": True})
        wait_for(lambda: a.heard and {"/a/cmd", "/b/cmd", "/b/info"} <= {*reader.heard}, "commands")
    assert a.heard == ["/a/cmd"]
    assert "/b/report" not in reader.heard
    assert gateway.get("luminaires/depot/b")["reports_stored"] == 0
    for login in (None, ("depot/a", logins["b"][1]), ("this gateway", "")):
        with client(gateway, login) as stranger:
            assert not stranger.admitted


def test_on_the_embedded_broker_no_node_displaces_another_or_leaves_its_will(tmp_path, logins):
    with Gateway(tmp_path) as gateway, client(gateway, logins["a"], "same") as a:
        with client(gateway, logins["b"], "same") as b, client(gateway, None, "same"):
            assert b.admitted
        with client(gateway, logins["b"], will=f"{ROOT}/a/status") as b:
            assert not b.admitted
        gateway.http.post("/api/v1/luminaires/depot/a/commands", json={"reboot": True})
        wait_for(lambda: a.heard, "the command")
        lumenwatch("broker-login", "remove", "depot/a", "--data", gateway.data)
        wait_for(lambda: not a.is_connected(), "the removed node to be expelled")
    assert "Traceback" not in gateway.log.read_text()


def test_a_node_that_restarts_is_not_reported_offline_by_its_old_connection(tmp_path, logins):
    status = f"{ROOT}/a/status"
    with Gateway(tmp_path) as gateway, client(gateway, logins["a"], "a", status) as old:
        with client(gateway, logins["a"], "a", status) as new:
            wait_for(lambda: not old.is_connected(), "the old connection to be closed")
            send(new, status, "online")
            send(new, *message("report", Lamp().report(), "a"))
            wait_for(lambda: gateway.get("fleet")["reports_stored"], "the report")
        assert gateway.get("luminaires/depot/a")["online"] is True


def test_the_embedded_broker_and_the_dashboard_offer_tls(tmp_path, logins):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    pem = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    pem.write_to_path(tmp_path / "tls.pem")
    (config := tmp_path / "gateway.toml").write_text('mqtt_cert = "tls.pem"\nhttp_cert = "tls.pem"')
    gateway = Gateway(tmp_path, None, "--config", config)
    gateway.http = httpx.Client(base_url=gateway.url.replace("http", "https"), verify=trust)
    with gateway, client(gateway, logins["a"], tls=trust) as a:
        send(a, *message("report", Lamp().report(), "a"))
        wait_for(lambda: gateway.get("fleet")["reports_stored"], "the report")


@pytest.mark.parametrize(("option", "remedy"), [("--http", "user add"), ("--mqtt", "node add")])
def test_nothing_leaves_loopback_without_credentials(tmp_path, option, remedy):
    options = {"--http": "127.0.0.1:0", "--mqtt": "127.0.0.1:0", option: "0.0.0.0:0"}
    result = lumenwatch("serve", "--data", tmp_path, *sum(options.items(), ()), timeout=60)
    assert (result.returncode, remedy in result.stderr) == (2, True)


def test_a_configuration_like_another_builds_and_a_node_is_renewed_only_on_request(
    tmp_path, logins
):
    add = ["node", "add", "depot/c", "--like", "nodes/depot/a.toml", "--data", "data"]
    assert lumenwatch(*add, "--out", "c.toml", cwd=tmp_path).returncode == 0
    first = (tmp_path / "c.toml").read_text()
    lumenwatch("node", "build", "c.toml", "--board", "pi", "--out", "built", cwd=tmp_path)
    assert json.loads((tmp_path / "built" / "node.json").read_text())["username"] == "depot/c"
    assert logins["a"][1] not in first
    assert (tmp_path / "c.toml").stat().st_mode & 0o077 == 0
    assert lumenwatch(*add, "--out", "other.toml", cwd=tmp_path).returncode == 2
    assert lumenwatch(*add, "--out", "c.toml", "--renew", cwd=tmp_path).returncode == 0
    assert (tmp_path / "c.toml").read_text() != first


def test_the_page_at_the_pole_says_why_a_login_was_refused_and_no_password_is_kept(
    tmp_path, logins
):
    secret = "not-the-password"
    attempts = [
        ("a", None, "It has no login"),
        ("a", ("depot/a", secret), "password is not the current one"),
        ("a", (secret, "depot/a"), "does not know its login"),
        ("a", logins["b"], "login of another node"),
        ("c", ("depot/c", secret), "node add depot/c"),
    ]
    with Gateway(tmp_path) as gateway:

        def page(node):
            return gateway.http.get(f"/luminaires/depot/{node}/commissioning").text

        for node, login, words in attempts:
            with client(gateway, login, will=f"{ROOT}/{node}/status"):
                text = page(node)
            assert "The broker refused" in text and words in text and "from 127.0.0.1" in text
            assert secret not in text and logins["b"][1] not in text
        with client(gateway, logins["a"], will=f"{ROOT}/a/status"):
            assert "The broker refused" not in page("a") + page("b")
    written = filter(lambda path: path.is_file(), [gateway.log, *gateway.data.rglob("*")])
    assert not any(secret.encode() in path.read_bytes() for path in written)


@pytest.fixture
def plug(tmp_path, logins):
    data = ["--data", tmp_path / "data"]
    own = ["--topic", f"{ROOT}/porch/sample", "--topic", "tele/porch/#"]
    return "porch", lumenwatch("broker-login", "add", "porch", *own, *data).stdout.strip()


def test_a_device_uses_the_topics_that_it_was_given_and_no_others(plug, gateway, logins):
    with client(gateway, plug, will="tele/porch/LWT") as porch, client(gateway, logins["a"]) as a:
        send(a, *message("report", Lamp().report(), "a"))
        send(porch, f"{ROOT}/b/sample", b'{"tc_c": 95}')
        send(porch, "tele/garage/STATE")
        send(porch, f"{ROOT}/porch/sample", b'{"tc_c": 60}')
        send(porch, "tele/porch/STATE")
        wait_for(lambda: gateway.get("luminaires/depot/porch"), "its own sample")
        wait_for(lambda: "tele/porch/STATE" in porch.heard, "its own topic")
    assert set(porch.heard) == {"/porch/sample", "tele/porch/STATE"}
    assert gateway.get("luminaires/depot/b")["reports_stored"] == 0
