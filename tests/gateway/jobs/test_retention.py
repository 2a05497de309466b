"""Twin gateways hear the same, and one of them keeps reports for five days only."""

from datetime import UTC, datetime

import pytest

from lumenwatch.jobs import forecasts as forecasts
from lumenwatch.jobs import retention
from lumenwatch.jobs.retention import ROUND_EVERY_S, RetentionJob
from lumenwatch.rules import DAY_S
from lumenwatch.store import outbox, queues, service, transaction
from lumenwatch.store import retention as store
from lumenwatch.web.dependencies import today
from tests.support.gateways import POLE, Desk, Gateway, info
from tests.support.reports import START, Lamp
from tests.support.servers import wait_for

KEEP_DAYS = 5
REPORTS_A_NIGHT = 24
WORN = {"pulsation_pct": 26, "lux": 600}


def sweep(desk, job=None, now=None):
    job = job or RetentionJob(desk.db, KEEP_DAYS)
    while job.run(now or desk.now) != ROUND_EVERY_S:
        pass


def kept(desk, column="seq"):
    return [value for (value,) in desk.db.execute(f"SELECT {column} FROM report ORDER BY id")]


def verdict(desk):
    forecasts.catch_up(desk.db)
    day = datetime.fromtimestamp(desk.now, UTC).date()
    desk.http.app.dependency_overrides[today] = lambda: day
    return desk.get(POLE)


def live(desk, nights=12, lamp=None, **name):
    lamp = lamp or Lamp(step_s=1800)
    for _ in range(nights):
        desk.take("report", *lamp.night(), **name)
    return lamp


class Twins:
    def __init__(self, folder):
        self.full, self.pruned = self.both = Desk(folder / "full"), Desk(folder / "pruned")
        self.lamp = Lamp(step_s=1800)
        self.take("info", info())

    def take(self, leaf, *payloads, **options):
        for desk in self.both:
            desk.take(leaf, *payloads, **options)
            desk.run_due_work(after_s=61)
            desk.run_due_work(after_s=61)
        sweep(self.pruned)

    def nights(self, count, **readings):
        """Returns a time on the next day, while the lamp is off."""
        for _ in range(count):
            self.take("report", *self.lamp.night(**readings))
        return self.lamp.time - 3600

    def record(self, action, time):
        for desk in self.both:
            desk.now = max(desk.now, time)
            entry_id = service.record(desk.db, 1, action, time, author="crew", now=desk.now)
            desk.run_due_work()
        return entry_id

    def undo(self, entry_id):
        for desk in self.both:
            service.undo(desk.db, 1, entry_id, author="crew", now=desk.now)
            desk.run_due_work()

    def assert_the_same(self):
        assert len(kept(self.pruned)) < len(kept(self.full))
        assert verdict(self.pruned) == verdict(self.full)
        assert self.pruned.get(f"{POLE}/days") == self.full.get(f"{POLE}/days")

    def assert_the_same_to_the_day(self, criteria):
        full, pruned = verdict(self.full), verdict(self.pruned)
        assert sorted(pruned["criteria"]) == full["criteria"] == criteria
        for key in ("closed_limit_states", "reports_stored"):
            assert pruned[key] == full[key]
        is_new = any(x["action"] == "replace_luminaire" for x in self.full.get(f"{POLE}/service"))
        assert pruned["operating_h"] == pytest.approx(full["operating_h"], abs=12 * is_new)
        a_day_pct = 12 * 3600 / 1e7
        used_pct = full["capacitor_life_used_pct"]
        assert pruned["capacitor_life_used_pct"] == pytest.approx(used_pct, abs=a_day_pct)
        assert pruned["initial_values"]["100"] == pytest.approx(full["initial_values"]["100"], 1e-4)


@pytest.fixture
def twins(tmp_path):
    return Twins(tmp_path)


