from random import Random

import pytest

from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.store import luminaires, silence, uptime
from tests.support.reports import Lamp

HOUR_S = 3600
STREET = [True] * 12 + [False] * 12
OFFICE = ([True] * 10 + [False] * 14) * 5 + [False] * 48


class Site:
    """Five lamps on one hourly schedule. `live` returns the causes that were seen at any look.
    One look a day falls at the end of the dark spell, when they have been quiet longest."""

    def __init__(self, watch, schedule):
        self.watch, self.schedule, self.hour = watch, schedule, 0
        self.lamps = {f"pole-{n}": Lamp(step_s=1200) for n in range(5)}

    def live(self, hours, dead=(), heard=True, every_h=1):
        seen = set()
        for _ in range(hours):
            powered = self.schedule[self.hour % len(self.schedule)]
            for node, lamp in self.lamps.items():
                if not powered or node in dead:
                    lamp.switch_off(1)
                elif (reports := lamp.run(1)) and heard:
                    self.watch.receive("report", *reports, node=node)
            self.hour, self.watch.now = self.hour + 1, lamp.time
            if heard and self.hour % every_h == 0:
                seen |= {(each["node"], each["cause"]) for each in self.watch.look()}
        return seen


@pytest.fixture
def street(watch):
    site = Site(watch, STREET)
    assert site.live(10 * 24, every_h=24) == set()
    return site


def test_an_office_that_is_dark_at_weekends_is_never_silent(watch):
    office = Site(watch, OFFICE)
    assert office.live(16 * 24, every_h=24) == set()
    assert office.live(7 * 24, dead=["pole-1"]) == {("pole-1", "silent")}


def test_a_node_that_misses_its_dusk_is_silent_that_night_until_it_is_heard(street):
    assert street.live(1, dead=["pole-2"]) == set()
    assert street.live(3, dead=["pole-2"]) == {("pole-2", "silent")}
    assert street.watch.get("fleet")["conditions"]["silent"] == 1
    assert street.live(1) == set()


def test_a_node_that_dies_at_night_is_not_taken_for_its_site_by_day(street):
    street.live(5)
    assert street.live(30, dead=["pole-2"]) == {("pole-2", "silent")}


def test_a_whole_site_is_one_alert_and_who_stays_away_afterwards_has_its_own(street):
    assert street.live(50, dead=street.lamps) == {(None, "site_silent")}
    assert street.watch.get("fleet")["conditions"]["silent"] == 5
    assert street.live(1, dead=["pole-0", "pole-1"]) == set()
    assert street.live(2, dead=["pole-0"]) == {("pole-0", "silent")}
    assert street.watch.get("fleet")["conditions"]["silent"] == 1


def test_a_large_outage_is_marked_over_several_runs(desk, monkeypatch):
    monkeypatch.setattr("lumenwatch.alerts.silence._AT_ONCE", 2)
    for node in "abcde":
        luminaires.find_or_add(desk.db, "road", node)
    desk.db.execute("UPDATE latest SET received = 1")
    uptime.save(desk.db, uptime.Uptime(0, 10**6))
    job, silent = AlertJob(desk.db, desk.settings.alerts), []
    for _ in range(3):
        job.run(10**6)
        silent.append(desk.get("fleet")["conditions"]["silent"])
    assert silent == [2, 4, 5]


def test_a_gateway_that_was_down_raises_none(street):
    watch = street.watch
    street.live(40, heard=False)
    uptime.mark(watch.db, watch.now)
    watch.listening_since = uptime.span(watch.db).since
    watch.job = AlertJob(watch.db, watch.settings.alerts)
    assert street.live(48) == set()


def test_a_quick_restart_does_not_begin_the_wait_again(desk):
    for now in (1000, 1030, 1200):
        uptime.mark(desk.db, now)
    assert uptime.span(desk.db) == (1000, 1200)


def test_a_small_dark_site_is_counted_whole_among_many_that_report(desk):
    unheard_s = {"yard": [10**6] * 9 + [0], "road": [10**6, 4000] + [0] * 60, "park": [0] * 5}
    now = 2 * 10**6
    uptime.save(desk.db, uptime.Uptime(0, now))
    for site, ages_s in unheard_s.items():
        for node, age_s in enumerate(ages_s):
            desk.db.execute("INSERT INTO luminaire (site, node) VALUES (?, ?)", (site, str(node)))
            query = "UPDATE latest SET received = ? WHERE luminaire_id = last_insert_rowid()"
            desk.db.execute(query, (now - age_s,))
    nodes = silence.QuietNodes(desk.db, 3600, 900)
    assert nodes.look() == {"yard": 9, "road": 1}
    assert nodes.count_if_dark("yard", 0.9) == (10, 9, 9, now - 10**6)
    assert nodes.count_if_dark("road", 0.9) is nodes.count_if_dark("park", 0.9) is None


def test_the_nodes_that_are_looked_at_include_all_that_are_late(desk):
    db, random, now = desk.db, Random(1), 10**6
    nodes, fleet, late = silence.QuietNodes(db, 3600, 900), {}, 0
    for _ in range(300):
        now += random.choice([-20_000, *[60, 900, 2000] * 9])
        uptime.save(db, uptime.Uptime(0, now))
        key = luminaires.find_or_add(db, "road", str(random.randrange(30)))
        node = fleet.setdefault(key, {"dark_s": silence.UNKNOWN_DARK_S, "received": now})
        node["report_s"] = random.choice([300, 7200])
        db.execute("UPDATE luminaire SET report_s = ? WHERE id = ?", (node["report_s"], key))
        if random.random() < 0.3:
            node["dark_s"] = random.choice([0, 5000, 40_000])
            nodes.save_usual_dark(key, node["dark_s"])
        else:
            node["received"] = max(now, node["received"])
        db.execute("UPDATE latest SET received = ? WHERE luminaire_id = ?", (node["received"], key))
        patience_s = {key: max(3600, 3 * x["report_s"]) for key, x in fleet.items()}
        heard = {k: x["received"] * (x["received"] <= now + 300) for k, x in fleet.items()}
        over_s = {k: now - heard[k] - x["dark_s"] - patience_s[k] for k, x in fleet.items()}
        soon = [each > 0 for each in over_s.values() if each > -900]
        assert nodes.look() == ({"road": sum(soon)} if soon else {})
        found = {each.luminaire_id: each.overdue_s for each in nodes.late("road")}
        assert found == {key: x for key, x in over_s.items() if x > -patience_s[key] / 2}
        late += len(found)
    assert late > 300


def test_a_large_dark_site_is_counted_only_every_few_minutes(street, monkeypatch):
    monkeypatch.setattr("lumenwatch.alerts.silence._NODES_PER_MINUTE", 1)
    assert street.live(50, dead=street.lamps) == {(None, "site_silent")}
    watch = street.watch
    watch.db.execute("UPDATE latest SET received = ?", (watch.now,))
    watch.now += 240
    assert [each["cause"] for each in watch.look()] == ["site_silent"]
    watch.now += 60
    assert watch.look() == []
