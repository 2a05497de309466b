"""A large fleet's reliability page comes from a job, with its date. A small fleet's is fresh."""

import re
import time
from email.utils import formatdate
from random import Random
from typing import get_args

import numpy as np
import pytest

from lumenwatch.forecast.results import CHANCE_DAYS
from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.jobs.survey import SurveyJob
from lumenwatch.maintenance import survey
from lumenwatch.maintenance.statistics import reliability_of
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import forecasts, luminaires, populations
from lumenwatch.store.forecasts import CHANCE_TYPE, PlanningRow
from lumenwatch.store.populations import Grouping, Scope
from tests.support.days import store, summaries


def add(desk, node):
    store(desk.db, node, STREET, summaries(30))
    catch_up(desk.db)


def run(job, now):
    while not job.run(now):
        pass


def groups(desk, query=""):
    page = desk.http.get(f"/reliability{query}").raise_for_status().text
    return "Worked out on" in page, re.search('id="groups".*', page, re.DOTALL)[0]


def test_it_is_dated_renewed_hourly_and_for_large_fleets_only(desk, monkeypatch):
    job, now = SurveyJob(desk.db), time.time()
    add(desk, "a")
    run(job, now)
    is_dated, of_one = groups(desk)
    assert not is_dated

    monkeypatch.setattr(survey, "LARGE_FLEET", 0)
    assert groups(desk) == (False, of_one)
    run(job, now)
    add(desk, "b")
    run(job, now + 3000)
    assert groups(desk) == (True, of_one)
    assert groups(desk, "?site=elsewhere")[0] is False
    for query, count, is_dated in ("", 1, True), (f"?profile={STREET.name}", 2, False):
        answer = desk.http.get(f"/api/v1/reliability{query}")
        assert answer.json()["items"][0]["luminaires"] == count
        assert answer.headers.get("Last-Modified") == (
            formatdate(now, usegmt=True) if is_dated else None
        )

    run(job, now + 3601)
    queries = [f"?by={by}&site={site}" for by in get_args(Grouping) for site in ("", "depot")]
    renewed = [groups(desk, query) for query in queries]
    assert all(is_dated for is_dated, _ in renewed)
    monkeypatch.undo()
    assert [groups(desk, query) for query in queries] == [(False, page) for _, page in renewed]
    assert groups(desk) != (False, of_one)


def test_a_group_read_in_small_parts_has_the_same_figures(desk, monkeypatch):
    db, random = desk.db, Random(1)
    for n in range(90):
        key = luminaires.find_or_add(db, "depot", f"p{n}")
        luminaires.describe(db, key, {"batch": random.choice(["A", "B", None])})
        hours, chance = random.uniform(1, 5e4), random.random()
        row = PlanningRow(4000, hours, 20_000, False, 10**5, 5e4 + n % 4, 1 + n % 3, 80, 9, 0)
        if n % 5:
            chances = np.linspace(0, chance, len(CHANCE_DAYS)).astype(CHANCE_TYPE).tobytes()
            row = row._replace(chance=chance, chances=chances, driver_share=0.7, claim_chance=0.1)
        part = random.choice([None, "driver", "module"])
        lives = [(hours / 2, part, n % 2, 1, 0, 1, True, random.choice("AB"))] * (n % 3)
        forecasts.save(db, key, b"", row, lives)

    def figures():
        groups = populations.grouped(db, "batch", Scope(), 20_100)
        text = "".join(reliability_of(group).model_dump_json() for group in groups)
        return [float(number) for number in re.findall(r"\d+\.?\d*", text)]

    whole = figures()
    monkeypatch.setattr(populations, "_AT_ONCE", 7)
    assert len(whole) > 500
    assert figures() == pytest.approx(whole, rel=1e-6)
