"""Commands are checked, applied once and whole, and undone if the node fails with them."""

from lumenwatch_edge.life.ledger import COUNTERS
from tests.support.checks import equal, near, raises
from tests.support.profiles import street_profile
from tests.support.rig import Rig


def short_lived_profile():
    profile = dict(street_profile(), name="short-lived")
    profile["driver"]["rated_life_h"] = 1200
    return profile


def running(folder, **options):
    rig = Rig(folder, **options)
    rig.run(400)
    rig.take("report")
    return rig


def in_force(rig):
    info = rig.info()
    return info["profile"]["name"], info["report_s"], "settings_undone" in info["notices"]


def test_report_now_is_answered_each_time_and_obeyed_once_even_across_a_boot(folder):
    rig = running(folder)
    equal(rig.command(id="a", report_now=True, comment="ignored"), {"id": "a", "ok": True})
    equal([report["uptime_s"] for report in rig.take("report")], [400])
    rig.boot()
    rig.next_report()
    equal(rig.command(id="a", report_now=True), {"id": "a", "ok": True})
    equal(rig.take("report"), [])


def test_the_last_64_ids_are_remembered(folder):
    rig = running(folder)
    for command_id in list(range(65)) + [1]:
        rig.command(id=command_id, report_now=True)
    equal(len(rig.take("report")), 65)


def test_a_retained_command_is_ignored(folder):
    rig = running(folder)
    rig.deliver(b'{"id": 1, "reboot": true}', retained=True)
    equal((rig.agent.reboot_wanted, rig.take("ack")), (False, []))


def test_a_reboot_waits_for_its_answer_loses_nothing_and_does_not_loop(folder):
    rig = running(folder)
    rig.broker.acknowledging = False
    assert rig.command(id=1, reboot=True)["ok"] and not rig.agent.reboot_wanted
    rig.broker.acknowledging = True
    rig.settle(1)
    assert rig.agent.reboot_wanted
    rig.boot(power_on=False)
    report = rig.next_report()
    equal((report["boot"], report["powered_s"], report["estimated_s"]), (1, 404, 0))
    assert rig.command(id=1, reboot=True)["ok"] and not rig.agent.reboot_wanted


def test_a_reboot_does_not_wait_for_ever(folder):
    rig = running(folder)
    rig.broker.acknowledging = False
    rig.command(id=1, reboot=True)
    rig.run(5)
    assert rig.agent.reboot_wanted


def test_a_new_interval_holds_at_once_and_after_a_power_cut(folder):
    rig = running(folder)
    assert rig.command(id=1, report_s=20)["ok"]
    equal(rig.take("info")[-1]["report_s"], 20)
    for _ in range(2):
        rig.run(30)
        rig.take("report")
        rig.run(200)
        equal(len(rig.take("report")), 10)
        rig.boot()


def test_a_new_profile_counts_from_now_on(folder):
    rig = running(folder)
    assert rig.command(id=1, profile=short_lived_profile())["ok"]
    equal(rig.take("info")[-1]["profile"]["name"], "short-lived")
    rig.run(400)
    rig.command(id=2, report_now=True)
    expected_ppb = 1e9 * 400 / 3600 * (1 / 96_000 + 1 / 9600)
    near(rig.take("report")[-1]["cap_used_ppb"], expected_ppb, tolerance=1)


def test_a_bad_command_is_refused_with_its_cause_and_changes_nothing(folder):
    rig = running(folder)
    loose, hot = street_profile(flux_min_pct=50), street_profile()
    hot["led"]["lm80"][1]["ts_c"] = "105"
    for command, cause in (
        ({}, "give exactly one of resend, profile"),
        ({"reboot": True, "report_s": 5}, "give exactly one of"),
        ({"reboot": False}, "reboot: must be true"),
        ({"report_now": 1}, "report_now: must be true"),
        ({"report_s": 0}, "report_s: must be a number from 1 to 604800"),
        ({"report_s": True}, "report_s: must be a number"),
        ({"replaced": "lens"}, 'replaced: must be "driver" or "module"'),
        ({"resend": [5, 4]}, "resend: must be [first_seq, last_seq]"),
        ({"resend": [1, 2], "ledger": 7}, "ledger: must be a text"),
        ({"end_ledger": True}, "end_ledger: must be a ledger's id"),
        ({"profile": "street-60w"}, "profile: must be a table"),
        ({"profile": {"name": "x"}}, "is missing"),
        ({"profile": dict(street_profile(), colour=1)}, "profile: colour: unknown key"),
        ({"profile": loose}, "profile: limits.flux_min_pct: must be a number in [70, 100)"),
        ({"profile": hot}, "profile: led.lm80[1].ts_c: must be a number in [-70, 250]"),
    ):
        ack = rig.command(id=1, **command)
        assert not ack["ok"] and cause in ack["error"], ack
    equal((in_force(rig), rig.take("report")), (("street-60w", 300, False), []))


def test_a_command_with_no_id_to_answer_to_shows_in_info(folder):
    rig = running(folder)
    rig.deliver(b'{"reboot": true}')
    equal((rig.agent.reboot_wanted, rig.take("ack")), (False, []))
    assert "command_unreadable" in rig.take("info")[-1]["notices"]


