from datetime import timedelta
from unittest import mock

import pytest

from lumenwatch.forecast import Forecaster, WearHistory
from lumenwatch.jobs import forecasts
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import daily_summaries
from lumenwatch.store.forecasts import load as stored
from lumenwatch.store.queues import FORECASTS
from tests.support.days import TODAY, add_days, fading, store, summaries
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp


def from_scratch(days):
    return Forecaster(STREET).forecast(WearHistory.of(days))


def test_each_run_reads_only_the_newest_days_and_gives_the_same_forecast(desk):
    days = summaries(620, flux_pct=fading(20_000))
    luminaire_id = store(desk.db, "a", STREET, days[:600])
    forecasts.catch_up(desk.db)
    with mock.patch.object(daily_summaries, "load", wraps=daily_summaries.load) as read:
        for day in days[600:]:
            add_days(desk.db, luminaire_id, [day])
            forecasts.catch_up(desk.db)
            assert day.day - read.call_args.args[2] < 8
    assert stored(desk.db, luminaire_id) == from_scratch(days)
    assert not forecasts.step(desk.db)


def test_days_that_are_judged_again_are_read_again(desk):
    luminaire_id = store(desk.db, "a", STREET, summaries(600, flux_pct=fading(20_000)))
    forecasts.catch_up(desk.db)
    corrected = summaries(601, end=TODAY + timedelta(1), flux_pct=fading(30_000))
    daily_summaries.forget_digest(desk.db, luminaire_id, corrected[0].day)
    add_days(desk.db, luminaire_id, corrected)
    forecasts.catch_up(desk.db)
    assert stored(desk.db, luminaire_id) == from_scratch(corrected)


def test_a_driver_swap_and_its_undoing_both_reach_the_forecast(desk, ask, enter):
    lamp = Lamp(step_s=3600)
    lamp.powered_s = 500_000_000  # half of the capacitor's life
    desk.take("info", info())
    desk.take("report", *(report for _ in range(10) for report in lamp.night()))
    desk.run_due_work()

    def capacitor_h():
        live = ask(POLE)["forecast"]
        assert live == stored(desk.db, 1).summary() == ask(f"{POLE}/forecast")["forecast"]
        return live["capacitor"]["p50_h"]

    before_h = capacitor_h()
    entry = enter("pole-17", "replace_driver")
    assert (before_h, capacitor_h()) == pytest.approx((5e8 / 3600, 1e9 / 3600), rel=0.02)
    desk.post(f"{POLE}/service/{entry['id']}/undo")
    assert capacitor_h() == before_h


def test_a_service_entry_goes_before_the_routine_work(desk, enter):
    for node in "abc":
        last = store(desk.db, node, STREET, summaries(3))
    enter("c", "report_failure")
    assert FORECASTS.first(desk.db, 3)[0].luminaire_id == last


def test_a_change_during_a_turn_gets_another_turn_at_the_back(desk):
    days = summaries(3)
    first, second = (store(desk.db, node, STREET, days[:2]) for node in "ab")
    (item,) = FORECASTS.first(desk.db, 1)
    add_days(desk.db, first, days[2:])
    assert not FORECASTS.finish(desk.db, item)
    assert [each.luminaire_id for each in FORECASTS.first(desk.db, 9)] == [second, first]


def test_one_luminaire_that_cannot_be_assessed_does_not_stop_the_rest(desk, caplog):
    store(desk.db, "damaged", STREET, summaries(3), installed="not a date")
    sound = store(desk.db, "sound", STREET, summaries(3))
    forecasts.catch_up(desk.db)
    assert stored(desk.db, sound).as_of == TODAY
    assert "luminaire 1 has no forecast" in caplog.text
