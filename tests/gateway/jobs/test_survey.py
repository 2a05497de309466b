"""A large fleet's reliability page comes from a job, with its date. A small fleet's is fresh."""

import re
import time

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.jobs.survey import SurveyJob
from lumenwatch.maintenance import survey
from lumenwatch.sim.profiles import STREET
from lumenwatch.web.cache import PageCache
from tests.support.days import store, summaries


def add(desk, node):
    store(desk.db, node, STREET, summaries(30))
    catch_up(desk.db)


def groups(desk, query=""):
    desk.http.app.state.cache = PageCache()
    page = desk.http.get(f"/reliability{query}").raise_for_status().text
    return "Worked out on" in page, re.search('id="groups".*', page, re.DOTALL)[0]


def test_it_is_dated_renewed_hourly_and_for_large_fleets_only(desk, monkeypatch):
    job, now = SurveyJob(desk.db), time.time()
    add(desk, "a")
    job.run(now)
    job.run(now)
    is_dated, of_one = groups(desk)
    assert not is_dated

    monkeypatch.setattr(survey, "LARGE_FLEET", 0)
    assert groups(desk) == (False, of_one)
    job.run(now)
    add(desk, "b")
    job.run(now + 3000)
    assert groups(desk) == (True, of_one)
    assert not groups(desk, "?by=site")[0]
    assert not groups(desk, "?site=depot")[0]
    assert desk.get("reliability")["items"][0]["luminaires"] == 2

    job.run(now + 3601)
    renewed = groups(desk)[1]
    monkeypatch.undo()
    assert groups(desk) == (False, renewed) != (False, of_one)
