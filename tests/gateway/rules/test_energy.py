"""The energy of a luminaire with a node of our own."""

import pytest

from tests.support.gateways import POLE, info
from tests.support.reports import DIMMED, Lamp

NIGHT_KWH = (60 * 6 + 31 * 6) / 1000


def nights(lamp, count):
    for _ in range(count):
        yield from lamp.run(6) + lamp.run(6, **DIMMED)
        lamp.switch_off(12)


def test_it_is_power_times_hours_and_each_day_has_the_total_so_far(desk):
    desk.take("info", info())
    desk.take("report", *nights(Lamp(), 4))
    assert desk.get(POLE)["energy_kwh"] == pytest.approx(4 * NIGHT_KWH)
    assert desk.get("luminaires")["items"][0]["energy_kwh"] == pytest.approx(4 * NIGHT_KWH)
    totals = sorted(day["energy_kwh"] for day in desk.get(f"{POLE}/days"))
    assert totals[2] - totals[1] == pytest.approx(NIGHT_KWH)


def test_reports_that_are_lost_for_good_lose_no_energy(desk):
    reports = Lamp().run(10)
    desk.take("report", *reports[:10], *reports[100:])
    for _ in range(3):
        desk.run_due_work(100)
    assert desk.get(POLE)["energy_kwh"] == pytest.approx(0.6)


def test_it_runs_on_across_nodes(desk):
    old = Lamp()
    desk.take("report", *old.run(10))
    desk.take("report", *Lamp("0a0a0a0a", old.time + 3600).run(5))
    assert desk.get(POLE)["energy_kwh"] == pytest.approx(0.9)


def test_without_a_meter_it_is_unknown_and_not_zero(desk):
    desk.take("info", info())
    desk.take("report", *Lamp().run(10, power_w=None))
    assert desk.get(POLE)["energy_kwh"] is None
