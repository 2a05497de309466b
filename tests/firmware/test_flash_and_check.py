"""The commands, through the real mpremote, to a fake ESP32 on a pseudo-terminal."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tomllib
import tty
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from lumenwatch.errors import InputError
from lumenwatch.node.build import Build
from lumenwatch.node.flash import Found, flash, obstacle_to
from lumenwatch.node.sensor_hints import signal_hints
from lumenwatch.node.serial_board import mpremote
from tests.support.nodes import WIRED, Esp32, build_node
from tests.support.servers import ROOT, lumenwatch


@pytest.fixture
def chip(tmp_path):
    (tmp_path / "flash").mkdir()
    return tmp_path / "flash"


@contextlib.contextmanager
def plugged_in(chip, speed=10, **world):
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    try:
        with Esp32(chip, serial=board_end, speed=speed, **world) as node:
            node.port = os.ttyname(host_end)
            yield node
    finally:
        os.close(board_end)
        os.close(host_end)


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def run(*arguments, status=0):
    done = lumenwatch("node", *arguments)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_a_blank_board_is_flashed_and_a_second_flash_keeps_its_journal(chip, tmp_path, broker):
    built = build_node(tmp_path, "esp32", broker=broker.url, report_s=10)
    with plugged_in(chip) as node:
        assert "depot/pole-17 is on the board" in run("flash", built, "--port", node.port)
        first = node.wait_for(lambda: broker.decoded("report"), "a report")[0]
        (chip / "lumenwatch_edge/agent.py").write_text("would be imported in place of agent.mpy")
        (chip / "boot.py").write_text("# the user's")
        (chip / "ota").mkdir()
        (chip / "ota/bundle").write_text("half a release")

        build_node(tmp_path, "esp32", broker=broker.url, report_s=20)
        result = json.loads(run("flash", built, "--port", node.port, "--json"))
        node.wait_for(lambda: broker.decoded("info")[-1]["report_s"] == 20, "the new settings")
    assert (result["journal_kept"], result["replaced"]) == (True, "depot/pole-17")
    info = broker.decoded("info")[-1]
    assert (info["ledger"], info["notices"]) == (first["ledger"], []) and info["last_seq"] >= 2
    program = {
        name: data for name, data in contents(chip).items() if not name.startswith("journal/")
    }
    assert program == contents(built) | {"boot.py": b"# the user's"}


def test_a_copy_damaged_on_the_line_replaces_nothing_and_can_be_repeated(chip, tmp_path):
    (chip / "main.py").write_text("# the old program")
    built = Build.at(build_node(tmp_path, "esp32c3"))
    with plugged_in(chip, model="ESP32-C3", noisy_line=True) as node:
        with pytest.raises(InputError, match="was damaged on the way"):
            flash(built, node.port)
        assert (chip / "main.py").read_text() == "# the old program"
        node.change(noisy_line=False)
        flash(built, node.port)
    assert contents(chip).items() >= contents(built.folder).items()
    assert not (chip / "incoming").exists()


@pytest.mark.parametrize(
    ("world", "cause"),
    [({"model": "ESP32C3"}, "build with --board esp32c3"), ({"fat": True}, "holds FAT")],
)
def test_an_unfit_board_is_left_as_it_was(world, cause, chip, tmp_path):
    with plugged_in(chip, **world) as node, pytest.raises(InputError, match=cause):
        flash(Build.at(build_node(tmp_path, "esp32", source=True)), node.port)
    assert not contents(chip)


def test_other_obstacles_are_named(tmp_path):
    built = Build.at(build_node(tmp_path, "esp32"))
    fit = Found("Generic ESP32 module with ESP32", [1, 26, 0], 6, "<VfsLfs2>", 2**21, False, None)
    assert obstacle_to(built, fit) is None
    assert "older than 1.25" in obstacle_to(built, replace(fit, version=[1, 22, 2]))
    assert "--source" in obstacle_to(built, replace(fit, mpy_version=7))
    assert "50 are free" in obstacle_to(built, replace(fit, free_bytes=51_200))
    assert "ESP32S3" in obstacle_to(built, replace(fit, machine="Generic ESP32S3 with ESP32S3"))


@pytest.mark.parametrize(
    ("chip", "parts"),
    [
        ("ESP32", "ESP32 ESP32-PICO-D4 ESP32-D2WD ESP32-UNICORE ESP32-PICO-V3-02 ESP32-S0WD"),
        ("ESP32C3", "ESP32C3 ESP32-C3 ESP32-C3FH4"),
        ("ESP32S3", "ESP32S3 ESP32-S3 ESP32-S3-FN8 ESP32-S3-PICO-1-N8R2"),
        ("ESP32S2", "ESP32S2 ESP32-S2FN4R2"),
        ("ESP32C6", "ESP32C6"),
        ("RP2040", "RP2040"),
    ],
)
def test_a_part_is_known_by_its_family(chip, parts):
    for part in parts.split():
        assert Found(f"A board with PSRAM with {part}", [], 6, "", 0, False, None).chip == chip


def test_a_board_that_was_booting_when_its_port_opened_is_asked_again(chip, tmp_path):
    with plugged_in(chip, booting=True) as node, ThreadPoolExecutor() as background:
        port = tmp_path / "ttyUSB0"  # mpremote waits for ever on what it knows as a pseudo-terminal
        port.symlink_to(node.port)
        answer = background.submit(mpremote, str(port), ["eval", "6 * 7"])
        node.wait_for(lambda: len(node.events("unheard")) >= 4, "the request for the prompt")
        node.change(booting=False)
        assert answer.result().strip() == "42"


def test_a_missing_port_and_a_wrong_folder_are_refused_in_one_line(tmp_path):
    built = build_node(tmp_path, "esp32", source=True)
    for folder, cause in ((built, "failed to access"), (tmp_path, "not a folder that")):
        done = lumenwatch("node", "flash", folder, "--port", tmp_path / "ttyUSB9")
        (line,) = done.stderr.splitlines()
        assert done.returncode == 2 and cause in line


def test_check_names_what_is_miswired_and_sends_the_node_back_to_work(chip, tmp_path, broker):
    swapped = WIRED[2] | {"tx": 19, "rx": 18}
    built = build_node(tmp_path, "esp32", broker=broker.url, sensor=[*WIRED[:2], swapped, WIRED[3]])
    shutil.copytree(built, chip, dirs_exist_ok=True)
    with plugged_in(chip) as node:
        node.wait_for(lambda: broker.decoded("report"), "a report")
        result = json.loads(run("check", built, "--port", node.port, "--json", status=1))
        node.wait_for(lambda: len(broker.decoded("info")) >= 2, "the node to return")
    tc, _, meter, light = result["sensors"]
    assert (result["ok"], tc["readings"], tc["advice"]) == (False, {"tc_c": 55.5}, [])
    assert meter["faults"] == {"pf": "no_reply", "power_w": "no_reply"}
    assert "tx" in "".join(meter["advice"]).lower()
    assert light["readings"]["pulsation_pct"] == pytest.approx(5, abs=0.5)


def test_a_maker_sets_the_dark_level_and_checks_kp_against_a_known_light(chip, tmp_path):
    """The amplifier's dark level is 300 mV."""
    built = build_node(tmp_path, "esp32", sensor=[WIRED[3] | {"dark_mv": 350}])
    shutil.copytree(built, chip, dirs_exist_ok=True)
    config, saved = tmp_path / "pole.toml", tmp_path / "light.csv"
    with plugged_in(chip, light_mv=300, pulsation_pct=20) as node:

        def check(*options, status=0, **world):
            node.change(**world)
            return run("check", built, "--port", node.port, *options, status=status)

        assert "mV off dark_mv" in check("--test-led", "15", status=1)
        assert not check("--dark", config, status=2) + check("--waveform", config, status=2)
        assert "is 300 mV. It replaces 350" in check("--dark", config, light_mv=0)
        assert "That agrees" in check("--test-led", "15")
        assert "The signal is weak" in check("--waveform", saved, light_mv=300)
    on_board = json.loads((chip / "node.json").read_text())
    assert on_board["sensor"][0]["dark_mv"] == 300 and "dark_mv = 300" in config.read_text()
    done = lumenwatch("flicker", saved, "--report", tmp_path / "light.html", "--json")
    assert json.loads(done.stdout)["pulsation_pct"] == pytest.approx(20, abs=0.5)
    assert "<svg" in (tmp_path / "light.html").read_text()


