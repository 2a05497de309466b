import math
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from lumenwatch.sim.profiles import STREET, TUNNEL
from tests.support.days import TODAY, drying, fading, store, summaries
from tests.support.gateways import info
from tests.support.reports import Lamp

GBT_FAILURES_H = (3986, 5982, 9510)


def fleet(ask, **parameters):
    (group,) = ask("reliability", by="fleet", **parameters)["items"]
    return group


def describe(desk, node, **inventory):
    desk.http.patch(f"/api/v1/luminaires/depot/{node}", json=inventory).raise_for_status()


def assert_is_the_gbt_example(group):
    """GB/T 36362-2018, Annex B; its χ² is printed cut short, as 2.56."""
    mttf = group["mttf"]
    assert (group["luminaires"], mttf["failures"], mttf["total_time_h"]) == (10, 3, 89_478)
    figures = [mttf[key] for key in ("mttf_h", "lower_60_h", "lower_90_h")]
    assert figures == pytest.approx([29_826, 21_431, 13_393], abs=1)
    assert [mttf["chi2"], *mttf["chi2_range"]] == pytest.approx([2.569, 1.635, 12.592], abs=1e-3)
    assert (mttf["exponential"], group["weibull"], group["warnings"]) == (True, None, [])


def test_the_gbt_example_entered_by_hand(ask, enter):
    for number, hours in enumerate(GBT_FAILURES_H):
        enter(f"failed-{number}", "report_failure", operating_h=hours)
    for number in range(7):
        enter(f"lamp-{number}", "retire", operating_h=10_000)
    group = fleet(ask)
    assert_is_the_gbt_example(group)
    curve = dict(zip(group["survival"]["hours"], group["survival"]["observed_pct"], strict=True))
    assert [curve[hours] for hours in (3750, 4000, 6000, 10_000)] == [100, 90, 80, 70]


@pytest.mark.parametrize("stated", [False, True])
def test_the_gbt_example_counted_by_nodes(desk, ask, enter, stated):
    """Hours that an author states outrank the count of a node that has run on in the dark."""
    for number, hours in enumerate([*GBT_FAILURES_H, *[10_000] * 7]):
        lamp, node = Lamp(), f"lamp-{number}"
        lamp.powered_s = (10_000 if stated else hours) * 3600 - lamp.step_s
        desk.take("info", info(), node=node)
        desk.take("report", lamp.report(), node=node)
        desk.run_due_work()
        if hours < 10_000:
            enter(node, "report_failure", operating_h=hours if stated else None)
    assert_is_the_gbt_example(fleet(ask))
    assert_is_the_gbt_example(ask("reliability", by="profile")["items"][0])


def test_wear_out_rejects_the_exponential_and_gets_a_weibull(ask, enter):
    failures_h, survivors_h = [7000, 8200, 8900, 9300, 9600, 9900], [10_000] * 4
    for number, hours in enumerate(failures_h + survivors_h):
        enter(
            f"lamp-{number}", "retire" if hours == 10_000 else "report_failure", operating_h=hours
        )
    group = fleet(ask)
    censored = stats.CensoredData(failures_h, right=survivors_h)
    shape, _, scale_h = stats.weibull_min.fit(censored, 5, floc=0, scale=1e4)
    assert group["mttf"]["exponential"] is False
    fitted = group["weibull"]["shape"], group["weibull"]["scale_h"]
    assert fitted == pytest.approx((shape, scale_h), rel=1e-3)


def test_a_repair_starts_a_new_life_and_a_preventive_swap_is_no_failure(ask, enter):
    for days_ago, action, hours in (
        (900, "report_failure", 4000),
        (890, "replace_driver", 4100),
        (500, "replace_driver", 9100),
        (300, "replace_controller", 9500),
        (0, "clean", 11_100),
    ):
        enter("lamp", action, TODAY - timedelta(days_ago), operating_h=hours)
    group = fleet(ask)
    assert (group["lives"], group["mttf"]["failures"]) == (3, 1)
    assert group["mttf"]["total_time_h"] == 4000 + 5000 + 2000


def test_an_undone_failure_is_not_counted(desk, ask, enter):
    enter("lamp", "clean", operating_h=5000)
    entry = enter("lamp", "report_failure", operating_h=5000)
    assert fleet(ask)["mttf"]["failures"] == 1
    desk.post(f"luminaires/depot/lamp/service/{entry['id']}/undo")
    mttf = fleet(ask)["mttf"]
    assert (mttf["failures"], mttf["total_time_h"], mttf["mttf_h"]) == (0, 5000, 15_000)


def test_a_measured_limit_state_is_a_failure_unless_cleaning_cured_it(desk, ask, enter):
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    desk.take("report", *lamp.night(), *lamp.night(lux=600))
    assert fleet(ask)["mttf"]["failures"] == 1
    enter("pole-17", "clean")
    assert fleet(ask)["mttf"]["failures"] == 0


def test_years_in_which_no_failure_could_be_recorded_add_no_hours(desk, ask, enter):
    describe(desk, "undated")
    describe(desk, "dated", installed="2021-06-01")
    store(desk.db, "refitted", STREET, summaries(400), installed="2021-06-01")
    group = fleet(ask)
    assert (group["without_hours"], group["with_estimated_hours"]) == (1, 2)
    assert group["mttf"]["total_time_h"] == 400 * 12
    assert group["unwatched_h"] == pytest.approx(4 * 4100 + (4 * 365.25 - 400) * 12, abs=15)

    enter("dated", "clean", operating_h=9000)
    assert fleet(ask)["mttf"]["total_time_h"] == 400 * 12 + 9000


