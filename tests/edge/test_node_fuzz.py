"""Seeded nonsense in commands and in the journal's files, and each input that once did harm."""

import json
import os

from lumenwatch_edge import files
from lumenwatch_edge.commands.profile_check import problem_in
from lumenwatch_edge.journal import record
from lumenwatch_edge.journal.ring import RECORD_SIZES
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import COUNTERS, Ledger
from tests.support.checks import SINGLE_PRECISION, Random, equal
from tests.support.nonsense import altered, damaged, full_profiles
from tests.support.profiles import street_profile
from tests.support.rig import EVERY_READING, Rig

_NEWEST = "1-9f3c1a7e-152.j2"
_COMMANDS = (
    {"resend": [1, 3], "ledger": "9f3c1a7e"},
    {"report_s": 60},
    {"replaced": "module"},
    {"report_now": True},
    {"end_ledger": "another"},
    {"profile": street_profile()},
)


def check_published(rig):
    """Strict UTF-8, and JSON that says which command it answers."""
    for leaf, payload, _ in rig.broker.published:
        equal("".join([chr(ord(letter)) for letter in payload.decode()]).encode(), payload)
        if leaf == "ack":
            ack = json.loads(payload)
            assert type(ack["id"]) in (str, int) and ack["ok"] != ("error" in ack)
            assert len(ack.get("error", "")) <= 500
    rig.broker.published.clear()


def fuzz_commands(folder, seed, rounds):
    rig, random = Rig(folder), Random(seed)
    for number in range(rounds):
        command = dict(random.choice(_COMMANDS), id="command number %d" % number)
        if random.below(2):
            payload = json.dumps(altered(command, random)).encode()
        else:
            payload = damaged(json.dumps(command).encode(), random)
        try:
            rig.deliver(payload, steps=2)
            rig.run(1)
            check_published(rig)
        except Exception:
            print(payload)
            raise
    rig.agent.close()
    rig.boot()
    equal(rig.next_report()["powered_s"], rounds + 4)


def age_in_all_weathers(profile):
    ledger = Ledger(Ageing(profile))
    for celsius in (-70, 0, 0.01, 40, 90, 250):
        for more in ({}, EVERY_READING, {"if_ma": 0, "rh_pct": 0, "uv": 0}):
            ledger.advance(10_000, dict(more, tc_c=celsius, ts_c=celsius))
    assert 0 <= ledger.lumen_pct <= 150 and max(ledger.counters) < 2**48


def fuzz_profiles(seed, rounds):
    random, accepted = Random(seed), 0
    profiles = list(full_profiles())
    for number in range(rounds):
        profile = altered(profiles[number % 2], random)
        if problem_in(profile) is None:
            try:
                age_in_all_weathers(profile)
            except Exception:
                print(json.dumps(profile))
                raise
            accepted += 1
            profiles[number % 2] = profile if random.below(30) else full_profiles()[number % 2]
    assert accepted > rounds // 10


def fuzz_journal(folder, seed, rounds):
    rig, random = Rig(folder, report_s=1), Random(seed)
    rig.run(170)
    rig.command(id=1, replaced="driver")
    published = {report["seq"]: report for report in rig.take("report")}
    sound = {name: files.read_at(folder + "/" + name) for name in sorted(os.listdir(folder))}
    for _ in range(rounds):
        victim = random.choice(sorted(sound))
        harmed = damaged(sound[victim], random)
        restore(folder, dict(sound, **{victim: harmed}))
        rig.boot()
        first_seq = 1 + random.below(len(published))
        rig.command(steps=40, id=2, resend=[first_seq, first_seq + 7], ledger="9f3c1a7e")
        for report in rig.take("report"):
            equal(report, published[report["seq"]])
        report, last = rig.next_report(), published[len(published)]
        if report["ledger"] != last["ledger"]:
            assert "journal_lost" in rig.info()["notices"]
        elif victim != _NEWEST or len(harmed) >= len(sound[victim]):  # a lost tail leaves no trace
            assert report["seq"] > last["seq"], harmed
            assert all(report[name] >= last[name] for name in COUNTERS), harmed


def restore(folder, contents):
    for name in os.listdir(folder):
        os.remove(folder + "/" + name)
    for name, content in contents.items():
        with open(folder + "/" + name, "wb") as file:
            file.write(content)


def test_no_command_stops_the_node_or_garbles_its_answers(folder):
    fuzz_commands(folder, seed=1, rounds=600)


def test_every_profile_that_is_accepted_can_be_counted_with():
    fuzz_profiles(seed=1, rounds=2000)


def test_a_damaged_file_never_yields_a_false_report_or_a_silent_restart(folder):
    fuzz_journal(folder, seed=1, rounds=120)


def test_any_bytes_of_a_records_size_can_be_spelled():
    random = Random(1)
    for _ in range(100):
        packed = random.bytes(RECORD_SIZES[-1])
        equal(json.loads(record.to_json("a", packed))["seq"], record.unpack(packed)["seq"])


def test_an_id_that_is_not_unicode_is_never_sent_back(folder):
    rig = Rig(folder)
    for spelling in (b"\xc0\xa2", b"\xf7\xbf\xbf\xbf", b"\xed\xa0\x80", b"\\ud800"):
        rig.deliver(b'{"report_now": true, "id": "' + spelling + b'"}')
        equal(rig.take("ack"), [])


def test_json_that_breaks_a_parser_is_only_unreadable(folder):
    rig = Rig(folder)
    for payload in (b"[" * 4000, b'{"id": 1, [2]: 3}', b'{"id": -}', b"\xff", b"null"):
        rig.deliver(payload)
        equal(rig.take("ack"), [])
    assert "command_unreadable" in rig.info()["notices"]


def test_a_life_so_short_that_its_ratio_is_zero_is_refused():
    profile = street_profile()
    profile["driver"]["life_curve"] = [[1, 70000], [90, 1e-37 if SINGLE_PRECISION else 1e-320]]
    equal(problem_in(profile), "driver.life_curve[1]: is too close to 0 to compute with")
