"""What a node measures and reports."""

import json

from lumenwatch_edge import __version__
from tests.support.checks import equal, near
from tests.support.profiles import street_profile
from tests.support.rig import EVERY_READING, Rig


def test_the_documented_report(folder):
    rig = Rig(folder)
    rig.clock_offset_s = 1797834668
    rig.run(12300)
    rig.command(id=1, report_now=True)
    report = rig.take("report")[-1]
    expected = {
        "ledger": "9f3c1a7e",
        "boot": 1,
        "uptime_s": 12300,
        "time": 1797846968,
        "powered_s": 12300,
        "lit_s": 12300,
        "cap_used_ppb": 35590,
        "reduced_s": 12300,
        "estimated_s": 0,
        "tc_c": 75.0,
        "pf": 0.95,
    }
    equal({name: report[name] for name in expected}, expected)
    near(report["lumen_pct"], 98.8, tolerance=0.005)


def test_every_reading_arrives_as_it_was_measured(folder):
    rig = Rig(folder)
    rig.readings = dict(EVERY_READING)
    report = rig.next_report()
    equal(report["flicker_flags"], rig.readings.pop("flicker_flags"))
    for name, value in rig.readings.items():
        near(report[name], value, rel=1e-12)


def test_it_samples_every_ten_seconds_and_reports_every_interval(folder):
    rig = Rig(folder)
    rig.run(400)
    rig.take("report")
    samples = rig.samples
    rig.run(3000)
    equal(rig.samples - samples, 300)
    uptimes = [report["uptime_s"] for report in rig.take("report")]
    equal([later - earlier for earlier, later in zip(uptimes, uptimes[1:])], [300] * 9)


def test_a_shorter_interval_has_a_sample_for_each_report(folder):
    rig = Rig(folder, report_s=1)
    rig.run(10)
    rig.take("report")
    samples = rig.samples
    rig.run(20)
    equal((rig.samples - samples, len(rig.take("report"))), (20, 20))


def test_a_stall_is_counted_and_brings_no_burst_of_reports(folder):
    rig = Rig(folder)
    rig.run(400)
    rig.take("report")
    rig.pass_ms(3_000_000)
    rig.settle()
    equal([report["powered_s"] for report in rig.take("report")], [3400])


def test_nodes_that_boot_together_do_not_report_together(folder):
    uptimes = set()
    for number in range(8):
        rig = Rig("%s/%d" % (folder, number), ledger_id="%08x" % number)
        rig.next_report()
        uptimes.add(rig.next_report()["uptime_s"])
    assert len(uptimes) >= 6, uptimes


def test_a_peak_between_reports_is_kept_once(folder):
    rig = Rig(folder)
    rig.run(400)
    rig.next_report()
    rig.next_samples = [{"tc_c": 91.5, "ts_c": 99.0}] * 3
    report = rig.next_report()
    equal([report[name] for name in ("tc_c", "tc_peak_c", "ts_peak_c")], [75, 91.5, 99])
    equal(report["over_tc_s"], 30)
    equal(rig.next_report()["tc_peak_c"], 75)


def test_one_false_sample_changes_nothing(folder):
    clean = Rig(folder + "/clean")
    clean.run(400)
    for place in range(6):
        rig = Rig("%s/%d" % (folder, place))
        rig.next_samples = [{}] * place + [{"tc_c": 250.0, "ts_c": None, "pf": 0.01}]
        rig.run(400)
        equal(rig.broker.published, clean.broker.published)


def test_a_lost_sensor_is_null_with_its_reason_and_the_others_go_on(folder):
    rig = Rig(folder)
    rig.run(400)
    del rig.readings["pf"]
    rig.faults = {"pf": "no_reply"}
    rig.run(30)
    report = rig.next_report()
    equal((report["pf"], report["faults"], report["tc_c"]), (None, {"pf": "no_reply"}, 75))
    assert "lux" not in report  # no such sensor is fitted
    rig.readings["pf"], rig.faults = 0.5, {}
    report = rig.next_report()
    equal((report["pf"], report.get("faults")), (0.5, None))


