"""tests/formats/journal-1 was written by the first version. It is never to be made again."""

import json
import os

from lumenwatch_edge import files
from lumenwatch_edge.flicker import FLAGS
from lumenwatch_edge.ledger import COUNTERS
from lumenwatch_edge.sensors import REASONS
from tests.support.checks import equal, near
from tests.support.rig import Rig

SAMPLE = __file__.rsplit("/", 2)[0] + "/formats/journal-1"


def test_a_journal_of_format_1_is_resent_and_carried_on(folder):
    for name in os.listdir(SAMPLE):
        files.write_whole(folder, name, files.read_at(SAMPLE + "/" + name))
    published = [json.loads(line) for line in files.read_at(SAMPLE + ".jsonl").splitlines()]
    rig, last = Rig(folder, ledger_id="unused"), published[-1]

    rig.command(id=1, resend=[published[0]["seq"], last["seq"]])
    equal(rig.take("report"), published)
    assert rig.command(id="new-module", replaced="module")["ok"]
    equal(rig.take("report"), [])  # its id is still known

    report, info = rig.next_report(), rig.info()
    equal((report["ledger"], report["seq"], report["boot"]), ("9f3c1a7e", last["seq"] + 1, 4002))
    for name in COUNTERS:
        near(report[name], last[name] + 900, tolerance=900)
    near(report["lumen_pct"], 98.8, tolerance=0.01)
    equal((info["report_s"], info["notices"]), (600, []))


def test_reasons_and_flags_keep_the_codes_that_journals_hold():
    reasons = (
        "no_reply checksum bad_frame power_on line_low open_circuit short_circuit out_of_range"
        " stuck wrong_device ambiguous not_ready low_load implausible saturated dark too_dim"
        " bad_capture unavailable no_input no_bus driver_error"
    )
    equal(" ".join(REASONS[:22]), reasons)
    equal(" ".join(FLAGS[:8]), "clipped dark short pwm aperiodic gaps noisy lamp_failure")
    assert len(REASONS) < 127 and len(FLAGS) <= 16