@pytest.mark.parametrize(
    ("input_mv", "reason", "advice"),
    [(1200, None, ""), (1900, None, "is strong"), (352, "too_dim", "52 mV off"), (303, "dark", "")],
)
def test_a_photodiodes_signal_is_weighed(input_mv, reason, advice):
    hints = signal_hints({"dark_mv": 300}, reason, {"input_mv": input_mv, "ceiling_mv": 2450})
    assert (advice in "".join(hints), bool(hints)) == (True, bool(advice))


def test_probes_are_assigned_by_warming_each_in_turn(chip, tmp_path):
    unassigned = [{key: value for key, value in x.items() if key != "rom"} for x in WIRED[:2]]
    built = build_node(tmp_path, "esp32", sensor=unassigned)
    shutil.copytree(built, chip, dirs_exist_ok=True)
    config = tmp_path / "pole.toml"
    config.write_text("# mine\n" + config.read_text())
    with plugged_in(chip, tc_c=20.5, ts_c=21) as node:
        before = json.loads(run("check", built, "--port", node.port, "--json", status=1))
        command = [sys.executable, "-m", "lumenwatch", "node", "check", built, "--json"]
        command += ["--port", node.port, "--assign", config]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as check:
            for line in check.stderr:  # the probes are fixed the other way round from WIRED
                if "Warm the probe for the driver's case" in line:
                    node.change(ts_c=27)
                elif "Warm the probe for the LED board" in line:
                    node.change(tc_c=26)
            after = json.loads(check.stdout.read() or pytest.fail(line))
    assert [x["faults"] for x in before["sensors"]] == [
        {"tc_c": "ambiguous"},
        {"ts_c": "ambiguous"},
    ]
    assert [x["readings"] for x in after["sensors"]] == [{"tc_c": 27}, {"ts_c": 26}]
    saved = tomllib.loads(config.read_text())["sensor"]
    assert [each["rom"] for each in saved] == [WIRED[1]["rom"], WIRED[0]["rom"]]
    assert config.read_text().startswith("# mine\n")
    assert (chip / "node.json").read_bytes() == (built / "node.json").read_bytes()