def test_without_tc_ageing_goes_on_at_the_fallback_and_counts_as_estimated(folder):
    rig = Rig(folder)
    rig.readings, rig.faults = {"ts_c": 90.0, "ta_c": 30.0}, {"tc_c": "open_circuit"}
    rig.run(3600)
    report = rig.next_report()
    equal((report["tc_c"], report["estimated_s"]), (None, report["powered_s"]))
    life_at_65c_h = 192_000
    near(report["cap_used_ppb"], 1e9 * report["powered_s"] / 3600 / life_at_65c_h, tolerance=3)


def test_a_value_that_json_cannot_spell_is_null(folder):
    rig = Rig(folder)
    rig.readings.update(frequency_hz=float("nan"), flicker_index=float("inf"))
    report = rig.next_report()
    equal(report["faults"], {"frequency_hz": "out_of_range", "flicker_index": "out_of_range"})
    equal((report["frequency_hz"], report["flicker_index"]), (None, None))


def test_light_that_fails_and_returns_is_a_dropout_but_switching_off_is_not(folder):
    dark = {"pulsation_pct": None, "flicker_flags": ["dark"]}
    rig = Rig(folder)
    rig.run(400)
    rig.next_report()
    rig.next_samples = ([dark] * 3 + [{}] * 3) * 2
    equal(rig.next_report()["dropouts"], 2)
    rig.next_samples = [dict(dark, level_pct=0)] * 5
    equal(rig.next_report()["dropouts"], 0)


def test_life_is_counted_on_ticks_whatever_the_clock_says(folder):
    rig = Rig(folder)
    equal(rig.next_report()["time"], None)
    for offset_s, usable in (
        (1797846968, True),
        (2085978496, True),
        (-(10**6), False),
        (2**33, False),
    ):
        rig.clock_offset_s = offset_s
        report = rig.next_report()
        equal(report["time"], offset_s + report["uptime_s"] if usable else None)
        equal(report["powered_s"], rig.powered_ms // 1000)


def test_a_month_without_a_cut_passes_two_wraps_of_the_ticks(folder):
    rig = Rig(folder)
    rig.run(4)
    for _ in range(30):
        rig.pass_ms(86_400_000)
        rig.agent.step()
    report = rig.take("report")[-1]
    equal((report["uptime_s"], report["powered_s"]), (2_592_004, 2_592_004))


def test_a_power_cut_is_a_new_boot_but_a_watchdog_reset_is_not(folder):
    rig = Rig(folder)
    rig.run(1000)
    rig.boot(power_on=False)
    report = rig.next_report()
    equal(report["boot"], 1)
    near(report["uptime_s"], 1004, tolerance=300)
    rig.boot(uptime_ms=3000)
    report = rig.next_report()
    equal((report["boot"], report["uptime_s"]), (2, 7))


def test_the_time_credited_after_a_cut_counts_as_estimated(folder):
    rig = Rig(folder)
    rig.run(1000)
    last = rig.take("report")[-1]
    rig.boot()
    report = rig.next_report()
    assert 0 < report["estimated_s"] <= 300
    near(report["powered_s"], last["powered_s"] + report["estimated_s"] + 4, tolerance=1)


def test_an_orderly_stop_leaves_nothing_to_estimate(folder):
    rig = Rig(folder)
    rig.run(1005)
    rig.agent.close()
    rig.boot()
    report = rig.next_report()
    equal((report["powered_s"], report["estimated_s"]), (1009, 0))


def test_each_connection_opens_with_retained_status_and_info(folder):
    rig = Rig(folder, notices=["safe_mode"])
    rig.run(4)
    rig.broker.published.clear()
    rig.broker.reconnect()
    rig.settle()
    status, (leaf, payload, retained) = rig.broker.published
    equal((status, leaf, retained), (("status", b"online", True), "info", True))
    expected = {
        "ledger": "9f3c1a7e",
        "last_seq": 1,
        "firmware": __version__,
        "report_s": 300,
        "profile": street_profile(),
        "simulated": False,
        "fitted": {},
        "notices": ["safe_mode", "new_ledger"],
    }
    equal(json.loads(payload), expected)
    assert b'"b":0.9928,' in payload
