"""The worker's judging: what it shows and announces, and how it shares its time."""

import math
from random import Random

import pytest

from lumenwatch.jobs import verdicts
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.jobs.verdicts import VerdictJob
from lumenwatch.rules import DAY_S
from lumenwatch.store import limit_states, queues, service
from tests.support.alerting import Watch
from tests.support.charts import page_text
from tests.support.gateways import POLE, Desk, info, outcome
from tests.support.reports import DIMMED, START, Lamp

HOT = {"tc_c": 95, "ta_c": None}


class Outdoors(Lamp):
    """Its node believes each Tc, and ages the capacitor by it: 12,000 h at 105 °C."""

    def __init__(self):
        super().__init__(step_s=900)
        self.random, self.used_ppb, self.true_ppb = Random(1), 0, 0

    def report(self, probe=lambda tc_c, ta_c: tc_c, **readings):
        ta_c = 8 - 5 * math.cos(self.time / DAY_S * math.tau) + self.random.gauss(0, 0.1)
        tc_c = round(probe(ta_c + 35, ta_c) + self.random.gauss(0, 0.1) * (probe is not frozen), 2)
        self.used_ppb += 1e9 * self.step_s / 3600 / (12_000 * 2 ** ((105 - tc_c) / 10))
        self.true_ppb += 1e9 * self.step_s / 3600 / (12_000 * 2 ** ((70 - ta_c) / 10))
        own = {"ta_c": round(ta_c, 2), "tc_c": tc_c, "cap_used_ppb": round(self.used_ppb)}
        return super().report(**own | readings)


def frozen(tc_c, ta_c):
    return 12.25


@pytest.fixture
def watch(tmp_path):
    watch = Watch(tmp_path)
    watch.take("info", info(report_s=900), now=START)
    return watch


def nights(watch, lamp, count, **readings):
    for _ in range(count):
        watch.take("report", *lamp.night(**readings))


@pytest.mark.parametrize(
    ("probe", "reason", "words"),
    [
        (
            lambda tc_c, ta_c: ta_c + 1,
            "loose",
            "no longer follows the load: it may have come loose",
        ),
        (frozen, "stuck", "is stuck"),
    ],
)
def test_a_probe_that_cannot_be_believed_is_a_sensor_fault_and_ageing_is_estimated(
    watch, probe, reason, words
):
    lamp = Outdoors()
    nights(watch, lamp, 5)
    nights(watch, lamp, 30, probe=probe)
    (alert,) = watch.look()
    assert (alert["severity"], f"The Tc probe {words}" in alert["sentence"]) == (
        "sensor_fault",
        True,
    )
    it = watch.get(POLE)
    assert (it["faults"], it["checks"]["tc_overshoot"]["status"]) == (
        {"tc_c": reason},
        "not_judged",
    )
    assert lamp.used_ppb < lamp.true_ppb / 3
    assert it["capacitor_life_used_pct"] == pytest.approx(lamp.true_ppb / 1e7, rel=0.02)
    assert it["capacitor_life_estimated"]

    nights(watch, lamp, 1)
    assert (watch.look(), watch.get(POLE)["faults"]) == ([], {})


def test_a_meter_that_reads_nothing_beside_the_lamps_light_is_a_sensor_fault(watch):
    lamp = Lamp(step_s=900)
    nights(watch, lamp, 1)
    nights(watch, lamp, 6, power_w=0, pf=None)
    (alert,) = watch.look()
    assert alert["sentence"].startswith("The meter's power reads next to nothing, though the lamp")


def test_a_day_past_a_limit_is_a_warning_and_the_days_that_prove_it_are_shown(watch):
    lamp = Outdoors()
    nights(watch, lamp, 6)
    nights(watch, lamp, 2, pulsation_pct=27)
    assert watch.causes() == [("warning", "pulsation")]
    nights(watch, lamp, 3, pulsation_pct=28)
    assert watch.causes() == [("limit_state", "pulsation")]
    (state,) = watch.get(POLE)["limit_states"]
    proof = [(each["time"][:10], each["limit"]) for each in state["proof"]]
    assert proof == [(f"2025-01-{day:02}", 25) for day in (8, 9, 10, 11)]
    for page in (POLE, f"{POLE}/dossier"):
        text = page_text(watch, page)
        assert "The days that prove it" in text and "11 Jan 2025" in text and "28.0" in text

    service.record(watch.db, 1, "clean", START, author="crew", now=watch.now)  # all is judged again
    assert watch.get(POLE)["limit_states"] == [state]


