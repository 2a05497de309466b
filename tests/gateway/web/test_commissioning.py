"""What the installer reads at the pole."""

import re
import time

import pytest

from lumenwatch.broker import refusals
from lumenwatch.store import luminaires
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp

PAGE = f"/{POLE}/commissioning"


def verdict(desk):
    return re.search(r'id="verdict".*?<h2>(.*?)</h2>', desk.http.get(PAGE).text, re.S)[1]


def report(desk, ago_s=0, **changes):
    now = int(time.time()) - ago_s
    desk.take("report", Lamp(time=now - 300).report() | changes, now=now)


def test_the_page_follows_a_node_from_unknown_to_joined_and_gone(desk):
    assert verdict(desk) == "This gateway does not know this node"
    desk.http.patch(f"/api/v1/{POLE}", json={"name": "<b>Mill Lane"})
    assert verdict(desk) == "This node has not joined yet"
    assert "<b>Mill" not in desk.http.get(PAGE).text
    desk.take("info", info(), now=int(time.time()))
    desk.take("status", b"online")
    assert verdict(desk) == "Joined, and waiting for its first report"
    report(desk)
    assert verdict(desk) == "Joined, and every sensor reads"
    desk.take("status", b"offline")
    assert verdict(desk) == "This node is not reporting now"


def test_a_report_from_the_bench_does_not_pass_for_one_from_the_pole(desk):
    report(desk, ago_s=3600)
    desk.take("status", b"online")
    assert verdict(desk) == "This node is not reporting now"


@pytest.mark.parametrize(
    ("reason", "advice"), [("ambiguous", "--assign"), ("dark", "switch the lamp on")]
)
def test_a_missing_reading_comes_with_advice(desk, reason, advice):
    report(desk, tc_c=None, faults={"tc_c": reason})
    assert verdict(desk) == "Joined, but 1 reading is missing"
    assert advice in desk.http.get(PAGE).text


def test_a_simulated_sensor_is_no_success(desk):
    report(desk)
    desk.take("info", info(simulated=True))
    assert verdict(desk) == "Joined, but its readings are simulated"


def test_only_the_newest_refusals_are_kept():
    kept, refusal = refusals.Refusals(), refusals.Refusal(1, "127.0.0.1", "no_login")
    names = [f"depot/{number}" for number in range(refusals.MOST_KEPT + 2)]
    for name in names:
        kept.note(name, refusal)
    assert [name for name in names if not kept.of(name)] == names[:2]


def test_the_first_steps_stay_until_a_node_reports_and_a_refused_one_stands_out(desk):
    luminaires.find_or_add(desk.db, "depot", "pole-17")
    assert "lumenwatch node flash" in (page := desk.http.get("/").text) and "Refused" not in page
    refused = desk.http.app.state.gateway.refusals
    refused.note("depot/pole-17", refusals.Refusal(0, "::1", "wrong_password"))
    assert "Refused by the broker</a>" in desk.http.get("/").text
    assert desk.get("fleet")["nodes_refused"] == ["depot/pole-17"]
    assert not refused.nodes(["port"])
    desk.take("report", Lamp().report())
    assert "lumenwatch node flash" not in desk.http.get("/").text
