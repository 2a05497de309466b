"""The benchmark `update_cuts` does the same with the ESP32's whole release."""

import json

from tests.support.runtimes import HAS_32_BITS, MICROPYTHONS, run_micropython
from tests.support.servers import ROOT


def cut_updates(cuts, seed, bundle_path=None):
    call = f"from tests.support.update_trials import run; run({cuts}, {seed}, {bundle_path!r})"
    runtime, paths = MICROPYTHONS[HAS_32_BITS], [ROOT / "firmware"]
    printed = run_micropython("-c", call, first_paths=paths, runtime=runtime, timeout_s=3000)
    return json.loads(printed.splitlines()[-1])


def test_after_each_of_500_cuts_the_old_code_or_the_new_runs_whole_and_no_counter_falls():
    result = cut_updates(500, seed=1)
    assert sum(result["cuts"].values()) == 500 and min(result["cuts"].values()) >= 3, result
    assert result["updates"] > 100