def test_a_repair_recorded_while_the_gateways_clock_was_ahead_hides_no_failure(watch):
    lamp = Lamp(step_s=900)
    nights(watch, lamp, 1, **HOT)
    ahead = lamp.time + 10 * DAY_S
    service.record(watch.db, 1, "repair", ahead, author="crew", now=ahead)
    verdicts.catch_up(watch.db, ahead)
    nights(watch, lamp, 1)
    assert watch.causes() == []
    nights(watch, lamp, 1, **HOT)
    assert watch.causes() == [("limit_state", "tc_overshoot")]
    assert len(watch.get(POLE)["closed_limit_states"]) == 1


def test_undoing_many_driver_swaps_raises_no_warning_that_never_was(watch):
    lamp, nodes = Lamp(step_s=1800), [f"pole-{n}" for n in range(30)]
    reports = [x for kp in (5, 30, 30, 30, 30) for x in lamp.night(pulsation_pct=kp)]
    for node in nodes:
        watch.take("info", info(), node=node)
        watch.take("report", *reports, node=node)
    options, alert_job = (
        {"author": "crew", "now": lamp.time},
        AlertJob(watch.db, watch.settings.alerts),
    )
    keys = [key for (key,) in watch.db.execute("SELECT id FROM luminaire")]
    swaps = {
        key: service.record(watch.db, key, "replace_driver", lamp.time, **options) for key in keys
    }
    watch.look()
    for key, entry_id in swaps.items():
        service.undo(watch.db, key, entry_id, **options)
    queues.ALERTS.add_all(watch.db)
    alert_job.catch_up(watch.now)  # before the luminaires have been judged again
    watch.look()
    raised = watch.get("alerts", state="all", limit=200)["items"]
    assert [(x["severity"], x["state"]) for x in raised] == [("limit_state", "raised")] * 30


def test_a_long_history_is_judged_in_turns_and_holds_up_no_other_luminaire(tmp_path, monkeypatch):
    desk, twin, lamp = Desk(tmp_path / "desk"), Desk(tmp_path / "twin"), Outdoors()
    reports = [x for n in range(20) for x in lamp.night(pulsation_pct=5 + 25 * (n > 9))]
    for each in (desk, twin):
        each.receive("info", info())
        each.receive("report", *reports)
    twin.judge()
    desk.receive("info", info(), node="other")
    desk.receive("report", *Lamp().run(2, pf=0.5), node="other")
    monkeypatch.setattr(verdicts, "_REPORTS_PER_TURN", 100)

    def criteria():
        return {each["node"]: each["criteria"] for each in desk.get("luminaires")["items"]}

    for _ in range(2):
        VerdictJob(desk.db).run(desk.now)
    assert criteria() == {"other": ["power_factor"], "pole-17": []}
    while VerdictJob(desk.db).run(desk.now) == 0:
        pass
    assert criteria()["pole-17"] == ["pulsation"]
    assert outcome(desk) == outcome(twin)


def test_what_may_be_a_sudden_failure_is_judged_first(desk):
    for node, readings in {"a": {}, "b": HOT, "c": {}, "d": {"power_w": 0.5}}.items():
        desk.receive("info", info(), node=node)
        desk.receive("report", Lamp().report(**readings), node=node)
    assert [item.luminaire_id for item in queues.VERDICTS.first(desk.db, 9)] == [2, 4, 1, 3]


