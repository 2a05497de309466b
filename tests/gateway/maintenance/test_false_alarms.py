"""A false alarm leaves every figure as it is for a luminaire that never had one."""

from datetime import date

import pytest

from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import limit_states
from tests.support.days import store, summaries
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp


@pytest.fixture
def figures(desk, ask):
    def figures():
        (group,) = ask("reliability", by="fleet")["items"]
        metrics = desk.http.get("/metrics").text
        return {
            "failures": group["mttf"]["failures"],
            "planned": ask("plan")["total"],
            "claims": len(ask(f"{POLE}/dossier")["claims"]),
            "reached": ask(POLE)["forecast"]["system"]["basis"] == "reached",
            "metric": 'lumenwatch_limit_states{criterion="pulsation"} 1' in metrics,
        }

    return figures


def test_no_fault_found_takes_a_failure_out_of_every_figure_until_it_is_undone(desk, ask, figures):
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    for pulsation_pct in [5] * 6 + [31] * 4:
        desk.take("report", *lamp.night(pulsation_pct=pulsation_pct))
    failed = figures()
    assert set(failed.values()) == {1}

    entry = desk.post(f"{POLE}/service", action="no_fault_found", time=lamp.time - 3600).json()
    assert set(figures().values()) == {0}
    (state,) = ask(f"{POLE}/dossier")["luminaire"]["closed_limit_states"]
    assert (state["false_alarm"], state["closed_by"], state["value"]) == (True, entry["id"], 31)
    page = desk.http.get(f"/{POLE}/dossier").text
    assert "False alarms" in page and "pulsates by 31.0" in page and "on that day" not in page

    desk.post(f"{POLE}/service/{entry['id']}/undo")
    assert figures() == failed
    assert ask(POLE)["limit_states"][0]["false_alarm"] is False


@pytest.mark.parametrize(
    ("actions", "failures", "total_h"),
    [
        (["report_failure", "no_fault_found"], 0, 9000),
        (["report_failure", "report_failure", "clean", "no_fault_found"], 0, 9000),
        (["report_failure", "no_fault_found", "report_failure"], 1, 3000),
        (["report_failure", "repair", "no_fault_found"], 1, 1000 + 7000),
    ],
)
def test_a_reported_failure_that_was_none_ends_no_life(ask, enter, actions, failures, total_h):
    for number, action in enumerate(actions, 1):
        enter("pole-17", action, date(2024, number, 1), operating_h=1000 * number)
    enter("pole-17", "retire", operating_h=9000)
    (group,) = ask("reliability", by="fleet")["items"]
    assert (group["mttf"]["failures"], group["mttf"]["total_time_h"]) == (failures, total_h)


@pytest.mark.parametrize("relearn", [False, True])
def test_the_readings_of_a_false_alarm_are_no_trend(desk, ask, enter, relearn):
    """A branch has grown over the sensor in the last 100 days."""
    days = summaries(400, flux_pct=100.0)
    for number, day in enumerate(days[-100:]):
        day.flux_pct = 75.0 - number / 5
    luminaire_id = store(desk.db, "pole-17", STREET, days)
    assert ask("plan")["due"] == 1

    entry = enter("pole-17", "no_fault_found", relearn=relearn)
    since = days[-100].day * DAY_S
    state = LimitState("flux", since + DAY_S, since, 60, 70, 100, 100, entry["id"], True)
    limit_states.save(desk.db, luminaire_id, [state])
    assert ask("plan")["total"] == 0
    assert ask(POLE)["forecast"]["flux"]["basis"] == ("data_sheet" if relearn else "measured")
