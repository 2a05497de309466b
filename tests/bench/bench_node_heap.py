"""The ESP32 node's heap on 32 bits: how small it may be, and whether 100,000 reports grow it."""

import tempfile
from itertools import pairwise
from pathlib import Path

from tests.support.nodes import SIMULATED, WIFI
from tests.support.profiles import street_profile
from tests.support.scripted_broker import ScriptedBroker
from tests.support.soak import (
    CHIP_HEAP_KIB,
    FULL_JOURNAL_REPORTS,
    RECOMMENDED,
    REPORTS_PER_WEIGHING,
    HurriedNode,
    build_hurried_node,
    fill_journal,
    take_release,
)

REPORTS = 100_000
STEP_KIB = 2
NODES = {
    "simulated sensor": SIMULATED,
    "three DS18B20, a PZEM-004T and a photodiode": RECOMMENDED,
}


COMMANDS = 4 * [
    {"profile": street_profile(hold_s=1800)},
    {"resend": [2001, 2020]},
    {"replaced": "driver"},
]


def bytes_at_rest(sensor, heap_kib):
    """With a full journal. None unless it is updated, obeys and never misses pulsation."""
    with tempfile.TemporaryDirectory() as folder, ScriptedBroker() as broker:
        built = fill_journal(build_hurried_node(Path(folder), broker, sensor))
        try:
            take_release(built, broker, heap_kib, wifi=WIFI)
        except (AssertionError, OSError):
            return None
        with HurriedNode(built, heap_kib, ["ota/a"]) as node:
            try:
                node.wait_for_weighings(1)
                assert all(node.obeys(broker, **command) for command in COMMANDS)
                node.wait_for_weighings(len(node.heap_bytes()) + 1)
            except AssertionError:
                return None
        live = [each for each in broker.decoded("report") if each["seq"] > FULL_JOURNAL_REPORTS]
        return node.heap_bytes()[-1] if all(each.get("pulsation_pct") for each in live) else None


def print_sizes():
    for name, sensor in NODES.items():
        heap_kib = CHIP_HEAP_KIB + 2 * STEP_KIB
        at_rest = bytes_at_rest(sensor, heap_kib)
        while bytes_at_rest(sensor, heap_kib - STEP_KIB):
            heap_kib -= STEP_KIB
        print(f"{name}: {at_rest / 1024:.1f} KiB at rest; works in {heap_kib} KiB", flush=True)


def soak(folder, broker):
    with HurriedNode(build_hurried_node(folder, broker)) as node:
        node.wait_for_weighings(REPORTS // REPORTS_PER_WEIGHING + 1, timeout_s=7200)
    reports = broker.decoded("report")
    measured = sum(bool(report.get("pulsation_pct")) for report in reports)
    wraps = sum(b < a for a, b in pairwise(broker.packet_ids))
    ring_full = FULL_JOURNAL_REPORTS // REPORTS_PER_WEIGHING + 4
    heap = node.heap_bytes()[ring_full:]
    first, last = (max(part) for part in (heap[: len(heap) // 10], heap[-len(heap) // 10 :]))
    print(
        f"in {CHIP_HEAP_KIB} KiB: {reports[-1]['seq']:,} reports, {len(reports):,} received,"
        f" {measured:,} with pulsation; {node.output.count(': connected')} connection,"
        f" {wraps} wrap of packet ids\n"
        f"at rest once the journal is full: {min(heap):,} to {max(heap):,} bytes; at most"
        f" {first:,} in the first tenth and {last:,} in the last"
    )
    assert measured == len(reports) and wraps and last <= first + 256


if __name__ == "__main__":
    print_sizes()
    with tempfile.TemporaryDirectory() as folder, ScriptedBroker() as broker:
        soak(Path(folder), broker)
