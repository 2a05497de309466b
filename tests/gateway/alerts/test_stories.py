"""Seeded stories of outages, recoveries, windows and operators. Every cause outside a window is in
an open alert, unless an operator dismissed that very cause, and none inside one is sent."""

from datetime import date
from random import Random

import pytest

from lumenwatch.alerts import lifecycle
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.store import daily_summaries, imports, latest, luminaires, service, uptime, windows
from tests.support.alerting import Watch
from tests.support.days import add_days, summaries
from tests.support.reports import START

HOUR_S = 3600
# Three feeders, of which the middle one crosses from one zone into the other.
LAMPS = {f"p{n:02}": {"circuit": f"F{n // 4}", "zone": "AB"[n // 6]} for n in range(12)}


class Story:
    """Each step lasts three hours. The lamps are never switched off, so an hour's silence tells."""

    def __init__(self, folder, seed):
        self.watch, self.random = Watch(folder), Random(seed)
        self.db, self.watch.now = self.watch.db, START
        for node, facts in LAMPS.items():
            imports.merge(self.db, "depot", luminaires.Asset(node, **facts))
            days = summaries(10, lit_h=24, end=date(2025, 1, 1))
            add_days(self.db, luminaires.require(self.db, "depot", node), days)
        self.ids = {node: luminaires.require(self.db, "depot", node) for node in LAMPS}
        self.causes = {}  # (node, cause), to whether it has been dismissed
        self.begun_in_window = set()  # and covered ever since
        self.windows, self.last_sent = {}, 0
        self.pass_time()

    def some(self):
        key = self.random.choice(["circuit", "circuit", "zone", "node", "site"])
        node = self.random.choice(list(LAMPS))
        if key in ("node", "site"):
            return {node} if key == "node" else set(LAMPS)
        return {each for each, facts in LAMPS.items() if facts[key] == LAMPS[node][key]}

    def lose(self):
        self.causes = {(node, "silent"): False for node in self.some()} | self.causes

    def recover(self):
        for node in sorted(self.some()):
            if self.random.random() < 0.8:
                self.causes.pop((node, "silent"), None)

    def flap(self):
        """One of a few lamps gets or loses a bad supply, so that causes return."""
        node = self.random.choice(["p00", "p05"])
        self.set_supply([node], is_bad=(node, "supply") not in self.causes)

    def change_supply(self):
        nodes = [x for x in sorted(self.some()) if self.random.random() < 0.8]
        self.set_supply(nodes, is_bad=self.random.random() < 0.5)

    def set_supply(self, nodes, is_bad):
        for node in nodes:
            day = daily_summaries.load(self.db, self.ids[node])[-1]
            day.bad_supply_s, day.bad_supply_v, day.nominal_mains_v = 3600 * is_bad, 270, 230
            add_days(self.db, self.ids[node], [day])
            if is_bad:
                self.causes.setdefault((node, "supply"), False)
            else:
                self.causes.pop((node, "supply"), None)

    def fail_or_mend(self):
        node = self.random.choice(list(LAMPS))
        action = "report_failure" if self.causes.pop((node, "reported"), None) is None else "repair"
        service.record(
            self.db, self.ids[node], action, self.watch.now, author="", now=self.watch.now
        )
        if action == "report_failure":
            self.causes[node, "reported"] = False

    def plan_work(self):
        zone, node = self.random.choice([("A", None), ("B", None), (None, None), (None, "p05")])
        span = self.watch.now - 1, self.watch.now + self.random.choice([2, 6]) * 3 * HOUR_S - 4000
        key = windows.add(self.db, ("depot", zone, node), span, "", "crew")["id"]
        covered = {x for x in LAMPS if zone in (None, LAMPS[x]["zone"]) and node in (None, x)}
        self.windows[key] = covered, span[1]

    def end_work(self):
        for key in list(self.windows)[-1:]:
            ends = windows.end(self.db, key, self.watch.now)["ends"]
            self.windows[key] = self.windows[key][0], ends

    def handle(self):
        for alert in self.random.sample(found := self.alerts(), min(1, len(found))):
            state = self.random.choice(["acknowledged", "shelved", "closed", "closed"])
            until = self.watch.now + 5 * HOUR_S if state == "shelved" else None
            lifecycle.handle(self.db, alert["id"], state, "me", "", self.watch.now, until)
            self.causes |= dict.fromkeys(self.about(alert["id"]), state == "closed")

    def restart(self):
        self.watch.job = AlertJob(self.db, self.watch.settings.alerts)

    def alerts(self):
        return self.watch.get("alerts")["items"]

    def about(self, alert_id):
        """The causes for which an alert stands. A site's is for all silence that has no other."""
        query = "SELECT node, cause FROM alert LEFT JOIN luminaire ON luminaire.id = luminaire_id"
        query += " WHERE cleared IS NULL AND luminaires IS NULL AND "
        found = set(self.db.execute(f"{query} ? IN (alert.id, group_id)", (alert_id,)))
        if found == {(None, "site_silent")}:
            own = set(self.db.execute(f"{query} 1"))
            return {each for each in self.causes if each[1] == "silent"} - own
        return found

    def in_windows(self):
        now = self.watch.now
        return {
            x for covered, ends in self.windows.values() if now < ends + HOUR_S for x in covered
        }

    def pass_time(self):
        watch = self.watch
        for _ in range(9):
            watch.now += 1200
            for node, key in self.ids.items():
                if (node, "silent") not in self.causes:
                    latest.count_reports(self.db, key, 1, watch.now)
            self.begun_in_window = {x for x in self.begun_in_window if x[0] in self.in_windows()}
            watch.judge()
            uptime.save(self.db, uptime.Uptime(START, watch.now))
            watch.job.catch_up(watch.now)
            self.check_what_is_sent()

    def check_what_is_sent(self):
        query = "SELECT id, alert_id FROM announcement WHERE id > ? ORDER BY id"
        for key, alert_id in self.db.execute(query, (self.last_sent,)).fetchall():
            self.last_sent = key
            assert {node for node, _ in self.about(alert_id)} - self.in_windows()

    def check_what_is_listed(self):
        listed, covered = {}, self.in_windows()
        for alert in self.alerts():
            about = self.about(alert["id"])
            assert about and about <= self.causes.keys()
            assert alert["luminaires"] in (None, len(about))
            assert not alert["window_id"] or {node for node, _ in about} <= covered
            assert alert["state"] != "raised" or alert["luminaires"] or about - self.begun_in_window
            sent = "SELECT 1 FROM announcement WHERE alert_id = ?"
            assert alert["state"] != "raised" or self.db.execute(sent, (alert["id"],)).fetchall()
            listed |= dict.fromkeys(about)
        assert {
            cause for cause, is_dismissed in self.causes.items() if not is_dismissed
        } <= listed.keys()


@pytest.mark.parametrize("seed", range(16))
def test_no_cause_is_lost_and_none_in_a_window_is_sent(tmp_path, seed):
    story = Story(tmp_path, seed)
    of_cause = [story.lose, story.recover] if seed % 2 else [story.change_supply, story.flap]
    steps = [*of_cause, of_cause[1], story.handle] * 3
    steps += [story.fail_or_mend, story.plan_work, story.plan_work, story.end_work, story.restart]
    for _ in range(40):
        before = set(story.causes)
        story.random.choice(steps)()
        story.begun_in_window |= story.causes.keys() - before
        story.pass_time()
        story.check_what_is_listed()
    assert story.last_sent