def test_a_command_as_an_editor_saves_it(folder):
    rig = running(folder)
    rig.deliver('\ufeff{\r\n\t"id": "смена",\r\n\t"report_s": 60.0\r\n}\r\n'.encode())
    equal((rig.take("ack"), rig.info()["report_s"]), ([{"id": "смена", "ok": True}], 60))


class ShortOfMemory(Rig):
    def make_sensors(self, profile):
        if profile["name"] == "short-lived":
            raise MemoryError
        return self


def test_a_profile_that_cannot_be_started_leaves_the_old_one_running(folder):
    rig = ShortOfMemory(folder)
    ack = rig.command(id=1, profile=short_lived_profile())
    assert not ack["ok"] and "not applied: MemoryError" in ack["error"]
    rig.run(3456)
    rig.command(id=2, report_now=True)
    near(rig.take("report")[-1]["cap_used_ppb"], 10_000, tolerance=1)
    rig.boot()
    equal(in_force(rig), ("street-60w", 300, False))


def test_a_crash_on_trial_brings_back_the_last_proven_settings(folder):
    rig = running(folder)
    rig.command(id=1, report_s=100)
    rig.run(610)
    rig.command(id=2, profile=short_lived_profile())
    rig.command(id=3, report_s=50)
    rig.run(590)
    rig.boot(power_on=False)
    equal(in_force(rig), ("street-60w", 100, True))
    rig.command(id=3, report_s=50)  # the gateway repeats it if the answer was lost
    equal(rig.info()["report_s"], 100)


def test_a_reboot_on_command_neither_undoes_nor_proves_a_profile(folder):
    rig = running(folder)
    rig.command(id=1, profile=short_lived_profile())
    rig.command(id=2, reboot=True)
    rig.boot(power_on=False)
    equal(in_force(rig), ("short-lived", 300, False))
    rig.boot(power_on=False)
    equal(in_force(rig), ("street-60w", 300, True))


def test_a_profile_with_which_the_node_cannot_boot_is_undone(folder):
    running(folder).command(id=1, profile=short_lived_profile())
    with raises(MemoryError):
        ShortOfMemory(folder)
    equal(in_force(ShortOfMemory(folder, power_on=False)), ("street-60w", 300, True))


def test_a_power_cut_is_no_failure_unless_the_node_never_runs_for_a_minute(folder):
    for burning_s, expected in ((70, ("street-60w", 5, False)), (20, ("street-60w", 300, True))):
        rig = running("%s/%d" % (folder, burning_s))
        rig.command(id=1, report_s=5)
        for _ in range(4):
            rig.run(burning_s)
            rig.boot()
        equal(in_force(rig), expected)


def test_a_value_flashed_later_wins_over_a_command(folder):
    rig = running(folder)
    rig.command(id=1, report_s=100)
    rig.command(id=2, profile=short_lived_profile())
    rig.settings["report_s"] = 600
    rig.boot()
    equal(in_force(rig), ("short-lived", 600, False))


def test_damaged_settings_give_way_to_the_flashed_ones_and_say_so(folder):
    rig = running(folder)
    rig.command(id=1, report_s=100)
    with open(folder + "/overrides.j1", "r+b") as file:
        file.seek(20)
        file.write(b"\0")
    rig.boot()
    info = rig.info()
    equal((info["report_s"], info["notices"]), (300, ["settings_lost"]))


def test_a_new_part_restarts_its_own_age_and_lowers_no_counter(folder):
    rig = running(folder, counters=[10**8, 10**8, 9 * 10**8, 10**9, 0, 0, 0])
    worn = rig.next_report()
    near(worn["lumen_pct"], 90.66, tolerance=0.01)
    for part, lumen_pct in (("driver", 90.66), ("module", 98.8)):
        rig.command(id=part, replaced=part)
        report = rig.take("report")[-1]
        near(report["lumen_pct"], lumen_pct, tolerance=0.01)
        equal([report[name] for name in COUNTERS], [worn[name] for name in COUNTERS])
    rig.boot()
    rig.run(100)
    rig.command(id="module", replaced="module")
    near(rig.next_report()["lumen_pct"], 98.8, tolerance=0.01)
    equal(rig.info()["fitted"], {name: worn[name] for name in ("cap_used_ppb", "reduced_s")})


def test_a_ledger_ends_only_by_name_and_its_parts_keep_their_age(folder):
    rig = running(folder, counters=[10**8, 10**8, 0, 10**9, 0, 0, 0])
    last = rig.next_report()
    rig.run(30)
    for command_id in (1, 2):
        assert rig.command(id=command_id, end_ledger="9f3c1a7e")["ok"]
    first, second = rig.take("report")
    assert last["ledger"] != first["ledger"] == second["ledger"]
    equal(first["seq"], 1)
    near(first["powered_s"], 30, tolerance=1)
    rig.boot()
    report = rig.next_report()
    equal((report["ledger"], report["lumen_pct"]), (first["ledger"], last["lumen_pct"]))


def test_a_commanded_profile_outlives_a_runtime_that_reads_floats_differently(folder):
    rig = running(folder)
    rig.command(id=1, profile=short_lived_profile())
    rig.run(610)
    flashed = rig.settings["profile"]["led"]["lm80"][0]
    for b, name in ((0.9927999, "short-lived"), (0.9928001, "short-lived"), (0.9929, "street-60w")):
        flashed["b"] = b
        rig.boot()
        equal(in_force(rig)[0], name)
    equal(rig.info()["notices"], ["settings_replaced"])
