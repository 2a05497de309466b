"""A chart shows what was judged. The profile declares Tc 60 °C at 25 °C, and a PF of 0.95."""

import pytest

from lumenwatch.sim.profiles import STREET
from lumenwatch.store import daily_summaries
from tests.support.charts import page_text, plots, rules, values
from tests.support.days import store, summaries
from tests.support.gateways import POLE, info
from tests.support.profiles import street_profile
from tests.support.reports import DIMMED, Lamp


def run(desk, *spells, **driver):
    """Five nights with each set of readings."""
    lamp, profile = Lamp(step_s=900), street_profile()
    profile["driver"] |= driver
    desk.take("info", info(profile=profile))
    for readings in spells:
        desk.take("report", *(report for _ in range(5) for report in lamp.night(**readings)))
    desk.run_due_work()
    return lamp


@pytest.mark.parametrize(
    ("title", "driver", "before", "after", "value", "limit"),
    [
        ("Pulsation", {}, {}, {"pulsation_pct": 31}, 31, 25),
        ("Power factor", {}, {}, {"pf": 0.8}, 0.8, 0.855),
        ("Power factor", {}, DIMMED, DIMMED | {"pf": 0.7}, 0.7, 0.738),
        ("Driver temperature at 25 °C", {}, {}, {"tc_c": 65}, 75, 63),
        ("Driver temperature", {}, {}, {"tc_c": 90, "ta_c": 55}, 90, 85),
        ("Light output", {}, {}, {"lux": 600}, 60, 70),
        ("Light per watt", {"constant_light_output": True}, {}, {"lux": 600}, 60, 70),
        ("Colour shift", {}, {}, {"u_prime": 0.26}, 0.01, 0.007),
    ],
)
def test_a_limit_state_and_its_chart_agree(desk, title, driver, before, after, value, limit):
    run(desk, before, after, **driver)
    (state,) = desk.get(POLE)["limit_states"]
    assert (state["value"], state["limit"]) == pytest.approx((value, limit))
    for page in (POLE, f"{POLE}/dossier"):
        plot = plots(desk, page)[title]
        assert rules(plot)["limit"] == pytest.approx(limit)
        assert [values(plot)[-1], *values(plot, "judged")] == pytest.approx([value, value])


def test_a_failure_at_a_lower_level_than_the_line_says_so(desk):
    lamp = run(desk)
    for pf in [0.82] * 5 + [0.7] * 5:
        desk.take("report", *lamp.run(5), *lamp.run(7, **DIMMED | {"pf": pf}))
        lamp.switch_off(12)
    assert values(plots(desk)["Power factor"], "judged") == [0.7]
    assert "its limit are for a level of 50" in page_text(desk)


def test_dimmed_days_are_not_drawn_against_the_limit_of_full_output(desk):
    run(desk, {}, DIMMED | {"pulsation_pct": 28}, {"pulsation_pct": 31})
    title, plot = next(iter(plots(desk).items()))
    assert (title, set(values(plot))) == ("Pulsation", {5, 31})


def test_a_claims_chart_ends_with_its_part(desk):
    lamp = run(desk, {}, {"pulsation_pct": 31})
    desk.post(f"{POLE}/service", action="replace_driver", time=lamp.time - 3600)
    lamp.switch_off(24)
    desk.take("report", *lamp.night(pulsation_pct=2), *lamp.night(pulsation_pct=2))
    assert min(values(plots(desk, f"{POLE}/dossier")["Pulsation"])) == 5


def test_tc_is_referred_to_25_c_for_old_days_but_not_for_unjudged_ones(desk):
    days = summaries(4, tc_c=60.5, ta_c=4.5)
    days[2].tc_at_25c_c = 80
    store(desk.db, "pole-17", STREET, days)  # declares 72 °C, and is marked 90 °C
    drawn = plots(desk)
    referred, measured = drawn["Driver temperature at 25 °C"], drawn["Driver temperature"]
    assert (values(referred), rules(referred)) == ([81, 81, 80], {"reference": 72, "limit": 75})
    assert (values(measured), rules(measured)) == ([60.5] * 4, {"limit": 90})


def test_the_supply_is_charted_where_it_is_measured(desk):
    luminaire_id = store(desk.db, "pole-17", STREET, summaries(3))
    assert "Supply voltage" not in plots(desk)
    days = summaries(3, mains_v=231.0, nominal_mains_v=230.0)
    days[1].bad_supply_s, days[1].bad_supply_v = 5400, 268.0
    daily_summaries.save(desk.db, luminaire_id, days)
    plot = plots(desk)["Supply voltage"]
    assert (values(plot), values(plot, "judged")) == ([231] * 3, [268])
    assert rules(plot) == {"reference": 230}
    assert "out of tolerance for 1.5" in page_text(desk)
