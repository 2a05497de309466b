"""What the 64-bit test runtime hides of an ESP32, and the node's figures for measured lamps."""

import ast
import inspect
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from lumenwatch_edge.flicker import plain
from tests.support import single_precision
from tests.support.flicker_trials import hard_captures, run_kernels
from tests.support.hardware import analog
from tests.support.hardware.everything import DEVICES, healthy
from tests.support.lamps import MEASURED_LAMPS, assert_agrees, lamp_file
from tests.support.runtimes import run_micropython


def bare_code(path):
    """Without what may differ between the two sets of kernels."""
    body = [each for each in ast.parse(path.read_text()).body[1:] if type(each) is not ast.Import]
    for function in (each for each in body if isinstance(each, ast.FunctionDef)):
        function.decorator_list, function.returns = [], None
        del function.body[: bool(ast.get_docstring(function))]
    return "\n".join(map(ast.unparse, body))


def test_the_two_sets_of_kernels_are_one_text():
    path = Path(plain.__file__)
    assert bare_code(path) == bare_code(path.with_name("viper.py"))


def test_no_kernel_leaves_the_small_integers_of_a_32_bit_chip():
    class Watch(ast.NodeTransformer):
        def visit_BinOp(self, node):
            return ast.Call(ast.Name("watch", ast.Load()), [self.generic_visit(node)], [])

        def visit_AugAssign(self, node):
            return [
                self.generic_visit(node),
                ast.parse(f"watch({ast.unparse(node.target)})").body[0],
            ]

    def watch(value):
        assert -(2**30) <= value < 2**30
        return value

    names = {"watch": watch}
    tree = ast.fix_missing_locations(Watch().visit(ast.parse(inspect.getsource(plain))))
    exec(compile(tree, "plain.py", "exec"), names)
    for capture in hard_captures():
        assert run_kernels(SimpleNamespace(**names), capture) == run_kernels(plain, capture)


def test_a_build_without_the_emitter_falls_back_to_the_same_result(tmp_path):
    package = shutil.copytree(Path(plain.__file__).parents[1], tmp_path / "lumenwatch_edge")
    viper = package / "flicker/viper.py"
    viper.write_text(viper.read_text().replace(".viper", ".unknown"))  # as such a build sees it
    script = """
from lumenwatch_edge.flicker.capture import kernels
from tests.support.hardware.everything import healthy
print(kernels.__name__, sorted(healthy("photodiode")[0].sample().items()))
"""
    fast = run_micropython("-c", script).split(" ", 1)
    slow = run_micropython("-c", script, first_paths=[tmp_path]).split(" ", 1)
    assert fast[0].endswith("viper") and slow[0].endswith("plain")
    assert fast[1] == slow[1] and "'pulsation_pct', 5.0" in fast[1]


@pytest.mark.parametrize("driver", DEVICES)
def test_single_precision_changes_no_reading(driver, monkeypatch):
    expected = healthy(driver)[0].sample()
    tolerance = 3e-3 if driver == "photodiode" else 1e-5  # a sample may change its phase bin
    load = single_precision.load(f"drivers.{driver}", "Sensor")
    monkeypatch.setattr("lumenwatch_edge.drivers.load", lambda name: load)
    assert healthy(driver)[0].sample() == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("name", MEASURED_LAMPS)
def test_measured_lamps_through_a_noisy_converter(name):
    bench, adc = healthy("photodiode")
    adc.signal, adc.spike_every = analog.recorded(lamp_file(name)), 200
    assert_agrees(name, bench.sample())