def test_limit_states_days_counters_and_forecasts_are_the_same_without_old_reports(twins):
    for night in range(24):
        off = twins.nights(1, pulsation_pct=5 + night, lux=1000 - 3 * night)
    twins.record("replace_driver", off)
    twins.lamp = Lamp("0b5e55ed", twins.lamp.time, step_s=1800)
    cleaned = twins.nights(8, lux=650)
    late = twins.lamp.night(lux=650)
    twins.nights(2, lux=650)
    twins.pruned.restart()
    twins.take("report", *late)
    twins.record("clean", cleaned)
    twins.nights(1, lux=650)

    twins.assert_the_same()
    found = verdict(twins.pruned)
    assert [state["criterion"] for state in found["closed_limit_states"]] == ["pulsation", "flux"]
    assert found["criteria"] == ["flux"]
    assert found["forecast"]["capacitor"]["p50_h"] > 0
    assert found["reports_stored"] == 36 * REPORTS_A_NIGHT
    assert KEEP_DAYS <= len(kept(twins.pruned)) / REPORTS_A_NIGHT <= KEEP_DAYS + 2


@pytest.mark.parametrize("ahead_days", [3, -3])
def test_judging_again_is_unharmed_by_a_node_whose_clock_is_days_out(twins, ahead_days):
    for _ in range(14):
        night = twins.lamp.night()
        twins.take("report", *night, now=night[-1]["time"] - ahead_days * DAY_S)
    twins.undo(twins.record("clean", START - DAY_S))  # goes back as far as it can
    twins.assert_the_same()


@pytest.mark.parametrize(
    ("action", "afterwards", "criteria"),
    [
        ("replace_driver", {"pulsation_pct": 8, "lux": 600}, ["flux"]),
        ("replace_module", {"pulsation_pct": 26, "lux": 1200}, ["pulsation"]),
        ("replace_luminaire", {"pulsation_pct": 8, "lux": 1200}, []),
        ("repair", WORN, ["flux", "pulsation"]),
    ],
)
def test_work_recorded_after_its_reports_are_gone(twins, action, afterwards, criteria):
    twins.nights(2)
    done = twins.nights(2, **WORN)
    twins.nights(10, **afterwards)
    assert min(kept(twins.pruned, "time")) > done + DAY_S
    twins.record(action, done)
    twins.assert_the_same_to_the_day(criteria)


def test_a_part_that_has_worn_out_since_its_unrecorded_fitting_is_still_caught(twins):
    twins.nights(2)
    done = twins.nights(2, pulsation_pct=26)
    twins.nights(6, pulsation_pct=8, lux=1050)
    twins.nights(10, pulsation_pct=29, lux=720)
    twins.record("replace_luminaire", done)
    twins.assert_the_same_to_the_day(["flux", "pulsation"])


def test_a_new_part_that_was_only_unlike_the_old_one_is_cleared(twins):
    done = twins.nights(3)
    twins.nights(10, **WORN)
    assert twins.pruned.get(POLE)["criteria"] == ["flux", "pulsation"]
    twins.record("replace_luminaire", done)
    twins.assert_the_same_to_the_day([])


def test_correcting_the_date_of_a_dimmer_module_raises_no_false_alarm(twins):
    wrong = twins.record("replace_module", twins.nights(2))
    right = twins.nights(2, lux=600)
    twins.nights(10, lux=600)
    twins.undo(wrong)
    twins.record("replace_module", right)
    assert twins.pruned.get(POLE)["criteria"] == twins.full.get(POLE)["criteria"] == []


@pytest.mark.parametrize("action", ["replace_driver", "replace_luminaire", "clean", "retire"])
def test_an_entry_undone_after_its_reports_are_gone(twins, action):
    twins.nights(2)
    entry_id = twins.record(action, twins.nights(2, **WORN))
    twins.nights(10, **WORN)
    twins.undo(entry_id)
    full, pruned = (verdict(desk) | {"forecast": None} for desk in twins.both)
    assert pruned == full
    assert pruned["criteria"] == ["flux", "pulsation"]