def test_a_luminaire_that_cannot_be_judged_stops_no_other_and_loses_nothing(desk, caplog):
    lamp, job = Lamp(step_s=900), VerdictJob(desk.db)
    for hear, readings in ((desk.take, {}), (desk.take, {}), (desk.receive, HOT)):
        reports = lamp.night(**readings)
        for node in ("pole-17", "other"):
            hear("info", info(), node=node)
            hear("report", *reports, node=node)
    desk.db.execute("UPDATE summary SET json = '#' || json WHERE luminaire_id = 1")
    for _ in range(3):
        job.run(desk.now)
    assert "depot/pole-17" in job.problem and "lumenwatch restore" in job.problem
    assert (desk.get("fleet")["limit_states"]["tc_overshoot"], len(caplog.records)) == (1, 1)

    desk.db.execute("UPDATE summary SET json = ltrim(json, '#')")
    job.run(desk.now + 61)
    assert (desk.get("fleet")["limit_states"]["tc_overshoot"], job.problem) == (2, None)


def test_work_that_a_change_has_overtaken_is_not_saved(desk, monkeypatch):
    desk.receive("info", info())
    desk.receive("report", *Lamp(step_s=900).night(**HOT))
    save = verdicts._save

    def overtaken(db, turn):
        service.record(db, 1, "repair", desk.now + 1, author="crew", now=desk.now)
        return save(db, turn)

    with monkeypatch.context() as patch:
        patch.setattr(verdicts, "_save", overtaken)
        VerdictJob(desk.db).run(desk.now)
    assert desk.get("luminaires")["items"][0]["operating_h"] is None
    assert [each["closed_by"] for each in desk.get(POLE)["closed_limit_states"]] == [1]


def raised(watch):
    return [(state.criterion, state.id) for state in limit_states.load(watch.db, 1)]


def record_other_work(watch, day):
    service.record(watch.db, 1, "replace_controller", START + day * DAY_S, author="", now=watch.now)
    verdicts.catch_up(watch.db, watch.now)


def test_a_new_band_inherits_its_wear_however_far_back_judging_starts(watch):
    lamp = Outdoors()
    nights(watch, lamp, 7)
    nights(watch, lamp, 7, pulsation_pct=20)
    nights(watch, lamp, 7, **DIMMED | {"pulsation_pct": 24})
    nights(watch, lamp, 6, **DIMMED | {"pulsation_pct": 31})
    before = raised(watch)
    record_other_work(watch, day=3)
    assert raised(watch) == before
    assert [criterion for criterion, _ in before] == ["pulsation"]


def test_what_was_proved_while_steady_stands_when_the_air_moves_later_that_day(watch):
    lamp = Lamp()
    watch.take("report", *lamp.run(54), *lamp.run(4, pf=0.8))
    before = raised(watch)
    for hour in range(12):
        watch.take("report", *lamp.run(1, ta_c=15 + hour * 0.3, tc_c=50 + hour * 0.3, pf=0.8))
    record_other_work(watch, day=1)
    assert raised(watch) == before
    assert [criterion for criterion, _ in before] == ["power_factor"]


def test_a_lamp_that_was_once_out_can_still_lose_its_flux(watch):
    lamp = Outdoors()
    nights(watch, lamp, 7)
    nights(watch, lamp, 1, lux=0, power_w=0.5)
    nights(watch, lamp, 3)
    nights(watch, lamp, 8, lux=600)
    assert [criterion for criterion, _ in raised(watch)] == ["lamp_out", "flux"]


def test_a_long_history_behind_an_awaited_report_takes_one_turn(watch, monkeypatch):
    monkeypatch.setattr(verdicts, "_REPORTS_PER_TURN", 100)
    lamp = Outdoors()
    nights(watch, lamp, 2)
    awaited = lamp.report()
    watch.receive("report", *(x for _ in range(8) for x in lamp.night(tc_c=95)))
    VerdictJob(watch.db).run(watch.now)
    assert queues.VERDICTS.item(watch.db, 1) is None
    watch.take("report", awaited)
    assert [criterion for criterion, _ in raised(watch)] == ["tc_overshoot"]


def test_a_sudden_failure_is_urgent_beside_an_open_limit_state_of_another_kind(watch):
    lamp = Outdoors()
    nights(watch, lamp, 1, **HOT)
    watch.receive("report", lamp.report(level_pct=None, flicker_flags=["lamp_failure"]))
    assert queues.VERDICTS.item(watch.db, 1).rank == queues.URGENT
