import pytest

from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.store import silence, uptime
from tests.support.reports import Lamp

HOUR_S = 3600
STREET = [True] * 12 + [False] * 12
OFFICE = ([True] * 10 + [False] * 14) * 5 + [False] * 48


class Site:
    """Five lamps on one hourly schedule. `live` returns the causes that were seen in any hour."""

    def __init__(self, watch, schedule):
        self.watch, self.schedule, self.hour = watch, schedule, 0
        self.lamps = {f"pole-{n}": Lamp(step_s=1200) for n in range(5)}

    def live(self, hours, dead=(), heard=True):
        seen = set()
        for _ in range(hours):
            powered = self.schedule[self.hour % len(self.schedule)]
            for node, lamp in self.lamps.items():
                if not powered or node in dead:
                    lamp.switch_off(1)
                elif (reports := lamp.run(1)) and heard:
                    self.watch.take("report", *reports, node=node)
            self.hour, self.watch.now = self.hour + 1, lamp.time
            seen |= (
                {(each["node"], each["cause"]) for each in self.watch.look()} if heard else set()
            )
        return seen


@pytest.fixture
def street(watch):
    site = Site(watch, STREET)
    assert site.live(10 * 24) == set()
    return site


def test_an_office_that_is_dark_at_weekends_is_never_silent(watch):
    office = Site(watch, OFFICE)
    assert office.live(16 * 24) == set()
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
    counts = silence.QuietNodes(desk.db, 3600).by_site()
    assert counts["yard"] == (10, 9, 9, now - 10**6)
    assert counts["road"][1:] == (2, 1, now - 4000)
    assert counts["road"].nodes > 4
    assert counts["park"].quiet == 0
