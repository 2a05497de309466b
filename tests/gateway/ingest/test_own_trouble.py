"""A valid report is never acknowledged and lost for a trouble of the gateway's own."""

import logging
import sqlite3

import pytest

from lumenwatch.ingest import subscriber as feed_module
from lumenwatch.ingest.node_stream import NodeStream
from lumenwatch.ingest.subscriber import Subscriber
from lumenwatch.store import connect, service
from tests.support.damage import spoil
from tests.support.gateways import POLE, info, message, outcome
from tests.support.reports import START, Lamp

OTHER = "luminaires/depot/other"


class Line:
    """Stands where the broker would."""

    problem, fallbacks = None, ()

    def __init__(self, *messages):
        self.inbox = list(messages)

    def poll(self, wait_s):
        pass

    def acknowledge(self):
        self.inbox = []


@pytest.fixture
def lamp(desk, monkeypatch):
    """Two luminaires, each with three nights behind it and a limit state."""
    monkeypatch.setattr(feed_module, "_RETRY_S", 0)
    return with_a_past(desk)


def with_a_past(desk):
    lamp = Lamp(step_s=900)
    reports = lamp.night() + lamp.night(pulsation_pct=26) + lamp.night(pulsation_pct=26)
    for node in ("pole-17", "other"):
        desk.take("info", info(), node=node, now=START)
        desk.take("report", *reports, node=node)
    desk.run_due_work()
    return lamp


def to_both(desk, reports):
    desk.now = reports[-1]["time"]
    both = [message("report", each, node) for each in reports for node in ("pole-17", "other")]
    desk.pipeline.store_batch(both, desk.now)
    desk.judge()


def as_the_other(desk):
    pole, other = outcome(desk), outcome(desk, OTHER)
    return pole | {"luminaire": pole["luminaire"] | {"node": "other"}} == other


def reopen(desk):
    desk.db = connect(desk.settings.data)
    desk.restart()


@pytest.mark.parametrize("table", ["report", "verdict_due", "gap"])
def test_damaged_pages_stop_ingest_for_good_and_nothing_is_acknowledged(desk, lamp, table):
    spoil(desk.settings.data, table)
    reopen(desk)
    line = Line(*(message("report", each) for each in reversed(lamp.night())))
    feed = Subscriber(line, desk.pipeline)
    for _ in range(3):
        feed.step()
        assert "damaged" in feed.problem
        assert "lumenwatch restore" in feed.problem
    assert len(line.inbox) == 48
    assert desk.get("set-aside")["items"] == []


@pytest.mark.parametrize(
    ("trouble", "cure", "cause"),
    [
        ("query_only = ON", "query_only = OFF", "readonly"),
        ("max_page_count = 1", "max_page_count = 1000000", "full"),
    ],
)
def test_a_database_that_cannot_be_written_is_waited_for(desk, lamp, caplog, trouble, cure, cause):
    line = Line(*(message("report", each) for each in lamp.run(240)))
    feed = Subscriber(line, desk.pipeline)
    desk.db.execute(f"PRAGMA {trouble}")
    for _ in range(3):
        feed.step()
    assert (cause in feed.problem, len(line.inbox), len(caplog.records)) == (True, 960, 1)
    desk.db.execute(f"PRAGMA {cure}")
    feed.step()
    assert (feed.problem, line.inbox, desk.get(POLE)["reports_stored"]) == (None, [], lamp.seq)


def test_a_page_that_meets_the_damage_says_so_and_so_does_healthz(desk, lamp, caplog):
    spoil(desk.settings.data, "day")
    assert desk.http.get("/healthz").is_success
    api = desk.http.get(f"/api/v1/{POLE}/days")
    page = desk.http.get(f"/{POLE}", headers={"Accept": "text/html"})
    health = desk.http.get("/healthz")
    assert {api.status_code, page.status_code, health.status_code} == {503}
    cause = health.json()["cause"]
    assert "lumenwatch restore" in cause
    assert (api.json()["detail"], desk.get("fleet")["problems"]) == (cause, [cause])
    assert cause[1:] in page.text
    assert [each.levelno for each in caplog.records].count(logging.ERROR) == 1


def break_for_pole(monkeypatch, kind, method, error=ZeroDivisionError):
    sound = getattr(kind, method)

    def faulty(self, *arguments):
        found = sound(self, *arguments)  # so that there is something to take back
        if self.id == 1:
            raise error("our own fault")
        return found

    monkeypatch.setattr(kind, method, faulty)


@pytest.mark.parametrize(
    ("kind", "method", "error"),
    [
        (NodeStream, "take_report", ZeroDivisionError),
        (NodeStream, "finish_batch", sqlite3.IntegrityError),
        (NodeStream, "__init__", KeyError),
    ],
)
def test_a_fault_with_one_luminaire_stops_no_other_and_loses_nothing(
    desk, lamp, monkeypatch, caplog, kind, method, error
):
    with monkeypatch.context() as patch:
        break_for_pole(patch, kind, method, error)
        desk.restart()
        for key in (1, 2):
            service.record(desk.db, key, "clean", START + 86_400, author="a", now=desk.now)
        for _ in range(3):
            to_both(desk, lamp.night(pulsation_pct=26))
            desk.run_due_work(after_s=120)
        assert desk.get(OTHER)["reports_stored"] == lamp.seq
        (problem,) = desk.pipeline.problems().values()
        assert "depot/pole-17" in problem
        assert [each.exc_info[0] for each in caplog.records] == [error]
    desk.restart()
    for _ in range(3):
        desk.run_due_work(after_s=120)
    assert as_the_other(desk)
    assert desk.pipeline.problems() == {}


def test_a_report_that_trips_ingest_is_judged_once_that_is_mended(desk, lamp, monkeypatch):
    take_report, night = NodeStream.take_report, lamp.night()
    night[5] |= {"tc_c": 13, "time": None}

    def faulty(stream, report, *rest):
        assert report.tc_c != 13
        take_report(stream, report, *rest)

    desk.take("report", *night, node="other")
    with monkeypatch.context() as patch:
        patch.setattr(NodeStream, "take_report", faulty)
        desk.take("report", *night)
        assert desk.get(POLE)["reports_stored"] == lamp.seq - 1
        desk.run_due_work(after_s=120)
    for _ in range(3):
        desk.run_due_work(after_s=3600)
    assert as_the_other(desk)


def test_a_kept_status_does_not_undo_a_later_one(desk, lamp, monkeypatch):
    with monkeypatch.context() as patch:
        break_for_pole(patch, NodeStream, "finish_batch")
        desk.take("status", b"offline")
    desk.take("status", b"online")
    desk.run_due_work(after_s=120)
    assert (desk.get(POLE)["online"], desk.pipeline.problems()) == (True, {})
