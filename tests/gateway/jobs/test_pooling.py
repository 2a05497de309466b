"""Pooling, the years before the node and the track record. Lives are those of the formulas."""

from datetime import timedelta

import numpy as np
import pytest

from lumenwatch.forecast.results import date_of
from lumenwatch.jobs import forecasts, pooling
from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.sim.profiles import ROAD
from lumenwatch.store import latest, limit_states, pools
from lumenwatch.store.queues import FORECASTS
from tests.support import fleet_trials
from tests.support.days import DAY_H, TODAY, add_days, drying, store, summaries
from tests.support.measured_series import Score

RATED_H = 12_000


def fail(db, luminaire_id, day, **closed):
    time = day.day * DAY_S
    limit_states.save(
        db, luminaire_id, [LimitState("pulsation", time, time, 25, 25, 5, 100, **closed)]
    )
    latest.save_judged(db, luminaire_id, "" if closed else "pulsation", False, None)


def elders(desk, batch="bad", share=0.5, count=6, rated_h=RATED_H):
    """Failed, and with too few readings for a trend. Returns their ids."""
    ids = []
    for number in range(count):
        life_h = rated_h * share * (0.9 + 0.2 * number / count)
        days = summaries(round(life_h / DAY_H), rated_h, pulsation_rise_pp=0)[-3:]
        ids.append(store(desk.db, f"{batch}-{number}", ROAD, days, batch=batch))
        fail(desk.db, ids[-1], days[-1])
    return ids


def young(desk, node, batch, **inventory):
    return store(desk.db, node, ROAD, summaries(10, RATED_H), batch=batch, **inventory)


def life_h(ask, node):
    return 10 * DAY_H + ask(f"luminaires/depot/{node}")["forecast"]["capacitor"]["p50_h"]


def test_a_batch_learns_from_its_elders_in_equal_heat_and_the_page_says_so(desk, ask):
    elders(desk, rated_h=RATED_H / 3)  # they ran hotter
    young(desk, "young", "bad")
    assert life_h(ask, "young") == pytest.approx(RATED_H / 2, rel=0.08)
    said = "6 other drivers of this batch wore out at about half their rated life"
    assert said in desk.http.get("/luminaires/depot/young").text
    assert said in ask("plan", horizon_days=730)["zones"][0]["items"][-1]["explanation"]


def test_one_bad_batch_does_not_condemn_its_type_but_three_do(desk, ask):
    young(desk, "new", "other")
    elders(desk)
    assert life_h(ask, "new") == pytest.approx(RATED_H, rel=0.02)
    elders(desk, "second")
    elders(desk, "third")
    assert life_h(ask, "new") == pytest.approx(RATED_H / 2, rel=0.1)
    assert "of this type" in ask("luminaires/depot/new/forecast")["fleet"]["capacitor"]


def test_survivors_outweigh_a_few_early_failures(desk, ask):
    elders(desk, count=2)
    for number in range(20):
        days = summaries(round(1.5 * RATED_H / DAY_H), RATED_H, pulsation_rise_pp=0)[-3:]
        store(desk.db, f"old-{number}", ROAD, days, batch="bad")
    young(desk, "young", "bad")
    assert life_h(ask, "young") > 1.5 * RATED_H


def test_defects_of_the_first_days_are_not_wear(desk, ask):
    elders(desk, share=0.01)
    young(desk, "young", "bad")
    assert life_h(ask, "young") == pytest.approx(RATED_H, rel=0.02)


def test_trends_teach_life_and_shape_before_anything_has_failed(desk, ask):
    for number in range(5):
        days = summaries(420, RATED_H, pulsation_rise_pp=drying(RATED_H / 2, shape=2.5))
        store(desk.db, f"worn-{number}", ROAD, days, batch="bad")
    luminaire_id = young(desk, "young", "bad")
    assert life_h(ask, "young") == pytest.approx(RATED_H / 2, rel=0.1)
    (prior,) = pools.priors(desk.db, luminaire_id).values()
    assert 5 * prior.shape == pytest.approx(2.5, rel=0.2)


def test_a_false_alarm_teaches_nothing(desk, ask, enter):
    ids = elders(desk)
    young(desk, "young", "bad")
    assert life_h(ask, "young") < 0.6 * RATED_H
    for number, luminaire_id in enumerate(ids):
        entry = enter(f"bad-{number}", "no_fault_found")
        fail(desk.db, luminaire_id, summaries(1)[0], closed_by=entry["id"], false_alarm=True)
    assert life_h(ask, "young") >= RATED_H


def test_simulated_nodes_teach_real_ones_nothing(desk, ask):
    elders(desk)
    young(desk, "simulated", "bad")
    desk.db.execute("UPDATE luminaire SET simulated = 1")
    young(desk, "real", "bad")
    assert life_h(ask, "simulated") < 0.6 * RATED_H
    assert life_h(ask, "real") == pytest.approx(RATED_H, rel=0.02)


