"""The built Pi program, from its main.py, with no package but the standard library."""

import json
import os
import signal
import socket
import threading
import tty
from contextlib import suppress

import pytest

from tests.support.hardware import meters, onewire
from tests.support.nodes import build_node, log_beside
from tests.support.processes import Process, interpreter
from tests.support.servers import ROOT, lumenwatch


@pytest.fixture
def serial_port():
    """With a PZEM-004T at its far end."""
    far_end, near_end = os.openpty()
    tty.setraw(near_end)
    meter = meters.Pzem004t()
    meter.frame = meters.CAPTURED_PZEM_24_W

    def answer():
        with suppress(OSError):  # the port has closed
            while request := os.read(far_end, 8):
                os.write(far_end, meter.answer(request))

    thread = threading.Thread(target=answer)
    thread.start()
    yield os.ttyname(near_end)
    os.close(near_end)
    thread.join()
    os.close(far_end)


@pytest.fixture
def pi(tmp_path, broker, serial_port):
    for name in ("w1", "state", "run"):
        (tmp_path / name).mkdir()
    probe = onewire.Ds18b20(None)
    probe.frame = onewire.CAPTURED_23_C
    probe.write_w1_slave(tmp_path / "w1")
    for name in ("i2c-1", "spidev0.0"):
        (tmp_path / name).touch()
    sensors = [
        {"driver": "ds18b20", "measures": "tc_c"},
        {"driver": "tmp117", "measures": "ta_c", "device": str(tmp_path / "i2c-1")},
        {"driver": "pzem004t", "device": serial_port},
        {"driver": "photodiode", "dark_mv": 300, "channel": 0, "device": f"{tmp_path}/spidev0.0"},
    ]
    built = build_node(tmp_path, "pi", broker=broker.url, sensor=sensors)

    def start(*arguments, **environment):
        command = [*interpreter("cpython"), "-m", "tests.support.fake_pi", built / "main.py"]
        environment["W1_FOLDER"] = str(tmp_path / "w1")
        return Process([*command, *arguments], log_beside(built), [ROOT], environment)

    return start


@pytest.fixture
def systemd(tmp_path):
    return {"STATE_DIRECTORY": f"{tmp_path}/state", "RUNTIME_DIRECTORY": f"{tmp_path}/run"}


def wait_for_notice(node, broker, text):
    node.wait_for(lambda: any(text in each["notices"] for each in broker.decoded("info")), text)


def test_it_reports_from_all_four_buses_and_stops_in_order(pi, broker, tmp_path):
    def whole():
        return [each for each in broker.decoded("report") if not each.get("faults")]

    with pi() as node:
        report = node.wait_for(whole, "every reading")[0]
        node.process.send_signal(signal.SIGTERM)
        assert node.process.wait(60) == 0
    assert [report[name] for name in ("tc_c", "ta_c", "power_w", "pf")] == [23, 25, 24.4, 1]
    assert report["pulsation_pct"] == pytest.approx(12, abs=0.5)
    assert list((tmp_path / "node/journal").iterdir())


def test_under_systemd_it_feeds_the_watchdog_and_tells_restarts_apart(
    pi, broker, systemd, tmp_path
):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        name = f"lumenwatch-test-{os.getpid()}"
        manager.bind("\0" + name)
        manager.settimeout(60)
        with pi(NOTIFY_SOCKET="@" + name, **systemd) as node:
            assert manager.recv(99).split() == [b"READY=1", b"WATCHDOG=1"]
            node.wait_for(lambda: broker.decoded("report"), "a report")
            broker.command(id=1, reboot=True)
            wait_for_notice(node, broker, "restarted: on command")
    with pi(**systemd) as node:  # after SIGKILL, which is what the watchdog would send
        wait_for_notice(node, broker, "restarted: watchdog or fault")
        count = len(broker.decoded("report"))
        node.wait_for(lambda: len(broker.decoded("report")) > count, "a report")
    assert len({(each["ledger"], each["boot"]) for each in broker.decoded("report")}) == 1
    assert list((tmp_path / "state").iterdir()) and not (tmp_path / "node/journal").exists()


def test_a_probe_is_assigned_through_a_pipe(pi, tmp_path):
    with pi("--probes") as node:
        node.wait_for_output("}\n")
    config = tmp_path / "pole.toml"
    assign = ["node", "check", "-", "--assign", config]
    done = lumenwatch(*assign, input=node.output.replace("pole-17", "pole-18"))
    assert done.returncode == 2 and "runs depot/pole-18" in done.stderr
    assert "rom =" not in config.read_text()
    assert lumenwatch(*assign, input=node.output).returncode == 0
    assert 'rom = "28-0316a2794bff"' in config.read_text()


def test_check_is_refused_while_the_node_runs_and_can_be_piped_to_the_host(pi, tmp_path):
    with pi() as node:
        node.wait_for_output("connected")
        with pi("--check") as second:
            assert second.process.wait(60) == 1 and "this node is running" in second.output
    next((tmp_path / "w1").glob("*/w1_slave")).write_text("00 " * 9 + ": crc=00 YES\n")
    with pi("--check") as node:
        assert node.process.wait(60) == 0
    done = lumenwatch("node", "check", "-", "--json", input=node.output)
    probe, thermometer, *_ = json.loads(done.stdout)["sensors"]
    assert (done.returncode, probe["faults"]) == (1, {"tc_c": "line_low"}) and probe["advice"]
    assert thermometer["readings"] == {"ta_c": 25}