def test_check_on_a_blank_board_says_to_flash_it(chip, tmp_path):
    built = build_node(tmp_path, "esp32", source=True)
    with plugged_in(chip) as node:
        done = lumenwatch("node", "check", built, "--port", node.port)
    assert done.returncode == 2 and "run `lumenwatch node flash` first" in done.stderr


def test_a_node_forgotten_at_the_prompt_goes_back_to_work(chip, tmp_path, broker):
    shutil.copytree(build_node(tmp_path, "esp32", broker=broker.url), chip, dirs_exist_ok=True)
    with plugged_in(chip) as node:
        node.wait_for(lambda: broker.decoded("report"), "a report")
        assert mpremote(node.port, ["eval", "6 * 7"]).strip() == "42"
        node.change(speed=5000)
        node.wait_for(lambda: len(broker.decoded("info")) >= 2, "the node to return")
    (stopped_s, _), (restarted_s, _) = node.events("prompt")[0], node.events("boot")[1]
    assert restarted_s - stopped_s == pytest.approx(30 * 60, abs=60)
    assert broker.decoded("info")[1]["notices"] == []


def test_mip_installs_a_package_that_runs(chip, tmp_path, broker):
    built = build_node(tmp_path, "esp32", source=True, broker=broker.url)
    with plugged_in(chip) as node:
        mpremote(
            node.port,
            ["mip", "--target", ".", "install", str(ROOT / "package.json")],
            ["fs", "cp", str(built / "main.py"), ":main.py"],
            ["fs", "cp", str(built / "node.json"), ":node.json"],
            ["reset"],
        )
        node.wait_for(lambda: broker.decoded("report"), "a report")
