"""The shortest configuration, built and started as the manual says, on every board."""

import signal
import time

import pytest
import tomli_w

from tests.support.nodes import Esp32, log_beside
from tests.support.processes import Process, interpreter
from tests.support.profiles import street_profile
from tests.support.servers import lumenwatch
from tests.support.time_server import TimeServer

CONFIGURATION = """\
site = "depot"            # site and node: letters, digits, _ and -
node = "pole-17"
profile = "street-60w.toml"
broker = "mqtt://127.0.0.1:1883"   # or mqtts://, or a list to fail over
report_s = 300            # 1 or more

[[sensor]]
driver = "simulated"      # a healthy luminaire
"""


@pytest.fixture
def build(tmp_path):
    def build(board, *options, port=1883):
        (tmp_path / "street-60w.toml").write_text(tomli_w.dumps(street_profile()))
        (tmp_path / "pole.toml").write_text(CONFIGURATION.replace("1883", str(port)))
        arguments = ["pole.toml", "--board", board, "--out", "my node", *options]
        done = lumenwatch("node", "build", *arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return tmp_path / "my node"

    return build


def start(runtime, script, cwd, built, *arguments, heap="128K"):
    command = [*interpreter(runtime, heap), script, *arguments]
    return Process(command, log_beside(built), cwd=cwd)


def first_report(node, broker, boot=1):
    def reports():
        return [each for each in broker.decoded("report") if each["boot"] == boot]

    report = node.wait_for(reports, "a report")[0]
    assert (report["pulsation_pct"], report["power_w"]) == (5, 60)
    return report


@pytest.mark.parametrize(
    ("board", "runtime"), [("unix", "micropython"), ("unix", "micropython32"), ("pi", "cpython")]
)
def test_a_computer_runs_it_from_any_folder_on_one_journal(board, runtime, build, broker, tmp_path):
    built = build(board, port=broker.port)
    with start(runtime, "main.py", built, built) as node:
        first = first_report(node, broker)
    with start(runtime, "my node/main.py", tmp_path, built) as node:
        second = first_report(node, broker, boot=2)
        node.process.send_signal(signal.SIGINT)
        assert node.process.wait(60) == 0
    assert second["ledger"] == first["ledger"] and second["seq"] > first["seq"]
    assert "1 of 1 sensors work" in lumenwatch("node", "check", built).stdout


def test_a_unix_node_runs_from_source_and_refuses_a_lost_configuration(build, broker):
    built = build("unix", "--source", port=broker.port)
    with start("micropython", built / "main.py", "/", built, heap="1M") as node:
        assert first_report(node, broker)["time"] == pytest.approx(time.time(), abs=60)
    (built / "node.json").unlink()
    with start("micropython", "main.py", built, built, heap="1M") as node:
        assert node.process.wait(60) == 2
    (line,) = node.output.splitlines()
    assert "node.json" in line


@pytest.mark.parametrize("board", ["esp32", "esp32c3"])
def test_a_chip_runs_it_on_a_network_that_boot_py_has_joined(board, build, broker):
    with TimeServer(1_900_000_000) as clock:
        ports = {"1883": broker.port, "123": int(clock.place.split(":")[1])}
        with Esp32(build(board), ports=ports, joined_by_boot_py=True) as node:
            first_report(node, broker)
            node.wait_for(lambda: broker.decoded("report")[-1]["time"], "the time")
