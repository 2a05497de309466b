"""The journal as files: what a boot makes of them, whole or damaged."""

import os

from lumenwatch_edge.journal import record
from lumenwatch_edge.journal.recorder import Recorder
from lumenwatch_edge.journal.ring import RECORD_SIZES, is_intact
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import COUNTERS
from lumenwatch_edge.readings import RANGES
from lumenwatch_edge.sensors import REASONS
from tests.support.checks import equal, near
from tests.support.profiles import street_profile
from tests.support.rig import HEALTHY, Rig

SEGMENT = "/1-9f3c1a7e-1.j2"


def used(folder):
    """A node, and the reports that it has published."""
    rig = Rig(folder)
    rig.run(3000)
    return rig, rig.take("report")


def rewrite(path, change):
    with open(path, "rb") as file:
        content = file.read()
    with open(path, "wb") as file:
        file.write(change(content))


def test_a_record_holds_both_ends_of_every_range():
    for end in (0, 1):
        readings = {name: ends[end] for name, ends in RANGES.items()}
        unpacked = record.unpack(record.pack("a", readings))
        equal({name: unpacked[name] for name in RANGES}, readings)


def test_a_record_spells_numbers_as_people_do():
    readings = {"tc_c": -0.06, "ts_c": 75.1, "ta_c": -12.5, "pf": 1, "dropouts": 3}
    text = record.to_json("a", record.pack("a", readings))
    assert text.endswith(b'"tc_c":-0.06,"ts_c":75.1,"ta_c":-12.5,"pf":1.0,"dropouts":3}'), text


def test_a_record_keeps_every_reason():
    for reason, kept in [(each, each) for each in REASONS] + [("unheard_of", "unknown")]:
        text = record.to_json("a", record.pack("a", {"faults": {"pf": reason}}))
        assert text.endswith(('"pf":null,"faults":{"pf":"%s"}}' % kept).encode())


def test_a_record_is_bound_to_its_ledger_its_place_and_its_every_bit():
    packed = record.pack("a", dict(HEALTHY, seq=7))
    assert is_intact("a", packed, 7)
    assert not is_intact("b", packed, 7) and not is_intact("a", packed, 8)
    for bit in range(8 * len(packed)):
        flipped = bytearray(packed)
        flipped[bit // 8] ^= 1 << bit % 8
        assert not is_intact("a", bytes(flipped), 7)


def test_a_record_cut_short_is_written_again(folder):
    rig, reports = used(folder)
    rewrite(folder + SEGMENT, lambda content: content + b"\x0c\0\0\0\x01")
    rig.boot()
    equal((rig.next_report()["seq"], rig.info()["notices"]), (reports[-1]["seq"] + 1, []))
    equal(rig.command(id=1, resend=[1, 99])["missing"], [])


def test_a_damaged_older_record_costs_only_itself(folder):
    rig, reports = used(folder)
    rewrite(folder + SEGMENT, lambda content: content[:250] + b"rot" + content[253:])
    rig.boot()
    equal(rig.command(id=1, resend=[1, 99])["missing"], [[3, 3]])
    equal(rig.take("report"), reports[:2] + reports[3:])


def test_damaged_newest_records_are_outrun_since_they_may_have_been_published(folder):
    rig, reports = used(folder)
    rewrite(
        folder + SEGMENT,
        lambda content: content[: -3 * RECORD_SIZES[-1]] + bytes(3 * RECORD_SIZES[-1]),
    )
    rig.boot()
    report, last = rig.next_report(), reports[-1]
    equal((report["ledger"], report["seq"]), (last["ledger"], last["seq"] + 1))
    assert report["boot"] > last["boot"] and all(report[name] >= last[name] for name in COUNTERS)
    near(report["estimated_s"], 1050, tolerance=150)
    equal(rig.info()["notices"], ["journal_damaged"])


def test_a_journal_beyond_repair_is_followed_by_a_new_ledger_that_says_so(folder):
    for number, change in enumerate((lambda content: b"", lambda content: b"\xff" * len(content))):
        rig, _ = used("%s/%d" % (folder, number))
        rewrite(rig.folder + SEGMENT, change)
        rig.boot()
        report = rig.next_report()
        assert report["ledger"] != "9f3c1a7e"
        equal((report["seq"], report["powered_s"]), (1, 4))
        equal(rig.info()["notices"], ["journal_lost", "new_ledger"])
        rig.boot()
        equal((rig.next_report()["ledger"], rig.info()["notices"]), (report["ledger"], []))


def test_firmware_that_is_rolled_back_leaves_a_newer_journal_alone(folder):
    rig, _ = used(folder)
    with open(folder + "/1-9f3c1a7e-40.j3", "wb") as file:
        file.write(b"later")
    rig.boot()
    ledger = rig.next_report()["ledger"]
    assert ledger != "9f3c1a7e" and "1-9f3c1a7e-40.j3" in os.listdir(folder)
    equal(rig.info()["notices"], ["journal_newer_format", "new_ledger"])
    rig.boot()
    equal(rig.next_report()["ledger"], ledger)


def test_other_files_in_the_folder_are_no_segments(folder):
    rig, reports = used(folder)
    for name in ("draft", ".DS_Store", "2-a-1.j1.bak", "1-9f3c1a7e-1 (copy).j1", "2-a-01.j1"):
        with open(folder + "/" + name, "wb") as file:
            file.write(b"x")
    rig.boot()
    equal((rig.next_report()["seq"], rig.info()["notices"]), (reports[-1]["seq"] + 1, []))


def test_a_node_with_nowhere_to_write_still_reports(folder):
    with open(folder + "/file", "wb"):
        pass
    rig = Rig(folder + "/file/journal")
    equal([rig.next_report()["seq"] for _ in range(3)], [1, 2, 3])
    equal(rig.info()["notices"], ["new_ledger", "journal_unwritable"])


def test_rounding_never_makes_a_new_ledger_lit_for_longer_than_it_is_powered(folder):
    recorder = Recorder(folder, Ageing(street_profile()), lambda notice: None)
    recorder.begin()
    recorder.ledger.advance(100, {"level_pct": 0})
    recorder.ledger.advance(900, HEALTHY)
    recorder.commit({"time": None})
    recorder.ledger.advance(10_500, HEALTHY)
    recorder.leave_ledger()
    equal((recorder.ledger.powered_s, recorder.ledger.lit_s), (10, 10))
