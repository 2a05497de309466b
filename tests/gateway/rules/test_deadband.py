"""Frequent reports that say nothing new are not judged one by one, and no verdict is the worse."""

import pytest

from lumenwatch.rules import RuleState, evaluator
from tests.gateway.rules.test_criteria import THRESHOLDS, UNLIT
from tests.support.reports import Lamp, observe


def settled(step_s=60, **readings):
    lamp, rule_state = Lamp(step_s=step_s), RuleState()
    observe(rule_state, lamp.run(5, mains_v=230) + lamp.run(1, **readings), THRESHOLDS)
    return lamp, rule_state


@pytest.mark.parametrize(("step_s", "judged"), [(10, 12), (60, 12), (150, 12), (200, 18)])
def test_a_steady_lamp_is_judged_every_five_minutes(step_s, judged):
    lamp, rule_state = settled(step_s)
    times = set()
    for report in lamp.run(1):
        observe(rule_state, [report], THRESHOLDS)
        times.add(rule_state.evaluator.judged["flux"] == report["time"] and report["time"])
    assert len(times - {False}) == judged


def test_no_time_is_lost_and_every_report_counts_for_its_day():
    lamp, rule_state = Lamp(step_s=60), RuleState()
    observe(rule_state, lamp.run(5, mains_v=230), THRESHOLDS)
    observe(rule_state, [lamp.report(mains_v=230, tc_peak_c=70), lamp.report(pf=0.9)], THRESHOLDS)
    assert (rule_state.today().reports, rule_state.today().tc_peak_c) == (302, 70)
    assert rule_state.evaluator.settling.steady_s == 301 * 60


@pytest.mark.parametrize("reports_between", range(5))
@pytest.mark.parametrize(
    ("near", "past"),
    [
        ({}, {"pulsation_pct": 26.0}),
        ({}, UNLIT),
        ({"pulsation_pct": 24.9}, {"pulsation_pct": 25.0}),
        ({"pf": 0.86}, {"pf": 0.855}),
        ({"tc_c": 52.9}, {"tc_c": 53.1}),
        ({"tc_c": 84.9, "ta_c": None}, {"tc_c": 85.1, "ta_c": None}),
        ({"lux": 705.0}, {"lux": 699.0}),
        ({"v_prime": 0.5268}, {"v_prime": 0.5271}),
    ],
)
def test_a_limit_is_passed_at_the_very_report_however_small_the_step(near, past, reports_between):
    lamp, rule_state = settled(**near)
    observe(rule_state, [lamp.report(**near) for _ in range(reports_between)], THRESHOLDS)
    first = lamp.report(**past)
    observe(rule_state, [first], THRESHOLDS)
    assert [each.since for each in rule_state.evaluator.debounces.values()] == [first["time"]]


def test_dropouts_between_like_readings_are_counted(monkeypatch):
    found = []
    for _ in range(2):
        lamp, rule_state = settled()
        for _ in range(30):
            observe(rule_state, [*lamp.run(0.1), lamp.report(dropouts=1)], THRESHOLDS)
        found.append(rule_state.limit_states)
        monkeypatch.setattr(evaluator, "is_frequent", lambda *_: False)
    assert found[0] == found[1]
    assert [state.criterion for state in found[0]] == ["cycling"]
