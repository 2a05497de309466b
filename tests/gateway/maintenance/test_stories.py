"""Seeded stories of one pole. After each step, every place that shows a part's hours, wear or
warranty agrees with a model that knows only the days on which things were done."""

import html
import json
import re
from datetime import date, timedelta
from random import Random

import pytest

from lumenwatch.jobs import forecasts
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.web.dependencies import today
from tests.support.gateways import POLE, info
from tests.support.profiles import street_profile
from tests.support.reports import Lamp

INSTALLED, WARRANTY = date(2022, 1, 1), date(2025, 2, 1)
DAY_H = 12  # lit from 06:00 to 18:00 UTC, whether a node counts it or not
PCT_PER_H = 3600 / 1e7  # a `Lamp` uses a part per billion in each second
SLACK_H = DAY_H + 1  # the calendar knows whole days
PROFILE = street_profile() | {"service": {"hours_per_year": DAY_H * 365.25, "warranty_years": 3}}
WORK = (
    "replace_driver",
    "replace_module",
    "replace_luminaire",
    "repair",
    "clean",
    "no_fault_found",
)
RENEWED_BY = {
    "luminaire": {"replace_luminaire"},
    "driver": {"replace_luminaire", "replace_driver"},
    "module": {"replace_luminaire", "replace_module"},
}


class Model:
    def __init__(self, installed):
        self.installed, self.work, self.rated_life_h = installed, {}, 12_000

    def fitted(self, part, before=date.max):
        done = (day for day, action in self.work.values() if action in RENEWED_BY[part])
        return max((day for day in done if day < before), default=self.installed)

    def lit_h(self, part, evening):
        return DAY_H * ((evening - self.fitted(part)).days + 1)

    def used_pct(self, evening):
        return self.lit_h("driver", evening) * PCT_PER_H * 12_000 / self.rated_life_h

    def warranty_until(self, before=date.max):
        new = self.fitted("luminaire", before)
        return WARRANTY if new == self.installed else new.replace(year=new.year + 3)

    def batch(self):
        return "B1" if self.fitted("luminaire") == self.installed else None

    def claims(self):
        """Each reported failure that follows a repair: its day, and the part that mended it."""
        found, failed = [], None
        for day, action in sorted(self.work.values()):
            if action == "report_failure":
                failed = failed or day
            elif action == "no_fault_found":
                failed = None
            elif failed and action != "clean":
                part = {"replace_driver": "driver", "replace_module": "module"}.get(action)
                found.append((failed, part or "either"))
                failed = None
        return [*found, (failed, "either")] if failed else found


class Story:
    def __init__(self, desk, seed):
        self.desk, self.random, self.day, self.lamp = desk, Random(seed), date(2024, 9, 1), None
        desk.http.app.dependency_overrides[today] = lambda: self.day
        desk.post("types", **PROFILE).raise_for_status()
        self.describe(INSTALLED)

    def describe(self, installed):
        self.model = Model(installed)
        details = {"installed": str(installed), "warranty_until": str(WARRANTY), "batch": "B1"}
        details["profile"] = PROFILE["name"]
        self.desk.http.patch(f"/api/v1/{POLE}", json=details).raise_for_status()

    def run(self, days):
        for _ in range(days):
            self.day += timedelta(1)
            if self.lamp:
                self.lamp.time = (self.day - date(1970, 1, 1)).days * 86_400 + 6 * 3600
                self.desk.receive("report", *self.lamp.night())
        self.desk.judge()

    def retrofit(self):
        self.run(40)
        self.lamp = Lamp(step_s=7200)
        self.desk.take("info", info(profile=PROFILE, report_s=7200), now=self.desk.now or 1)
        self.run(6)

    def work(self, action=None):
        """On the morning of a day on which nothing else was done, up to two days ago."""
        self.run(3)
        day, action = (
            self.day - timedelta(self.random.randrange(3)),
            action or self.random.choice(WORK),
        )
        before_h, was_sound = self.total_h(), not self.desk.get(POLE)["limit_states"]
        entry = self.desk.post(f"{POLE}/service", action=action, time=f"{day}T05:00Z")
        self.model.work[entry.raise_for_status().json()["id"]] = day, action
        if was_sound and action != "report_failure":
            assert self.total_h() >= before_h - 0.01

    def fail(self):
        self.work("report_failure")

    def undo(self):
        if self.model.work:
            entry_id = self.random.choice(list(self.model.work))
            self.desk.post(f"{POLE}/service/{entry_id}/undo").raise_for_status()
            del self.model.work[entry_id]

    def correct(self):
        """The node goes on counting by the rating that it has, and is put right here."""
        if self.lamp:
            self.model.rated_life_h = self.random.choice([6000, 8000, 24_000])
            change = {"values": {"driver": {"rated_life_h": self.model.rated_life_h}}}
            route = f"/api/v1/type?name={PROFILE['name']}"
            self.desk.http.patch(route, json=change | {"correct": True}).raise_for_status()
            self.desk.run_due_work()

    def delete(self):
        self.desk.http.delete(f"/api/v1/{POLE}").raise_for_status()
        self.lamp = None
        self.describe(INSTALLED + timedelta(self.random.randrange(300)))

    def total_h(self):
        forecasts.catch_up(self.desk.db)
        mttf = self.desk.get("reliability", by="fleet")["items"][0]["mttf"]
        return mttf["total_time_h"] if mttf else 0


