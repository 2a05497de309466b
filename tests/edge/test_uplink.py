"""Reports that the network could not take, and the gateway's requests for them."""

import json

from tests.support.checks import equal
from tests.support.rig import Rig


def rig_with_reports(folder, count, online=True):
    rig = Rig(folder, report_s=1)
    rig.broker.connected = online
    rig.run(count)
    rig.broker.reconnect()
    return rig


def seqs(rig):
    return [report["seq"] for report in rig.take("report")]


def test_after_an_outage_the_newest_reports_go_out_and_the_rest_wait_to_be_asked_for(folder):
    rig = rig_with_reports(folder, 200, online=False)
    last_seq = rig.info()["last_seq"]
    equal(seqs(rig), list(range(last_seq - 3, last_seq + 1)))
    ack = rig.command(steps=40, id="r", resend=[1, 196])
    equal(ack, {"id": "r", "ok": True, "missing": []})
    equal(seqs(rig), list(range(1, 197)))


def test_a_resent_report_equals_the_first_even_after_a_boot(folder):
    rig = rig_with_reports(folder, 20)
    first = [each for each in rig.broker.published if each[0] == "report"]
    rig.boot()
    rig.settle()
    rig.broker.published.clear()
    rig.command(steps=10, id=1, resend=[1, 1000])
    equal(rig.broker.published, first)
    assert first and not any(retained for _, _, retained in first)


def test_reports_that_do_not_exist_yet_are_not_called_missing(folder):
    rig = rig_with_reports(folder, 5)
    seqs(rig)
    equal((rig.command(id=1, resend=[100, 2**53])["missing"], seqs(rig)), ([], []))


def test_what_the_journal_lacks_is_named_in_the_answer(folder):
    rig = Rig(folder, seq=5000)
    rig.run(4)
    seqs(rig)
    equal((rig.command(id=1, resend=[1, 5001])["missing"], seqs(rig)), ([[1, 5000]], [5001]))
    ack = rig.command(id=2, resend=[3, 2**53], ledger="another")
    equal((ack["missing"], seqs(rig)), ([[3, 2**53]], []))


def test_a_live_report_overtakes_a_backlog(folder):
    rig = rig_with_reports(folder, 100)
    last_seq = seqs(rig)[-1]
    rig.deliver(b'{"id": 1, "resend": [1, 90]}', steps=1)
    rig.run(1)
    sent = seqs(rig)
    assert last_seq + 1 in sent and 90 not in sent


def test_a_silent_broker_holds_up_neither_measuring_nor_the_journal(folder):
    rig = Rig(folder, report_s=1)
    rig.broker.acknowledging = False
    rig.run(100)
    equal(len(rig.broker.published), 8)
    rig.broker.acknowledging = True
    rig.settle()
    assert len(seqs(rig)) < 12  # the rest is in flash, not in memory
    rig.command(steps=30, id=1, resend=[1, 99])
    equal(seqs(rig), list(range(1, 100)))


def test_a_repeated_request_is_served_once_and_too_many_are_refused(folder):
    rig = rig_with_reports(folder, 100)
    rig.settle()
    seqs(rig)
    for command_id in (1, 1, 2, 3, 4, 5):
        rig.deliver(json.dumps({"id": command_id, "resend": [1, 50]}).encode(), steps=0)
    rig.settle(40)
    answers = [(ack["id"], ack.get("error")) for ack in rig.take("ack")]
    busy = "resend: busy with earlier requests"
    equal(answers, [(5, busy), (1, None), (2, None), (3, None), (4, None)])
    equal(len(seqs(rig)), 200)