def test_a_removed_report_is_still_a_duplicate(desk):
    old = Lamp(step_s=1800)
    first_night = old.night()
    desk.take("report", *first_night)
    live(desk, lamp=Lamp("0b5e55ed", old.time, step_s=1800))
    sweep(desk)
    before = kept(desk, "id")
    assert before[0] == len(first_night)  # a ledger keeps its last
    desk.restart()
    desk.take("report", *first_night)
    assert (kept(desk, "id"), desk.run_due_work(after_s=2)) == (before, [])
    assert desk.get(POLE)["reports_stored"] == 13 * REPORTS_A_NIGHT


def test_a_luminaire_that_fell_silent_keeps_its_last_two_days(desk):
    silent = live(desk, nights=3)
    before = desk.get(POLE)
    live(desk, nights=15, node="neighbour")
    sweep(desk)
    assert desk.get(POLE) == before
    left = desk.get(f"{POLE}/reports")
    assert (left["total"], left["items"][0]["seq"]) == (1 + 24 + 13, silent.seq)


def test_a_jump_of_the_gateways_clock_removes_nothing(desk):
    live(desk, nights=4)
    sweep(desk, now=desk.now + 4000 * DAY_S)
    assert len(kept(desk)) == 4 * REPORTS_A_NIGHT


def test_a_backlog_is_kept_from_when_it_came(desk):
    lamp = Lamp(step_s=1800)
    desk.take("report", *(report for _ in range(12) for report in lamp.night()))
    sweep(desk)
    assert len(kept(desk)) == 12 * REPORTS_A_NIGHT


def test_what_the_export_has_not_sent_is_kept_while_there_is_an_export(desk):
    live(desk)
    job = RetentionJob(desk.db, KEEP_DAYS, exporting=True)
    sweep(desk, job)
    assert kept(desk)[0] == 1

    outbox.save_cursor(desk.db, outbox.Cursor(50, 200))
    queues.add_moved_reports(desk.db, 1, [(7, 0)])  # to be sent again
    job.run(desk.now)
    outbox.save_cursor(desk.db, outbox.Cursor(90, 200))  # may yet be taken back
    sweep(desk, job)
    assert kept(desk)[:2] == [7, 51]

    sweep(desk)
    assert kept(desk)[0] > 90


def test_nothing_goes_while_its_days_wait_to_be_judged_again(desk):
    live(desk)
    expired = store.find(desk.db, 1, store.Cutoff(desk.now - KEEP_DAYS * DAY_S), 500)
    service.record(desk.db, 1, "clean", START + DAY_S, author="crew", now=desk.now)
    with transaction(desk.db):
        assert not store.remove(desk.db, expired)
    assert kept(desk)[0] == 1


def test_transactions_are_small_and_a_restarted_job_goes_on(desk, monkeypatch):
    monkeypatch.setattr(retention, "_ROWS_AT_ONCE", 40)
    monkeypatch.setattr(retention, "_LUMINAIRES_AT_ONCE", 2)
    lamps = {node: Lamp(step_s=1800) for node in "abcde"}
    for _ in range(10):
        for node, lamp in lamps.items():
            live(desk, 1, lamp, node=node)
    service.record(desk.db, 2, "clean", START, author="crew", now=desk.now)  # b must wait
    counts, pause_s = [len(kept(desk))], 0
    while pause_s != ROUND_EVERY_S:
        pause_s = RetentionJob(desk.db, KEEP_DAYS).run(desk.now)
        counts.append(len(kept(desk)))
        assert counts[-2] - counts[-1] <= 40
        assert len(counts) < 30
    totals = [desk.get(f"luminaires/depot/{node}/reports")["total"] for node in lamps]
    assert totals == [158, 240, 158, 158, 158]  # six nights, the morning before, and one more


def test_a_served_gateway_removes_old_reports(desk, tmp_path, monkeypatch):
    live(desk)
    monkeypatch.setenv("LUMENWATCH_KEEP_REPORTS_DAYS", str(KEEP_DAYS))
    with Gateway(tmp_path) as gateway:
        wait_for(lambda: kept(desk)[0] > 1, "the oldest reports to go")
        assert gateway.get(POLE)["reports_stored"] == 12 * REPORTS_A_NIGHT
