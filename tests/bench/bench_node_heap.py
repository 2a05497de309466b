"""The ESP32 node's heap on 32 bits: whether commands cost readings, and 100,000 reports grow it."""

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
    obey_all,
    take_release,
)

REPORTS = 100_000
BURSTS = 30
NODES = {
    "simulated sensor": SIMULATED,
    "three DS18B20, a PZEM-004T and a photodiode": RECOMMENDED,
}


COMMANDS = 4 * [
    {"profile": street_profile(hold_s=1800)},
    {"resend": [2001, 2020]},
    {"replaced": "driver"},
]


def print_bursts(name, sensor):
    """Each is sent to a node that has a full journal and has been updated over the air."""
    runs = []
    with tempfile.TemporaryDirectory() as folder, ScriptedBroker() as broker:
        built = fill_journal(build_hurried_node(Path(folder), broker, sensor))
        take_release(built, broker, wifi=WIFI)
        for _ in range(BURSTS):
            runs += obey_all(built, broker, COMMANDS)
        at_rest = [each / 1024 for run in runs for each in run.heap_bytes()]
    live = [each for each in broker.decoded("report") if each["seq"] > FULL_JOURNAL_REPORTS]
    print(
        f"{name}: {min(at_rest):.1f} to {max(at_rest):.1f} KiB at rest; in {BURSTS} bursts of"
        f" {len(COMMANDS)} commands, {len(runs) - BURSTS} restarts,"
        f" {sum(not each['ok'] for each in broker.decoded('ack'))} refusals, and"
        f" {sum(bool(each.get('faults')) for each in live)} of {len(live):,} reports with a fault",
        flush=True,
    )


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
    for name, sensor in NODES.items():
        print_bursts(name, sensor)
    with tempfile.TemporaryDirectory() as folder, ScriptedBroker() as broker:
        soak(Path(folder), broker)
