"""The real agent and the real ingest and API, with their messages handed across."""

import errno
import json
import re
from unittest import mock

import pytest
from pydantic import ValidationError

from lumenwatch.profile import Profile
from lumenwatch_edge import files
from lumenwatch_edge.commands.profile_check import problem_in
from tests.support.checks import Random
from tests.support.gateways import POLE, outcome
from tests.support.hardware import analog, dali, i2c
from tests.support.hardware.board import FakeBoard
from tests.support.nonsense import altered, full_profiles
from tests.support.rig import EVERY_READING, Rig


@pytest.fixture
def rig(tmp_path):
    rig = Rig(str(tmp_path / "journal"))
    rig.clock_offset_s = 1_797_846_968
    return rig


def converse(rig, desk, duration_s):
    for _ in range(duration_s // 20):
        rig.run(20)
        published, rig.broker.published = rig.broker.published, []
        for leaf, payload, _ in published:
            desk.take(leaf, payload, now=rig.unix_s())
        for _site, _node, body in desk.pipeline.run_due_work(rig.unix_s()):
            rig.deliver(body.encode(), steps=30)


def next_dusk(rig):
    rig.clock_offset_s += 80_000
    rig.boot()


def test_the_gateway_stores_every_key_of_a_report(rig, desk):
    rig.readings = dict(EVERY_READING)
    del rig.readings["uv"]
    rig.faults = {"uv": "no_reply"}
    rig.run(4)
    sent = json.loads(rig.broker.published[-1][1])
    converse(rig, desk, 20)
    stored = outcome(desk)["reports"][0]
    del sent["time"]  # the API writes it in ISO 8601
    assert {name: stored.get(name) for name in sent} == sent


def test_a_d4i_drivers_voltage_and_lamp_failure_arrive_beside_a_photodiodes_flags(rig, desk):
    board = FakeBoard()
    gear = dali.Gear(board)
    gear.set(205, 0x0B, "0a78")
    gear.set(206, 0x14, "000001")
    board.plug(i2c=i2c.I2c(dali.LedWarrior14(board, gear)))
    board.plug(adc=analog.Adc(board, analog.steady(300)))
    entries = {"driver": "photodiode", "dark_mv": 300}, {"driver": "d4i", "tc_offset_c": -7}
    rig.sample = board.sensors(*entries).sample
    converse(rig, desk, 20)
    stored = outcome(desk)["reports"][0]
    assert (stored["flicker_flags"], stored["mains_v"]) == (["dark", "lamp_failure"], 268)
    assert desk.get(POLE)["readings"]["mains_v"] == 268


def test_reports_of_nights_offline_are_fetched(rig, desk):
    converse(rig, desk, 600)
    for _ in range(3):
        rig.broker.disconnect()
        rig.run(12 * 3600)
        next_dusk(rig)
    converse(rig, desk, 300)
    assert desk.get(POLE)["reports_stored"] == rig.info()["last_seq"] > 3 * 144


def test_every_command_of_the_api_is_applied(rig, desk):
    converse(rig, desk, 20)
    commands = [{"profile": dict(each, name="Фонарь")} for each in full_profiles()]
    commands += [{"report_s": 60}, {"replaced": "driver"}, {"replaced": "module"}]
    commands += [{"report_now": True}, {"reboot": True}]
    for command in commands:
        desk.post(f"{POLE}/commands", **command).raise_for_status()
    while not rig.agent.reboot_wanted and rig.powered_ms < 600_000:
        converse(rig, desk, 20)
    rig.boot(power_on=False)
    converse(rig, desk, 20)
    assert [each["state"] for each in desk.get(f"{POLE}/commands")] == ["applied"] * len(commands)
    assert desk.db.execute("SELECT report_s FROM luminaire").fetchone()[0] == 60
    assert Profile(**rig.info()["profile"]) == Profile(**commands[1]["profile"])


def test_after_a_night_of_read_only_storage_the_gateway_follows_the_node(rig, desk):
    converse(rig, desk, 1200)
    refusal = mock.Mock(side_effect=OSError(errno.EROFS, "read-only"))
    with mock.patch.multiple(files, write_at=refusal, write_whole=refusal):
        next_dusk(rig)
        converse(rig, desk, 1200)
    next_dusk(rig)
    converse(rig, desk, 1200)
    luminaire = desk.get(POLE)
    assert luminaire["last_report"].startswith("2026-12-23")
    assert luminaire["capacitor_life_used_pct"] == pytest.approx(100 / 96_000, rel=0.2)
    (command,) = desk.get(f"{POLE}/commands")
    assert (command["command"], command["state"]) == ({"end_ledger": "9f3c1a7e"}, "applied")


def test_a_ledger_dated_in_the_future_does_not_end_its_successors(rig, desk):
    ahead = rig.next_report() | {"ledger": "ahead", "time": rig.unix_s() + 86_400}
    desk.take("report", ahead, now=rig.unix_s())
    rig.broker.reconnect()
    converse(rig, desk, 100)
    assert desk.get(f"{POLE}/commands") == []


def test_a_name_beyond_ascii_travels_as_utf8(rig, desk):
    """MicroPython does not join the two escapes that JSON would write for it."""
    converse(rig, desk, 20)
    desk.post(f"{POLE}/commands", profile=dict(full_profiles()[0], name="💡"))
    ((_site, _node, body),) = desk.pipeline.run_due_work(rig.unix_s())
    assert "💡" in body


def test_node_and_gateway_accept_the_same_profiles():
    random, verdicts = Random(1), []
    for number in range(3000):
        profile = altered(full_profiles()[number % 2], random)
        try:
            sent = Profile.model_validate(profile).for_node()
        except ValidationError:
            assert problem_in(profile), profile
            verdicts.append(False)
        else:
            beyond_float32 = re.search(r"e\+40|9007199254740992|0{30}", json.dumps(sent))
            assert problem_in(sent) is None or beyond_float32, sent
            verdicts.append(True)
    assert 500 < sum(verdicts) < 2500