def figure(page, label):
    """The number that follows a label on a page."""
    found = re.search(rf">{label}[^<]*</\w+>\s*<\w+>\s*([\d,.]+)", page)
    return float(found[1].replace(",", ""))


def check_hours_and_warranty(story, it, dossier, page):
    model = story.model
    for part, shown in it["parts"].items():
        assert shown["fitted"] == str(model.fitted(part))
        assert shown["lit_h"] == pytest.approx(model.lit_h(part, story.day), abs=SLACK_H)
        if part != "luminaire" and (story.lamp or model.work):
            assert dossier[part]["lit_h"] == pytest.approx(shown["lit_h"], abs=0.1)
    whole = it["parts"]["luminaire"]
    assert figure(page, "Hours lit") == pytest.approx(whole["lit_h"], abs=1)
    assert (it["operating_h"] or 0) == whole["counted_h"]
    assert (it["installed"], it["batch"]) == (whole["fitted"], model.batch())
    assert whole["warranty_until"] == dossier["warranty_until"] == str(model.warranty_until())
    for zone in story.desk.get("plan")["zones"]:
        assert zone["items"][0]["warranty_until"] == whole["warranty_until"]


def check_claims(story, dossier):
    assert len(dossier["claims"]) == len(story.model.claims())
    for claim, (day, part) in zip(dossier["claims"], story.model.claims(), strict=True):
        fitted = story.model.fitted("luminaire" if part == "either" else part, day)
        assert claim["limit_state"]["part"] == part
        assert claim["exposure"]["lit_h"] == pytest.approx(DAY_H * (day - fitted).days, abs=SLACK_H)
        assert claim["warranty_until"] == str(story.model.warranty_until(day))


def check_wear(story, it, dossier, page):
    desk, used_pct = story.desk, it["parts"]["driver"]["capacitor_life_used_pct"]
    assert used_pct == pytest.approx(story.model.used_pct(story.day), abs=0.02, rel=0.002)
    plot = re.search(r'Chart of capacitor life used[^>]*data-plot="([^"]*)"', page)[1]
    charted = json.loads(html.unescape(plot))["lines"][0]["points"][-1][1]
    listed = re.search(
        r"([\d.]+)\s%<svg class=\"meter", re.sub(r"\n\s*", "", desk.http.get("/").text)
    )
    forecast = desk.get(f"{POLE}/forecast")["wear"]["rated_used_pct"]
    exact = [dossier["driver"]["capacitor_life_used_pct"], charted, forecast]
    assert exact == pytest.approx([used_pct] * 3, abs=0.06)
    assert figure(page, "Capacitor life used") == pytest.approx(used_pct, abs=0.06)
    assert float(listed[1]) == pytest.approx(used_pct, abs=0.56)


@pytest.mark.parametrize("seed", range(6))
def test_every_place_tells_the_models_story(desk, seed):
    story = Story(desk, seed)
    for number in range(12):
        steps = [story.work] * 4 + [story.fail, story.fail, story.undo, story.undo, story.correct]
        step = story.delete if number == 4 + seed * 3 else story.random.choice(steps)
        (story.retrofit if not story.lamp and number % 6 == seed % 4 else step)()
        forecasts.catch_up(desk.db)
        AlertJob(desk.db, desk.settings.alerts).catch_up(desk.now)
        it, dossier = desk.get(POLE), desk.get(f"{POLE}/dossier")
        page = desk.http.get(f"/{POLE}").text
        check_hours_and_warranty(story, it, dossier, page)
        check_claims(story, dossier)
        if story.lamp:
            check_wear(story, it, dossier, page)
