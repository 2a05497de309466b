"""`lumenwatch demo` as a user starts it, and its town at other times of the year."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, date, datetime

import httpx
import pytest

from lumenwatch.sim import demo_history, town
from lumenwatch.sim.live import LiveNode, Network
from lumenwatch.sim.unit_variation import Faults
from lumenwatch.store import judging, luminaires
from tests.support.brokers import Listener
from tests.support.servers import free_port, listening, lumenwatch, wait_for

CRITERIA = {"pulsation", "power_factor", "tc_overshoot", "flux", "colour", "lamp_out", "cycling"}


@contextlib.contextmanager
def demo(temporary_folder, port):
    command = [sys.executable, "-m", "lumenwatch", "demo", "--http", f"127.0.0.1:{port}", "--json"]
    with subprocess.Popen(
        command,
        env=os.environ | {"TMPDIR": str(temporary_folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def announcement(process):
    lines = []
    while (line := process.stdout.readline()) != "}\n":
        assert line, process.stderr.read()
        lines.append(line)
    return json.loads("".join(lines) + line)


def assert_ends_cleanly(process, temporary_folder):
    _, said = process.communicate(timeout=60)  # its children hold these pipes too
    assert (process.returncode, "Traceback" in said) == (0, False), said
    assert list(temporary_folder.iterdir()) == []


def test_it_shows_a_town_with_a_past_and_live_reports_until_ctrl_c(tmp_path):
    port = free_port()
    with demo(tmp_path, port) as process:
        started = announcement(process)
        broker_port = int(started["brokers"][0].rpartition(":")[2])
        assert broker_port != 1883
        with httpx.Client(base_url=started["url"] + "/api/v1/", trust_env=False, timeout=60) as api:
            assert_has_a_past(lambda route: api.get(route).raise_for_status().json())
            stored = api.get("fleet").json()["reports_stored"]
            with Listener(broker_port) as heard:
                wait_for(lambda: len(heard.payloads("report")) >= 30, "reports over MQTT")
            wait_for(lambda: api.get("fleet").json()["reports_stored"] >= stored + 30, "storing")
            assert api.get("fleet").json()["messages_set_aside"] == 0
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert_ends_cleanly(process, tmp_path)
    assert not listening(port)
    assert not listening(broker_port)


def assert_has_a_past(get):
    fleet = get("fleet")
    assert fleet["luminaires"] == fleet["simulated"] == 146
    assert {criterion for criterion, count in fleet["limit_states"].items() if count} == CRITERIA
    assert fleet["conditions"]["limit_state"] < 146 / 5  # how many have worn out varies by date

    alerts = get("alerts?limit=200")["items"]
    assert {alert["cause"] for alert in alerts} >= CRITERIA
    assert "silent" not in {alert["severity"] for alert in alerts}

    for site in ("demo", "depot"):
        report = get(f"sites/{site}/monthly-report")
        assert report["availability_pct"] > 95 and report["energy_kwh"] and report["currency"]
    assert {zone["site"] for zone in get("plan/together")["items"]} == {"demo", "depot"}

    route = "luminaires/demo/high-street-03"
    pole, days = get(route), get(route + "/days")
    assert all(pole[key] for key in ("name", "zone", "lat", "lon", "batch", "warranty_until"))
    assert (date.today() - date.fromisoformat(days[0]["day"])).days > 6 * 365
    assert pole["forecast"]["system"]["p50_h"] > 0
    assert "replace_driver" in [entry["action"] for entry in get(route + "/service")]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_it_cleans_up_when_stopped_while_it_makes_the_history(tmp_path, ending):
    with demo(tmp_path, free_port()) as process:
        wait_for(lambda: list(tmp_path.glob("*/lumenwatch.db-wal")), "the database")
        process.send_signal(ending)
        assert_ends_cleanly(process, tmp_path)


def test_a_port_that_is_taken_is_refused_before_the_history_is_made():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = lumenwatch("demo", "--http", f"127.0.0.1:{taken.getsockname()[1]}")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "choose with --http" in done.stderr


def with_recent_mishaps():
    """One young luminaire for each, which is quick to simulate."""
    return [
        replace(zone, name=f"{zone.name} {number}", count=1, age_years=0.3, mishaps={1: mishap})
        for zone in town.ZONES
        for number, mishap in zone.mishaps.items()
        if mishap.days_ago < 30
    ]


@pytest.mark.parametrize("start", ["2027-06-21T11:20", "2027-12-21T00:30", "2028-03-20T17:10"])
def test_at_any_hour_each_limit_state_is_open_and_some_nodes_have_power(
    desk, tmp_path, monkeypatch, start
):
    now = int(datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp())
    histories = dict(demo_history.write(desk.db, now, with_recent_mishaps()))
    assert {name for name, count in desk.get("fleet")["limit_states"].items() if count} == CRITERIA

    failing = luminaires.require(desk.db, "demo", "river-tunnel-8-01")
    coming = judging.load(desk.db, failing).findings["lamp_out"].unconfirmed
    assert 0 < 3600 - (coming.time - coming.since) <= 90  # it is raised while the user watches

    monkeypatch.setattr("time.time", lambda: now + 30)
    network = Network("demo", [f"mqtt://127.0.0.1:{free_port()}"], 10, tmp_path)
    node = LiveNode("tunnel", histories["river-tunnel-8-01"], network)
    node.step()
    node.client.close()
    assert node.powered


def test_the_crew_mends_a_lamp_that_went_out_long_ago(desk):
    out = town.Mishap(200, Faults(lamp_out=True))
    street = replace(town.STREETS[1], count=1, age_years=0.9, mishaps={1: out}, call_outs={})
    dict(demo_history.write(desk.db, 1_800_000_000, [street]))
    assert not any(desk.get("fleet")["limit_states"].values())
    assert [x["action"] for x in desk.get("luminaires/demo/ring-road-01/service")] == [
        "replace_driver"
    ]


def test_a_live_stairwell_node_is_switched_with_its_lamp(desk, tmp_path, monkeypatch):
    now, stairs = 1_800_000_000, replace(town.DEPOT[0], count=1, age_years=0.01)
    ((_, history),) = demo_history.write(desk.db, now, [stairs])
    use = next(history.schedule.spans(history.luminaire.climate, now + 600))
    network = Network("demo", [f"mqtt://127.0.0.1:{free_port()}"], 10, tmp_path)
    node, powered = LiveNode("stairs", history, network), []
    for time in (use.end - 1, use.end):
        monkeypatch.setattr("time.time", lambda time=time: time)
        node.step()
        powered.append(node.powered)
    assert powered == [True, False]
