import json

import msgspec
import pytest

from lumenwatch.messages import Info, Report
from tests.support.brokers import Listener, TlsMosquitto
from tests.support.servers import free_port, lumenwatch, wait_for


def simulate(*arguments):
    return lumenwatch("simulate", "--report-s", 1, "--json", *arguments)


def test_nodes_say_that_they_are_simulated_report_and_leave_their_will(mosquitto):
    dead = f"mqtt://127.0.0.1:{free_port()}"
    with Listener(mosquitto.port) as heard:
        done = simulate(
            "--broker", dead, "--broker", mosquitto.url, "--nodes", 3, "--duration-s", 6
        )
        wait_for(lambda: heard.payloads("status").count(b"offline") == 3, "the wills")
    assert json.loads(done.stdout) == {"nodes": 3, "connected": 3, "faults": {}}
    infos = [msgspec.json.decode(payload, type=Info) for payload in heard.payloads("info")]
    reports = [msgspec.json.decode(payload, type=Report) for payload in heard.payloads("report")]
    assert [info.simulated for info in infos] == [True] * 3
    assert {report.ledger for report in reports} == {info.ledger for info in infos}
    assert all(report.level_pct >= 50 and report.power_w > 40 for report in reports)


def test_a_second_run_is_a_new_ledger_here_over_tls(tmp_path):
    with TlsMosquitto(tmp_path) as broker, Listener(broker.port) as heard:
        (ca := tmp_path / "ca.pem").write_text(broker.ca, encoding="utf-8-sig", newline="\r\n")
        for _ in range(2):
            simulate("--broker", broker.tls_url, "--ca", ca, "--nodes", 1, "--duration-s", 3)
        wait_for(lambda: len({info["ledger"] for info in heard.decoded("info")}) == 2, "ledgers")


def test_a_broker_that_is_not_there_is_named():
    url = f"mqtt://127.0.0.1:{free_port()}"
    done = simulate("--broker", url, "--duration-s", 1)
    assert done.returncode == 2
    assert f"no luminaire could connect: {url}" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--broker", "localhost:1883"], "write mqtt://host:port"),
        (["--broker", "mqtt://localhost:99999"], "write mqtt://host:port"),
        (["--site", "a/b"], "letters, digits"),
        (["--nodes", 2, "--faulty", 3], "only 2 nodes"),
        (["--ca", __file__], "no PEM certificate"),
    ],
)
def test_bad_options_are_refused_in_one_line(arguments, cause):
    done = simulate("--broker", f"mqtt://127.0.0.1:{free_port()}", *arguments)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr
