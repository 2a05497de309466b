"""What the first release's own code made of these messages, in a database that is then upgraded."""

import json
import os
import subprocess
import sys

import pytest

from lumenwatch.store import luminaires, service
from tests.gateway.ingest.test_odd_reports import DARK, IN_2015, nights
from tests.gateway.ingest.test_profile_history import WARM, marked
from tests.support import released
from tests.support.gateways import Desk
from tests.support.reports import START, Lamp

_OLD_GATEWAY = """
import json, pathlib, sys
from lumenwatch.ingest.intake import Intake
from lumenwatch.retention import RetentionJob
from lumenwatch.store import open_store

db = open_store(pathlib.Path(sys.argv[1]))
db.execute("PRAGMA synchronous = OFF")
intake = Intake(db)
for now, node, leaf, body in json.load(sys.stdin):
    if leaf == "retention":
        RetentionJob(db, 3).run(now)
    else:
        intake.take([(f"lumenwatch/v1/depot/{node}/{leaf}", json.dumps(body).encode())], now)
        intake.tend(now + 2)
"""


def live(node, reports):
    return [(each["time"], node, "report", each) for each in reports]


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    folder, first, refitted = tmp_path_factory.mktemp("old"), Lamp(step_s=3600), Lamp(step_s=3600)
    heard = [(START, "misdated", "info", marked(85)), *live("misdated", nights(first, 8))]
    second = Lamp("0b5e55ed", first.time, step_s=3600)
    heard += [*live("misdated", second.night()), (second.time, "", "retention", None)]
    heard += [(second.time, "misdated", "report", second.report(time=IN_2015))]
    heard += live("misdated", nights(second, 3, **DARK))
    heard += [(START, "refitted", "info", marked(85)), *live("refitted", refitted.night(**WARM))]
    heard += [(refitted.time, "refitted", "info", marked(105))]
    checkout = released.check_out(folder)
    path = os.pathsep.join(str(checkout / part) for part in ("edge", "gateway"))
    subprocess.run(
        [sys.executable, "-c", _OLD_GATEWAY, folder / "data"],
        input=json.dumps(heard).encode(),
        env=os.environ | {"PYTHONPATH": path},
        check=True,
    )
    desk = Desk(folder)
    desk.now = second.time
    return desk, second, refitted


def test_ledgers_that_one_date_had_reordered_are_put_back_with_their_days(upgraded):
    (desk, lamp, _), route = upgraded, "luminaires/depot/misdated"
    assert desk.get("luminaires", q="misdated")["items"][0]["criteria"] == []
    desk.take("report", lamp.report(**DARK), node="misdated")
    desk.run_due_work(after_s=61)
    assert desk.get(route)["criteria"] == ["lamp_out"]
    assert sum(day["reports"] for day in desk.get(f"{route}/days")) == 12 * 12 + 2


def test_an_overshoot_is_still_judged_by_the_tc_that_was_marked_then(upgraded):
    (desk, _, lamp), route = upgraded, "luminaires/depot/refitted"
    (before,) = desk.get(route)["limit_states"]
    luminaire_id = luminaires.require(desk.db, "depot", "refitted")
    for action, time in [("clean", START), ("replace_driver", lamp.time - 60)]:
        service.record(desk.db, luminaire_id, action, time, author="crew", now=desk.now)
    desk.take("report", *lamp.night(**WARM), node="refitted")
    desk.run_due_work(after_s=61)
    after = desk.get(route)
    assert after["limit_states"] == []
    assert [(x["time"], x["limit"]) for x in after["closed_limit_states"]] == [(before["time"], 85)]
