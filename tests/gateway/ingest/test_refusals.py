"""A bad message is counted and set aside with its reason, and its neighbours are stored."""

import json
import random
import sqlite3

import pytest

from lumenwatch.ingest.node_stream import NodeStream
from tests.support.gateways import POLE, Desk, info, message
from tests.support.profiles import street_profile
from tests.support.reports import Lamp

GOOD = Lamp().run(1)


def changed(**changes):
    return message("report", GOOD[5] | {"seq": 99} | changes)


def without(key):
    return message("report", {k: v for k, v in GOOD[5].items() if k != key})


@pytest.mark.parametrize(
    ("bad", "kind", "cause"),
    [
        (message("report", b""), "malformed", "is not JSON"),
        (message("report", b"\xff\xfe\x00"), "malformed", "is not JSON"),
        (message("report", b"[1, 2]"), "malformed", "must be an object in braces, and is a list"),
        (message("report", b'{"x":' + b"[" * 16_000), "malformed", ""),
        (message("report", b" " * 20_000), "oversized", "20000 bytes"),
        (changed(tc_c=float("nan")), "malformed", "is not JSON"),
        (
            changed(tc_c="hot"),
            "malformed",
            "“Driver case (Tc)” (tc_c) must be a number, and is text",
        ),
        (changed(ledger="x'; DROP TABLE report"), "malformed", "ledger"),
        (changed(tc_c=4000), "impossible", "tc_c"),
        (changed(pf=1.5), "impossible", "“Power factor” (pf) cannot be above 1"),
        (changed(seq=0), "impossible", "seq"),
        (changed(seq=2**70), "impossible", "seq"),
        (changed(powered_s=-1), "impossible", "powered_s"),
        (changed(lit_s=10**6), "impossible", "lit_s"),
        (without("cap_used_ppb"), "malformed", "cap_used_ppb"),
        (message("report", GOOD[5], node="pole 17"), "malformed", "letters, digits"),
        (message("status", b"maybe"), "malformed", "online or offline"),
        (message("info", info(profile={"name": "x"})), "impossible", "profile.driver"),
        (message("info", info(profile=street_profile(flux_min_pct=50))), "impossible", "flux_min"),
    ],
)
def test_bad_message(desk, bad, kind, cause):
    good = [message("report", report) for report in GOOD]
    desk.pipeline.store_batch([*good[:5], bad, *good[5:]], GOOD[-1]["time"])
    (aside,) = desk.get("set-aside")["items"]
    assert (aside["topic"], aside["kind"]) == (bad[0], kind)
    assert cause in aside["reason"] and "`" not in aside["reason"]
    fleet = desk.get("fleet")
    assert (fleet["luminaires"], fleet["reports_stored"], fleet["messages_set_aside"]) == (1, 12, 1)


def test_unknown_keys_a_bom_and_whole_floats_are_fine(desk):
    profile = street_profile() | {"vendor": "x"}
    desk.take("info", info(profile=profile, rssi=-70))
    desk.take("report", b"\xef\xbb\xbf" + json.dumps(GOOD[0] | {"rssi": -70}).encode())
    desk.take("report", GOOD[1] | {"uptime_s": 600.0, "time": float(GOOD[1]["time"])})
    luminaire = desk.get(POLE)
    assert (luminaire["profile"], luminaire["reports_stored"]) == ("street-60w", 2)


def test_a_counter_that_falls_is_impossible(desk):
    desk.take("report", *GOOD[:5], GOOD[5] | {"cap_used_ppb": 1}, *GOOD[6:])
    assert "capacitor life used is lower" in desk.get("set-aside")["items"][0]["reason"]
    luminaire = desk.get(POLE)
    assert (luminaire["reports_stored"], luminaire["reports_lost"]) == (12, 0)


def test_one_absurdly_high_counter_does_not_shut_out_the_node(desk):
    reports = Lamp().run(2)
    reports[3]["cap_used_ppb"] = 2**50
    for report in reports:
        desk.take("report", report)
    assert desk.get(POLE)["capacitor_life_used_pct"] == 7200 / 1e7


def test_one_absurdly_high_seq_does_not_shut_out_the_node(desk):
    lamp = Lamp()
    desk.take("report", *lamp.night())
    desk.take("report", lamp.report() | {"seq": 4_000_000_000})
    lamp.seq -= 1
    desk.run_due_work(after_s=120)
    desk.take("report", *lamp.night(pulsation_pct=26))
    for _ in range(2):
        desk.run_due_work(after_s=120)
    luminaire = desk.get(POLE)
    assert (luminaire["criteria"], luminaire["operating_h"]) == (["pulsation"], 24.08)


def test_a_fault_of_our_own_costs_only_its_message(desk, monkeypatch):
    take_report = NodeStream.take_report

    def faulty(stream, report, *rest):
        assert report.tc_c != 13
        take_report(stream, report, *rest)

    monkeypatch.setattr(NodeStream, "take_report", faulty)
    desk.take("report", *GOOD[:11], GOOD[11] | {"tc_c": 13})
    assert [each["kind"] for each in desk.get("set-aside")["items"]] == ["unprocessable"]
    assert desk.get(POLE)["reports_stored"] == 11


def test_other_gateways_sites_are_left_alone(tmp_path):
    desk = Desk(tmp_path, sites="north,south")
    for site in ("north", "depot"):
        desk.take("report", GOOD[0], site=site)
    assert desk.get("fleet")["sites"] == {"north": 1}


def test_a_batch_that_met_a_full_disk_is_stored_whole_afterwards(desk):
    reports = Lamp().run(48)
    (pages,) = desk.db.execute("PRAGMA page_count").fetchone()
    desk.db.execute(f"PRAGMA max_page_count = {pages + 2}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        desk.take("report", *reports)
    desk.db.execute("PRAGMA max_page_count = 1000000")
    desk.take("report", *reports)
    fleet = desk.get("fleet")
    assert (fleet["reports_stored"], fleet["reports_duplicate"]) == (len(reports), 0)


@pytest.mark.parametrize("seed", range(5))
def test_no_mix_of_extreme_values_troubles_ingest_or_the_api(desk, seed):
    chance = random.Random(seed)
    extremes = [None, 0, 1, 2, -1, 0.5, 1e-300, 100, 2**31, 2**32, 2**53, 3 * 10**9]
    desk.take("info", info(profile=street_profile(warmup_s=0, hold_s=0)))
    for report in Lamp().run(30):
        for key in chance.sample(sorted(report), chance.choice([0, 1, 2])):
            report[key] = chance.choice(extremes)
        desk.take("report", report, now=desk.now + 300 if desk.now else GOOD[0]["time"])
        desk.run_due_work()
    kinds = {each["kind"] for each in desk.get("set-aside", limit=1000)["items"]}
    assert "unprocessable" not in kinds
    stored = desk.get(POLE)["reports_stored"]
    assert stored == desk.get(f"{POLE}/reports")["total"] > 100
    assert desk.get(f"{POLE}/days")
