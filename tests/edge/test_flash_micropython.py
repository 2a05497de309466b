"""The whole agent on the real littlefs."""

import json
import os

from lumenwatch_edge.life.ledger import COUNTERS
from tests.support.checks import Random, equal, near
from tests.support.flash import BLOCK, MOUNT, FlashRig
from tests.support.flash_trials import HOUR_MS, CutTrial, daily_cuts, run_by_reports
from tests.support.profiles import street_profile
from tests.support.stored_journals import copy_journal


def fill(path):
    """Leaves no free block."""
    with open(path, "wb") as file:
        file.write(bytes((os.statvfs(MOUNT)[3] - 3) * BLOCK))
    for number in range(8):
        try:
            with open("%s%d" % (path, number), "wb") as file:
                file.write(bytes(BLOCK))
        except OSError:
            return
    raise AssertionError("the flash did not fill")


def test_a_thousand_power_cuts_within_writes_and_erases():
    trial = CutTrial(seed=1)
    for _ in range(1000):
        trial.cut_and_boot()
    cuts = trial.rig.flash.cuts_within
    print(cuts, "worst error", trial.worst_error_s, "s; reports", trial.last["seq"])
    assert cuts["program"] + cuts["erase"] == 1000 and min(cuts.values()) > 20
    assert trial.worst_error_s <= 300 + 1  # counters are whole seconds


def test_a_cut_at_any_point_of_a_command_applies_it_wholly_or_not_at_all():
    rig, random, outcomes = FlashRig(kib=128), Random(2), set()
    for operation in range(1, 60):
        before, name = rig.info()["profile"]["name"], "type-%d" % operation
        command = {"id": operation, "profile": dict(street_profile(), name=name)}
        rig.run(70)
        rig.cut_within(operation, random)
        rig.deliver(json.dumps(command).encode())
        answered = any(ack["ok"] for ack in rig.take("ack"))
        rig.boot()
        info = rig.info()
        assert info["profile"]["name"] in ((name,) if answered else (before, name))
        equal(info["notices"], [])
        outcomes.add(info["profile"]["name"] == name)
        rig.command(**command)
        equal(rig.info()["profile"]["name"], name)
    equal(outcomes, {False, True})


def test_a_cut_at_any_point_of_the_change_to_format_2_loses_nothing():
    random, outcomes = Random(3), set()
    for operation in range(1, 40):
        rig = FlashRig(kib=128)
        published = copy_journal("journal-1", rig.folder)
        rig.boot()
        rig.cut_within(operation, random)
        rig.run(1300)
        published += rig.take_payloads("report")
        outcomes.add(min(len(published), 8))
        rig.boot()
        report, last = rig.next_report(), json.loads(published[-1])
        assert report["ledger"] == last["ledger"] and report["seq"] > last["seq"]
        assert all(report[name] >= last[name] for name in COUNTERS)
        equal(rig.command(id=1, resend=[576000, last["seq"]])["missing"], [])
        equal((rig.take_payloads("report"), rig.info()["notices"]), (published, []))
    equal(outcomes, {6, 7, 8})  # within the new file's first record, its second, and later


def test_ten_years_of_daily_cuts_leave_no_bias():
    errors = daily_cuts(3653, seed=1)
    print(errors)
    assert max(map(abs, errors.values())) < 0.001, errors


def test_fourteen_days_fit_in_512_kib_at_every_turn_of_the_ring():
    rig = FlashRig(kib=512)
    rig.broker.disconnect()
    run_by_reports(rig, 15 * 24 * HOUR_MS)
    for _ in range(160):
        run_by_reports(rig, HOUR_MS // 12)
        first_seq = rig.info()["last_seq"] - 14 * 288
        equal(rig.command(id=1, resend=[first_seq, first_seq])["missing"], [])
    rig.take("report")
    for seq in range(first_seq, first_seq + 14 * 288, 96):
        rig.command(steps=16, id=2, resend=[seq, seq + 95])
        equal([each["seq"] for each in rig.take("report")], list(range(seq, seq + 96)))
    equal(rig.command(id=3, resend=[1, 100])["missing"], [[1, 100]])
    equal(rig.info()["notices"], ["new_ledger"])


def test_a_record_costs_about_one_erase():
    rig = FlashRig()
    erases = sum(rig.flash.erases)
    run_by_reports(rig, 50 * HOUR_MS)
    near((sum(rig.flash.erases) - erases) / len(rig.take("report")), 1, tolerance=0.1)


def test_full_flash_shortens_the_buffer_and_loses_no_count():
    for hours_before in (0, 1, 30):
        rig = FlashRig(kib=128)
        rig.run(4)
        run_by_reports(rig, hours_before * HOUR_MS)
        fill(MOUNT + "/log")
        run_by_reports(rig, 20 * HOUR_MS)
        assert "journal_full" in rig.info()["notices"]
        rig.boot()
        rig.run(4)
        reports = rig.take("report")
        count = 2 + 12 * (hours_before + 20)
        equal(
            [(each["ledger"], each["seq"]) for each in reports],
            [("9f3c1a7e", seq) for seq in range(1, count + 1)],
        )
        near(reports[-1]["powered_s"], rig.powered_ms / 1000, tolerance=300)


def test_when_the_flash_dies_a_new_ledger_takes_over_without_a_gap_or_a_double_count():
    rig = FlashRig(kib=128)
    rig.run(3000)
    last = rig.take("report")[-1]
    rig.flash.worn_out = True
    report = rig.next_report()
    assert report["ledger"] != last["ledger"]
    equal((report["seq"], report["uptime_s"] - last["uptime_s"]), (1, 900))
    equal((report["powered_s"], report["lumen_pct"]), (900, last["lumen_pct"]))
    info = rig.take("info")[-1]
    assert info["ledger"] == report["ledger"] and "journal_unwritable" in info["notices"]
    assert "not applied: OSError" in rig.command(id=1, report_s=5)["error"]
    equal(rig.next_report()["powered_s"], 1200)
    assert rig.command(id=2, reboot=True)["ok"] and rig.agent.reboot_wanted


def test_a_write_that_fails_once_publishes_nothing_and_loses_nothing():
    rig = FlashRig(kib=128)
    rig.run(3000)
    last = rig.take("report")[-1]
    rig.flash.worn_out = True
    rig.run(300)
    equal(rig.take("report"), [])
    rig.flash.worn_out = False
    report = rig.next_report()
    equal((report["seq"], report["powered_s"]), (last["seq"] + 1, last["powered_s"] + 600))
    rig.boot()
    assert all(rig.next_report()[name] >= report[name] for name in COUNTERS)
