"""The node's code on emulated processors: `make test-emulated`."""

import json
import shutil
import subprocess

import pytest
from mpremote.romfs import make_romfs

from tests.support.nodes import build_node, log_beside
from tests.support.processes import Process
from tests.support.scripted_broker import ScriptedBroker
from tests.support.servers import ROOT
from tests.support.updates import KEY, Sender, release_for

TOOLS = ROOT / "build/emulated"
ROM_ADDRESS = 0x8400_0000

ON_RISC_V = """
import sys, uctypes, vfs
vfs.mount(vfs.VfsRom(uctypes.bytearray_at({address}, {size})), "/rom")
sys.path[:] = ["/rom"]
sys.modules["time"] = type("time", (), dict(sleep_ms=None))  # this board has no clock
from lumenwatch_edge.flicker import analysis, capture, plain, viper
from tests.support.flicker_trials import hard_captures, ripple, run_kernels
same = [run_kernels(viper, x) == run_kernels(plain, x) for x in hard_captures()]
found = analysis.analyse(ripple())
results = [capture.kernels is viper, same, found.pulsation_pct, found.frequency_hz]
print("results:", __import__("json").dumps(results))
"""


@pytest.fixture
def broker():
    with ScriptedBroker() as scripted:
        yield scripted


def test_the_esp32c3s_machine_code_gives_the_bytecodes_results(tmp_path):
    built = build_node(tmp_path, "esp32c3")
    (support := built / "tests/support").mkdir(parents=True)
    for name in ("checks.py", "flicker_trials.py"):
        shutil.copy(ROOT / "tests/support" / name, support)
    (image := tmp_path / "rom").write_bytes(make_romfs(str(built), mpy_cross=False))
    command = ["qemu-system-riscv32", "-machine", "virt", "-bios", "none", "-nographic"]
    command += ["-monitor", "null", "-serial", "stdio", "-kernel", TOOLS / "micropython-rv32.elf"]
    command += ["-device", f"loader,file={image},addr={ROM_ADDRESS},force-raw=on"]
    with Process(command, log_beside(built), stdin=subprocess.PIPE) as qemu:
        qemu.wait_for_output(">>>")
        code = ON_RISC_V.format(address=ROM_ADDRESS, size=image.stat().st_size)
        qemu.process.stdin.write(b"\x01" + code.encode() + b"\x04")  # in the raw REPL
        qemu.process.stdin.flush()
        qemu.wait_for_output("\x04>")
    assert "results:" in qemu.output, qemu.output
    line = qemu.output.partition("results:")[2].partition("\n")[0]
    is_used, same, pulsation_pct, frequency_hz = json.loads(line)
    assert is_used and same == [True] * 6
    # The ripple is 5,000 counts on 20,000, and repeats every 200 slots of 50 µs.
    assert (pulsation_pct, frequency_hz) == pytest.approx((25, 100), abs=0.1)


def test_the_pi_program_reports_and_keeps_a_release_on_32_bit_arm(tmp_path, broker):
    python = [TOOLS / "python-armhf", "-S", "-u"]
    about = "import os, struct; print(os.uname().machine[:3], struct.calcsize('P'))"
    assert subprocess.check_output([*python, "-c", about], text=True) == "arm 4\n"
    built, release = build_node(tmp_path, "pi", broker=broker.url, key=KEY), release_for("pi")
    with Process([*python, built / "main.py"], log_beside(built)) as node:
        first = node.wait_for(lambda: broker.decoded("report"), "a report")[0]
        sender = Sender(broker, node)
        assert "error" not in sender.transfer(release)
        assert sender.keep()["release"] == release.id
    last = broker.decoded("report")[-1]
    assert (first["power_w"], last["ledger"]) == (60, first["ledger"])
    assert last["seq"] > first["seq"] and last["powered_s"] >= first["powered_s"]
