"""A short form of the benchmark `node_heap`."""

import pytest

from tests.support.nodes import SIMULATED
from tests.support.profiles import street_profile
from tests.support.soak import HurriedNode, build_hurried_node


def test_flicker_reports_and_resends_fit_in_128_kib_and_nothing_leaks(tmp_path, broker):
    with HurriedNode(build_hurried_node(tmp_path, broker)) as node:
        node.wait_for_weighings(12)
        heap = node.heap_bytes()
        broker.command(id=1, resend=[1, 600])
        (ack,) = node.wait_for(lambda: broker.decoded("ack"), "the end of the resend")
    reports = {report["seq"]: report for report in broker.decoded("report")}
    assert ack["missing"] == [] and set(reports) >= set(range(1, 601))
    assert all(each["pulsation_pct"] == pytest.approx(10, abs=0.3) for each in reports.values())
    assert reports[600]["powered_s"] == pytest.approx(600, abs=2)  # the ticks wrapped at 100 s
    # Only the journal's list of files grows, until its ring is full. The least object is 32 bytes.
    assert min(heap[9:12]) - min(heap[1:4]) <= 4 * 96


def test_a_profile_that_does_not_fit_is_refused_and_measuring_goes_on(tmp_path, broker):
    with HurriedNode(build_hurried_node(tmp_path, broker)) as node:
        node.wait_for(lambda: broker.decoded("report"), "a report")
        broker.command(id=1, profile=street_profile(hold_s=1800))
        (ack,) = node.wait_for(lambda: broker.decoded("ack"), "the answer")
        node.wait_for_weighings(len(node.heap_bytes()) + 1)
    assert "too little memory" in ack["error"] and broker.decoded("report")[-1]["pulsation_pct"]


def test_a_simulated_node_takes_a_new_profile_in_128_kib(tmp_path, broker):
    with HurriedNode(build_hurried_node(tmp_path, broker, SIMULATED)) as node:
        node.wait_for(lambda: broker.decoded("report"), "a report")
        broker.command(id=1, profile=street_profile(hold_s=1800))
        assert node.wait_for(lambda: broker.decoded("ack"), "the answer") == [{"id": 1, "ok": True}]