def test_a_spare_driver_is_not_of_the_batch(desk, ask, enter):
    elders(desk)
    young(desk, "young", "bad", installed=str(TODAY - timedelta(10)))
    assert life_h(ask, "young") < 0.6 * RATED_H
    enter("young", "replace_driver", TODAY - timedelta(2))
    assert life_h(ask, "young") == pytest.approx(RATED_H, rel=0.03)


def test_a_luminaire_does_not_learn_from_itself(desk):
    days = summaries(420, RATED_H, pulsation_rise_pp=drying(RATED_H / 2))
    alone = store(desk.db, "alone", ROAD, days, batch="one")
    forecasts.catch_up(desk.db)
    assert not pools.priors(desk.db, alone)


def test_a_prior_that_has_hardly_moved_asks_for_no_forecasts(desk):
    elders(desk, count=12)
    days = summaries(14, RATED_H)
    ids = [store(desk.db, f"young-{n}", ROAD, days[:10], batch="bad") for n in range(3)]
    forecasts.catch_up(desk.db)
    add_days(desk.db, ids[0], days[10:])
    assert forecasts.step(desk.db) and pooling.step(desk.db)
    assert FORECASTS.size(desk.db) == 0


def test_the_job_notices_elders_that_have_gone(desk, ask):
    elders(desk)
    young(desk, "young", "bad")
    assert life_h(ask, "young") < 0.6 * RATED_H
    for number in range(6):
        desk.http.delete(f"/api/v1/luminaires/depot/bad-{number}").raise_for_status()
    pooling.PoolingJob(desk.db).run(1e9)
    assert life_h(ask, "young") == pytest.approx(RATED_H, rel=0.02)


def test_young_lamps_of_a_simulated_bad_batch_are_forecast_well(desk):
    found = fleet_trials.batches(desk.db, 2000, capacitor_speed=2)
    bad = Score.of(found["bad"])
    assert bad.error < 0.15 and bad.coverage >= 0.85
    assert np.median(found["sound"], axis=0)[1] > 0.85


def retrofit(desk, count, **readings):
    """It had burnt 15,000 of its 24,000 h when its node came."""
    days = summaries(count, 24_000, **readings)
    installed = date_of(days[0].day - 15_000 / DAY_H)
    store(desk.db, "old", ROAD, days, installed=str(installed))
    desk.db.execute("UPDATE latest SET time = ?", (days[-1].day * DAY_S,))


@pytest.mark.parametrize("count", [3, 30, 80])
def test_the_years_before_the_node_count(desk, ask, count):
    def rise_pp(day):
        return 20 * ((15_000 + day.lit_s / 3600) ** 6 - 15_000**6) / 24_000**6

    retrofit(desk, count, pulsation_rise_pp=rise_pp, flux_pct=100)
    it, true_h = ask("luminaires/depot/old"), 9000 - count * DAY_H
    left = it["forecast"]["system"]
    assert 6000 < left["p50_h"] < 16_000 and left["p05_h"] < true_h < left["p95_h"]
    assert ask("luminaires/depot/old/forecast")["wear"]["rated_used_pct"] == pytest.approx(
        100 - true_h / 240, abs=1
    )
    page = desk.http.get("/luminaires/depot/old").text
    assert "Capacitor life used (estimated)" in page and "an estimated 15,000" in page
    assert "est." in desk.http.get("/").text


def test_a_driver_fitted_before_the_node_counts_from_then(desk, ask, enter):
    retrofit(desk, 30)
    enter("old", "replace_driver", TODAY - timedelta(530))
    before_h = ask("luminaires/depot/old/forecast")["wear"]["before_node_h"]
    assert before_h == pytest.approx({"driver": 500 * DAY_H, "module": 15_000}, rel=0.01)


def test_the_track_record_compares_what_was_forecast_with_what_happened(desk, ask, enter):
    """Each is forecast 400 days before TODAY, when two have 100 days left."""
    lives = {"worn": 700, "false-alarm": 700, "sound": 5000}
    days = {n: summaries(1000, 9000, pulsation_rise_pp=drying(12 * d)) for n, d in lives.items()}
    ids = {node: store(desk.db, node, ROAD, each[:600]) for node, each in days.items()}
    record = ask("reliability/track-record")
    assert record["left_out"] == 3  # they have all been silent since

    add_days(desk.db, ids["sound"], days["sound"][600:])
    for node in ("worn", "false-alarm"):
        add_days(desk.db, ids[node], days[node][600:700])
        fail(desk.db, ids[node], days[node][699])
    record = ask("reliability/track-record")
    counts = [(band["forecasts"], band["wore_out"]) for band in record["by_chance"]]
    assert (counts, record["waiting"]) == ([(1, 0), (0, 0), (2, 2)], 1)
    assert record["ranges"] == {"earlier": 0, "within": 2, "later": 0}
    assert "2 ranges" in desk.http.get("/reliability").text

    closed = {"closed_by": enter("false-alarm", "no_fault_found")["id"], "false_alarm": True}
    fail(desk.db, ids["false-alarm"], days["false-alarm"][699], **closed)
    assert ask("reliability/track-record")["by_chance"][2]["wore_out"] == 1