def test_a_site_is_watched_from_its_first_reported_failure(desk, ask, enter):
    for node in ("failed", "sound"):
        describe(desk, node, installed="2021-06-01")
    assert fleet(ask)["mttf"] is None
    enter("failed", "report_failure", TODAY - timedelta(365))
    assert fleet(ask)["mttf"]["total_time_h"] == pytest.approx(3 * 4100 + 4100, abs=15)


def test_the_curve_and_the_coming_year_tell_one_story(desk, ask):
    """All are of one age, so the curve must fall by the expected failures in a year's hours."""
    for number, life_h in enumerate(range(11_000, 23_000, 1000)):
        days = summaries(800, 15_000, pulsation_rise_pp=drying(life_h))
        store(desk.db, f"lamp-{number}", STREET, days)
    group = fleet(ask)
    curve, expected = group["survival"], group["next_year"]["expected_failures"]
    left_pct = np.interp((800 + 365) * 12, curve["hours"], np.array(curve["forecast_pct"], float))
    assert expected == pytest.approx(12 * (1 - left_pct / 100), abs=0.2)
    assert expected == pytest.approx(4, abs=1)  # those of up to 14,000 h
    assert group["b50_h"] == pytest.approx(16_500, rel=0.1)


def test_spares_allow_for_a_data_sheet_that_is_wrong_for_all(desk, ask):
    for number in range(40):
        store(desk.db, f"lamp-{number}", STREET, summaries(3, 8000))
    year = fleet(ask)["next_year"]
    assert year["spares"]["drivers"] > 1.3 * stats.poisson.ppf(0.95, year["expected_failures"])


def test_groups_by_profile_site_and_batch(desk, ask):
    store(desk.db, "a", STREET, summaries(10), batch="B1")
    store(desk.db, "b", STREET, summaries(20), site="quay")
    store(desk.db, "c", TUNNEL, summaries(40), site="quay", batch="B1")

    def hours(**parameters):
        groups = ask("reliability", **parameters)["items"]
        return {group["name"]: group["mttf"]["total_time_h"] for group in groups}

    assert hours(by="profile") == {STREET.name: 360, TUNNEL.name: 480}
    assert hours(by="site") == {"depot": 120, "quay": 720}
    assert hours(by="batch") == {"B1": 600, None: 240}
    assert hours(by="batch", site="quay", profile=STREET.name) == {None: 240}
    assert hours(by="site", offset=1) == {"quay": 720}


def test_the_data_sheets_curve_has_half_left_at_the_rated_life(desk, ask):
    store(desk.db, "a", STREET, summaries(10))
    curve = fleet(ask)["survival"]
    at = next(n for n, hours in enumerate(curve["hours"]) if hours > 50_000)
    assert curve["data_sheet_pct"][at - 1] > 50 > curve["data_sheet_pct"][at]
    assert curve["observed_pct"][at] is None


def test_next_year_counts_wear_outs_their_spares_and_those_under_warranty(desk, ask):
    worn = summaries(900, 12_000, pulsation_rise_pp=drying(12_000))
    for number, until in enumerate(["2030-01-01", "2030-01-01", "2024-01-01"]):
        store(desk.db, f"worn-{number}", STREET, worn, warranty_until=until)
    store(desk.db, "sound", STREET, summaries(900, pulsation_rise_pp=0, flux_pct=fading(9e4)))
    year = fleet(ask)["next_year"]
    assert (year["expected_failures"], year["expected_claims"]) == pytest.approx((3, 2), abs=0.02)
    assert year["warranty_cost"] == pytest.approx(2 * 180, abs=4)
    assert year["spares"]["drivers"] in (3, 4) and year["spares"]["luminaires"] == 0


def test_without_nodes_next_year_follows_the_recorded_rate(ask, enter):
    for number, hours in enumerate([*GBT_FAILURES_H, *[10_000] * 7]):
        enter(f"lamp-{number}", "clean" if hours == 10_000 else "report_failure", operating_h=hours)
    year, expected = fleet(ask)["next_year"], 7 * (1 - math.exp(-4100 / 29_826))
    assert year["expected_failures"] == pytest.approx(expected, abs=0.01)
    assert year["spares"]["drivers"] == stats.poisson.ppf(0.95, expected)


def test_only_the_luminaire_hotter_than_its_like_neighbours_is_pointed_out(desk, ask):
    def add(node, tc_c, profile=STREET, zone="north", **more):
        days = summaries(30, 20_000, tc_c=tc_c, ta_c=15, **more)
        store(desk.db, node, profile, days, zone=zone)

    for number in range(7):
        add(f"cool-{number}", 53 + number % 3)
        add(f"sheltered-{number}", 66 + number % 3, zone="arcade")
        add(f"dimmed-{number}", 38, level_pct=50)
    add("other-type", 70, TUNNEL)
    add("hot", 68)
    (hot,) = ask("reliability/hot-luminaires")["items"]
    assert (hot["node"], hot["excess_k"], hot["neighbours"]) == ("hot", 14, 7)
    assert hot["dimming"]["added_years"] > 1


def test_only_the_batch_that_ages_faster_is_pointed_out(desk, ask):
    for batch, life_h in (("A", 16_000), ("B", 16_000), ("C", 10_000)):
        for number in range(8):
            own_h = life_h * (0.93 + 0.02 * number)
            days = summaries(round(0.8 * own_h / 12), 16_000, pulsation_rise_pp=drying(own_h, 5))
            store(desk.db, f"{batch}{number}", STREET, days, batch=batch)
    (fast,) = ask("reliability/fast-batches")["items"]
    assert (fast["batch"], fast["part"], fast["luminaires"]) == ("C", "driver", 8)
    assert fast["times_as_fast"] == pytest.approx(1.6, rel=0.1)
