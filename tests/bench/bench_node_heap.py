"""The built unix node's heap: how small it may be, and whether 100,000 reports grow it."""

import tempfile
from itertools import pairwise
from pathlib import Path

from lumenwatch_edge.journal import MAX_SEGMENTS, SEGMENT_RECORDS
from tests.support.nodes import SIMULATED, WIRED
from tests.support.profiles import street_profile
from tests.support.scripted_broker import ScriptedBroker
from tests.support.soak import PHOTODIODE, REPORTS_PER_WEIGHING, HurriedNode, build_hurried_node

REPORTS = 100_000
STEP_KIB = 2
NODES = {
    "simulated sensor": SIMULATED,
    "photodiode": PHOTODIODE,
    "photodiode, with the DS18B20 and PZEM drivers loaded": WIRED,
}


def bytes_at_rest(sensor, heap_kib, *commands):
    """None unless the node obeys the commands, and measures pulsation before and after."""
    with tempfile.TemporaryDirectory() as folder, ScriptedBroker() as broker:
        with HurriedNode(build_hurried_node(Path(folder), broker, sensor), heap_kib) as node:
            try:
                node.wait_for_weighings(2)
                for number, command in enumerate(commands, 1):
                    broker.command(id=number, **command)
                    node.wait_for(lambda n=number: len(broker.decoded("ack")) == n, "an answer")
                node.wait_for_weighings(len(node.heap_bytes()) + 1)
            except AssertionError:
                return None
        works = all(report.get("pulsation_pct") for report in broker.decoded("report"))
        obeyed = all(ack["ok"] for ack in broker.decoded("ack"))
        return node.heap_bytes()[0] if works and obeyed else None


def smallest_heap_kib(sensor, *commands):
    fails, works = 80, 208
    while works - fails > STEP_KIB:
        middle = (fails + works) // 2
        if bytes_at_rest(sensor, middle, *commands):
            works = middle
        else:
            fails = middle
    return works


def print_sizes():
    resend, profile = {"resend": [1, 90]}, {"profile": street_profile(hold_s=1800)}
    for name, sensor in NODES.items():
        print(
            f"{name}: {bytes_at_rest(sensor, 256) / 1024:.1f} KiB at rest; reports and resends in"
            f" {smallest_heap_kib(sensor, resend)} KiB;"
            f" takes a new profile in {smallest_heap_kib(sensor, profile)} KiB",
            flush=True,
        )


def soak(folder, broker):
    with HurriedNode(build_hurried_node(folder, broker)) as node:
        node.wait_for_weighings(REPORTS // REPORTS_PER_WEIGHING + 1, timeout_s=7200)
    reports = broker.decoded("report")
    measured = sum(bool(report.get("pulsation_pct")) for report in reports)
    wraps = sum(b < a for a, b in pairwise(broker.packet_ids))
    ring_full = (MAX_SEGMENTS + 1) * SEGMENT_RECORDS // REPORTS_PER_WEIGHING
    heap = node.heap_bytes()[ring_full:]
    first, last = (max(part) for part in (heap[: len(heap) // 10], heap[-len(heap) // 10 :]))
    print(
        f"in 128 KiB: {reports[-1]['seq']:,} reports, {len(reports):,} received, {measured:,} with"
        f" pulsation; {node.output.count(': connected')} connection, {wraps} wrap of packet ids\n"
        f"at rest once the journal is full: {min(heap):,} to {max(heap):,} bytes; at most"
        f" {first:,} in the first tenth and {last:,} in the last"
    )
    assert measured == len(reports) and wraps and last <= first + 256


if __name__ == "__main__":
    print_sizes()
    with tempfile.TemporaryDirectory() as folder, ScriptedBroker() as broker:
        soak(Path(folder), broker)
