"""Nothing but the evidence grows for ever."""

import anyio

from lumenwatch.jobs.retention import ROUND_EVERY_S, PruningJob
from lumenwatch.messages import Ack
from lumenwatch.store import commands, luminaires, notifications, transaction
from lumenwatch.web.dependencies import Gateway
from lumenwatch.web.downloads import csv_file
from tests.support.alerting import Watch
from tests.support.gateways import info
from tests.support.profiles import street_profile
from tests.support.reports import START, Lamp

DAY_S = 86_400


def prune(desk, now):
    job = PruningJob(desk.db)
    while job.run(now) != ROUND_EVERY_S:
        pass


def column(desk, query):
    return [value for (value,) in desk.db.execute(query)]


def test_commands_go_90_days_after_their_answer(desk):
    desk.take("info", info())
    tokens = [commands.queue(desk.db, 1, {"report_s": 60}, START) for _ in range(3)]
    for token, day in zip(tokens, (0, 2), strict=False):
        commands.answer(desk.db, 1, Ack(token, ok=True), START + day * DAY_S)
    prune(desk, START + 91 * DAY_S)
    assert column(desk, "SELECT token FROM command ORDER BY id") == tokens[1:]


def test_an_announcement_stays_while_a_new_route_would_be_sent_it(tmp_path):
    watch = Watch(tmp_path)
    for node in ("mended", "broken"):
        watch.take("info", info(notices=["safe_mode"]), node=node, now=START)
    watch.look()
    watch.take("info", info(), node="mended")
    watch.look()
    prune(watch, START + 91 * DAY_S)
    assert len(column(watch, "SELECT id FROM announcement")) == 1
    assert [each["node"] for each in notifications.announced(watch.db, 0, 9)] == ["broken"]
    assert len(watch.look(state="all")) == 2


def test_a_profile_stays_while_it_is_in_use_or_is_evidence(desk):
    def announce(tc_max_c):
        profile = street_profile()
        profile["driver"]["tc_max_c"] = tc_max_c
        desk.take("info", info(profile=profile))

    lamp = Lamp()
    announce(80)
    desk.take("report", *lamp.run(1))
    for tc_max_c in range(81, 100):
        announce(tc_max_c)
    prune(desk, desk.now)
    assert column(desk, "SELECT json ->> '$.driver.tc_max_c' FROM profile ORDER BY id") == [80, 99]


def test_a_download_that_stalls_does_not_pin_the_write_ahead_log(desk):
    def lines(db):
        luminaires.find(db, "depot", "a")
        return iter(["a line of the plan\n"] * 100_000)

    download = csv_file(Gateway(desk.settings, [], dict, dict), "plan", lines).body_iterator

    async def stall():
        assert await anext(download)
        with transaction(desk.db):
            luminaires.find_or_add(desk.db, "depot", "b")
        return desk.db.execute("PRAGMA wal_checkpoint").fetchone()

    _, written, moved = anyio.run(stall)
    assert moved == written > 0
