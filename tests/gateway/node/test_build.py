import json
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from lumenwatch.errors import InputError
from lumenwatch.node.boards import Board
from lumenwatch.node.build import compile_in_place
from lumenwatch.node.mip import package_json
from tests.support.nodes import build_node, write_config
from tests.support.servers import ROOT, lumenwatch

MPY_ARCHITECTURES = {
    "esp32": 10,
    "esp32c3": 11,
    "esp32s3": 10,
    "unix": 2,
}  # as in the .mpy format's header


def names_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("board", MPY_ARCHITECTURES)
def test_all_but_main_is_compiled_and_the_flicker_kernel_is_the_boards_machine_code(
    board, tmp_path
):
    folder = build_node(tmp_path, board)
    assert {name for name in names_in(folder) if not name.endswith(".mpy")} == {
        "launcher.py",
        "main.py",
        "node.json",
        "release.json",
    }
    header = (folder / "lumenwatch_edge/flicker/viper.mpy").read_bytes()
    assert (header[:2], header[2] >> 2) == (b"M\x06", MPY_ARCHITECTURES[board])
    assert str(ROOT).encode() not in header


@pytest.mark.parametrize("architecture", ["xtensawin", "rv32imc"])
def test_all_of_firmware_and_edge_compiles(architecture, tmp_path):
    sources = [*(ROOT / "firmware").rglob("*.py"), *(ROOT / "edge").rglob("*.py")]
    for number, source in enumerate(sources):
        shutil.copy(source, tmp_path / f"{number}_{source.name}")
        compile_in_place(tmp_path, f"{number}_{source.name}", architecture)
    assert len(list(tmp_path.glob("*.mpy"))) == len(sources) > 50


def test_the_command_reports_its_result_and_keeps_passwords_private(tmp_path):
    config, out = write_config(tmp_path), tmp_path / "a b" / "out"
    done = lumenwatch("node", "build", config, "--board", "pi", "--out", out, "--json")
    assert json.loads(done.stdout) == {
        "site": "depot",
        "node": "pole-17",
        "board": "pi",
        "out": str(out),
        "bytes": sum((out / name).stat().st_size for name in names_in(out)),
        "warnings": [],
        "not_judged": {"colour": "no sensor reads u_prime", "flux": "no sensor reads lux"},
    }
    assert (out / "node.json").stat().st_mode & 0o077 == 0
    assert "lumenwatch-node.service" in names_in(out)


def test_a_refused_configuration_exits_2_with_one_line_and_makes_nothing(tmp_path):
    config = write_config(tmp_path, sensor=[{"driver": "photodiode", "pin": 25, "dark_mv": 300}])
    done = lumenwatch("node", "build", config, "--board", "esp32", "--out", tmp_path / "out")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "pole.toml" in line and "ADC2" in line
    assert not (tmp_path / "out").exists()


def test_a_new_build_replaces_the_old_one_and_nothing_else(tmp_path):
    folder = build_node(tmp_path, "pi")
    fresh = {name.replace("_pi/", "_unix/") for name in names_in(folder)}
    (folder / "journal").mkdir()
    for name in ("journal/0", "notes.txt", "lumenwatch_edge/withdrawn.py"):
        (folder / name).write_text("kept?")
    build_node(tmp_path, "unix", source=True)
    assert names_in(folder) - fresh == {"journal/0", "notes.txt"}
    assert not {"lumenwatch_pi", "lumenwatch-node.service"} & {p.name for p in folder.iterdir()}


@pytest.mark.parametrize("name", ["main.py", "node.json"])
def test_a_folder_with_somebody_elses_program_is_left_alone(name, tmp_path):
    (tmp_path / "node").mkdir()
    (tmp_path / "node" / name).write_text("{}")
    with pytest.raises(InputError, match="choose another --out"):
        build_node(tmp_path, "pi")
    assert [path.read_text() for path in (tmp_path / "node").iterdir()] == ["{}"]


def test_it_builds_from_a_wheel_alone(tmp_path):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*command, ROOT], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    marker = tmp_path / "installed/lumenwatch/node/firmware/esp32/main.py"
    marker.write_text(marker.read_text() + "# from the wheel\n")
    arguments = [write_config(tmp_path), "--board", "esp32c3", "--out", tmp_path / "out"]
    done = lumenwatch("node", "build", *arguments, cwd=tmp_path / "installed")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out/main.py").read_text() == marker.read_text()
    assert names_in(tmp_path / "out") == names_in(build_node(tmp_path, "esp32c3"))


def test_package_json_lists_every_module():
    expected = json.loads(package_json())
    advice = "run: python -m lumenwatch.node.mip > package.json"
    assert json.loads((ROOT / "package.json").read_text()) == expected, advice
    assert all((ROOT / url).is_file() and url.endswith(name) for name, url in expected["urls"])


def test_the_manifest_freezes_the_same_packages():
    frozen, manifest = [], Board.ESP32.folder / "manifest.py"

    def package(name, base_path="."):
        frozen.append((manifest.parent / base_path / name).resolve())

    runpy.run_path(manifest, {"include": str, "package": package, "module": package})
    assert frozen == [*Board.ESP32.packages, Board.ESP32.launcher]


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    if not (analyze := shutil.which("systemd-analyze")):
        pytest.skip("needs systemd")
    unit = shutil.copy(Board.PI.folder / "lumenwatch-node.service", tmp_path)
    done = subprocess.run([analyze, "verify", unit], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
