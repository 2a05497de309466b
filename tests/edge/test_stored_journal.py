"""Each journal in tests/formats was written by the first version of its format, and stays so."""

import json
import os

from lumenwatch_edge import files
from lumenwatch_edge.flicker import FLAGS
from lumenwatch_edge.journal.ring import MAX_SEGMENTS, RECORD_SIZES
from lumenwatch_edge.life.ledger import COUNTERS
from lumenwatch_edge.sensors import REASONS
from tests.support.checks import equal, near
from tests.support.rig import HEALTHY, Rig
from tests.support.stored_journals import copy_journal, format_1_record


def resent(rig, published):
    """The payloads, as bytes."""
    rig.take("report")
    rig.command(id=1, resend=[json.loads(published[at])["seq"] for at in (0, -1)])
    return rig.take_payloads("report")


def test_a_journal_of_format_1_is_resent_and_carried_on(folder):
    published = copy_journal("journal-1", folder)
    rig, last = Rig(folder, ledger_id="unused"), json.loads(published[-1])

    equal(resent(rig, published), published)
    assert rig.command(id="new-module", replaced="module")["ok"]
    equal(rig.take("report"), [])  # its id is still known

    report, info = rig.next_report(), rig.info()
    equal((report["ledger"], report["seq"], report["boot"]), ("9f3c1a7e", last["seq"] + 1, 4002))
    for name in COUNTERS:
        near(report[name], last[name] + 900, tolerance=900)
    near(report["lumen_pct"], 98.8, tolerance=0.01)
    equal((info["report_s"], info["notices"]), (600, []))


def test_a_journal_of_format_2_is_resent_and_carried_on(folder):
    published = copy_journal("journal-2", folder)
    rig, last = Rig(folder, ledger_id="unused"), json.loads(published[-1])
    equal(resent(rig, published), published)
    equal(
        {json.loads(each).get("mains_v", "absent") for each in published},
        {None, 231.4, 268, "absent"},
    )

    report, info = rig.next_report(), rig.info()
    equal((report["ledger"], report["seq"], report["boot"]), ("52b0e6d4", last["seq"] + 1, 702))
    for name in COUNTERS:
        near(report[name], last[name] + 900, tolerance=900)
    equal((info["report_s"], info["notices"]), (600, []))


def test_a_ledger_goes_on_in_format_2_and_its_old_files_stay_as_they_are(folder):
    published = copy_journal("journal-1", folder)
    old_file = files.read_at(folder + "/1-9f3c1a7e-576000.j1")
    rig = Rig(folder)
    rig.readings["mains_v"] = 268.4
    rig.run(1300)
    published += rig.take_payloads("report")
    rig.boot()
    equal(resent(rig, published), published)
    assert published[-1].endswith(b'"mains_v":268.4}')
    equal(files.read_at(folder + "/1-9f3c1a7e-576000.j1"), old_file)
    # Format 1's agent leaves a ledger alone if a newer format has its generation.
    equal(
        sorted(os.listdir(folder)), ["1-9f3c1a7e-576000.j1", "1-9f3c1a7e-576006.j2", "overrides.j1"]
    )


def test_a_full_ring_of_format_1_keeps_its_bound_and_is_used_up_oldest_first(folder):
    for first in range(1, 28 * 154, 154):
        records = [format_1_record("a", dict(HEALTHY, seq=first + n)) for n in range(154)]
        files.write_whole(folder, "1-a-%d.j1" % first, b"".join(records))
    rig = Rig(folder)
    equal(rig.next_report()["seq"], 28 * 154 + 1)
    equal(len(os.listdir(folder)), MAX_SEGMENTS)
    equal(rig.command(id=1, resend=[150, 156])["missing"], [[150, 154]])
    equal(rig.command(id=2, resend=[306, 310])["missing"], [])
    equal([each["seq"] for each in rig.take("report")], [155, 156, 306, 307, 308, 309, 310])


def test_a_damaged_first_record_of_format_2_falls_back_on_format_1(folder):
    last = json.loads(copy_journal("journal-1", folder)[-1])
    files.write_whole(folder, "1-9f3c1a7e-576006.j2", bytes(RECORD_SIZES[-1]))
    rig = Rig(folder)
    report = rig.next_report()
    equal((report["ledger"], report["seq"]), ("9f3c1a7e", 576007))
    assert all(report[name] >= last[name] for name in COUNTERS)
    equal(rig.info()["notices"], ["journal_damaged"])


def test_the_ledger_that_a_flashed_back_agent_began_is_the_one_carried_on(folder):
    published = copy_journal("journal-2", folder)
    files.write_whole(folder, "2-b-1.j1", format_1_record("b", dict(HEALTHY, seq=1)))
    rig = Rig(folder)
    report = rig.next_report()
    equal((report["ledger"], report["seq"]), ("b", 2))
    rig.command(id=1, resend=[81001, 81001], ledger="52b0e6d4")
    equal(rig.take_payloads("report"), published[:1])


def test_reasons_and_flags_keep_the_codes_that_journals_hold():
    reasons = (
        "no_reply checksum bad_frame power_on line_low open_circuit short_circuit out_of_range"
        " stuck wrong_device ambiguous not_ready low_load implausible saturated dark too_dim"
        " bad_capture unavailable no_input no_bus driver_error"
    )
    equal(" ".join(REASONS[:22]), reasons)
    equal(" ".join(FLAGS[:8]), "clipped dark short pwm aperiodic gaps noisy lamp_failure")
    assert len(REASONS) < 127 and len(FLAGS) <= 16
