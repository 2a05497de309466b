"""The recommended build in an ESP32's heap. The benchmark `node_heap` is the long form."""

import json
import shutil

import pytest
import trustme

from tests.support.nodes import WIFI, build_node
from tests.support.profiles import street_profile
from tests.support.runtimes import MICROPYTHONS, run_micropython
from tests.support.soak import (
    FULL_JOURNAL_REPORTS,
    HurriedNode,
    build_hurried_node,
    fill_journal,
    obey_all,
    take_release,
)


def test_it_is_updated_and_obeys_in_108_kib_and_loses_no_reading(tmp_path, broker):
    built = fill_journal(build_hurried_node(tmp_path, broker))
    authority = trustme.CA(key_type=trustme.KeyType.RSA).cert_pem.bytes().decode()
    take_release(built, broker, ca=authority, wifi=WIFI)
    profile = street_profile(hold_s=1800)
    obey_all(
        built, broker, [{"profile": profile}, {"replaced": "driver"}, {"resend": [2001, 2300]}]
    )
    with HurriedNode(built, slot=["ota/a"]) as node:
        node.wait_for_weighings(8)
    reports = {report["seq"]: report for report in broker.decoded("report")}
    assert set(reports) >= set(range(2001, 2301))
    assert not {"out_of_memory", "settings_undone"} & {*broker.decoded("info")[-1]["notices"]}
    for report in (each for seq, each in reports.items() if seq > FULL_JOURNAL_REPORTS):
        assert report["pulsation_pct"] == pytest.approx(10, abs=0.3), report
        assert (report["tc_c"], report["ta_c"], report["power_w"]) == (23, 23, 24.4)
    assert broker.decoded("info")[-1]["profile"]["limits"]["hold_s"] == 1800
    last = reports[max(reports)]
    first = next(each for each in reports.values() if each["boot"] == last["boot"])
    aged_s, up_s = (last[key] - first[key] for key in ("powered_s", "uptime_s"))
    assert aged_s == pytest.approx(up_s, abs=2) and up_s > 200  # the ticks wrapped at 100 s
    heap = node.heap_bytes()[1:]
    assert max(heap) < 85 * 1024 and min(heap[-3:]) - min(heap[:3]) <= 128


def test_too_little_memory_is_called_that_and_measuring_goes_on(tmp_path, broker):
    built, starved = build_hurried_node(tmp_path, broker), "no memory for a sensor"
    with HurriedNode(built, heap_kib=96) as node:
        node.wait_for_output(starved)  # a restart may mend it
    assert broker.decoded("report")[-1]["uptime_s"] < 20
    with HurriedNode(built, 96, ["", json.dumps([0, starved, False])]) as node:
        node.wait_for_weighings(1)
        assert not node.obeys(broker, profile=street_profile(hold_s=1800))
        node.process.wait(60)
    last = broker.decoded("report")[-1]
    assert last["uptime_s"] == pytest.approx(15 * 60, abs=40)
    assert (last["faults"], last["tc_c"]) == ({"pulsation_pct": "out_of_memory"}, 23)
    assert "too little memory" in broker.decoded("ack")[0]["error"]


def test_with_room_to_spare_a_sample_needs_no_file_and_few_collections(tmp_path, broker):
    built = build_hurried_node(tmp_path, broker)
    with HurriedNode(built, heap_kib=256) as node:
        node.wait_for_weighings(2)
        shutil.rmtree(built / "lumenwatch_edge")
        seen = len(broker.decoded("report"))
        node.wait_for_weighings(len(node.heap_bytes()) + 2)
    assert {round(each["pulsation_pct"]) for each in broker.decoded("report")[seen:]} == {10}
    assert node.output.rstrip().rpartition("threshold ")[2].startswith("-1")


GUARD = """
import sys
class Chip:
    HEAP_DATA = collect = lambda *_: None
    idf_heap_info = lambda kind: [(300, 100, 100, 0), ({block}, {block}, {block}, 0)]
    mem_free = lambda: {free} + {block}
    mem_alloc = lambda: 112_000 - {free}
from lumenwatch_edge import memory
memory.gc = sys.modules["esp32"] = Chip
print(memory.has_room(12_000))
"""


@pytest.mark.parametrize(
    ("free", "block", "room"), [(3000, 60_000, False), (13_000, 60_000, True), (3000, 2**21, True)]
)
def test_the_systems_block_is_not_free_unless_it_is_psram(free, block, room):
    assert run_micropython("-c", GUARD.format(free=free, block=block)) == f"{room}\n"


UNLOADING = """
import gc
from lumenwatch_edge import transient
def use():
    from lumenwatch_edge.commands.profile_check import problem_in
    assert problem_in(7) == "must be a table"
def weigh():
    gc.collect()
    return gc.mem_alloc()
for _ in range(20):
    use()
    loaded = weigh()
    transient.unload()
    print(loaded, weigh())
"""


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_a_transient_module_gives_its_memory_back(runtime, tmp_path):
    built = build_node(tmp_path, "unix")
    printed = run_micropython("-c", UNLOADING, first_paths=[built], runtime=runtime)
    weights = [tuple(map(int, line.split())) for line in printed.splitlines()]
    assert all(loaded - unloaded > 4000 for loaded, unloaded in weights)
    assert weights[-1][1] - weights[1][1] < 256
