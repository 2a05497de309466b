"""The past is judged by the profile that held then."""

import pytest

from lumenwatch.store import open_store, service, sites
from tests.support.gateways import POLE, Desk, info
from tests.support.profiles import street_profile
from tests.support.reports import START, Lamp

WARM = {"tc_c": 90, "ta_c": None}  # over 85 °C, and under 105 °C


def marked(tc_max_c, **changes):
    profile = street_profile()
    profile["driver"]["tc_max_c"] = tc_max_c
    return info(profile=profile, **changes)


def overshoots(desk):
    """The nights on which they were raised, once everything has been judged again."""
    service.record(desk.db, 1, "clean", START, author="crew", now=desk.now)
    desk.run_due_work(after_s=61)
    luminaire = desk.get(POLE)
    return [
        each["time"][:10] for each in luminaire["closed_limit_states"] + luminaire["limit_states"]
    ]


@pytest.fixture
def lamp():
    return Lamp(step_s=1800)


@pytest.mark.parametrize("reports_come_first", [False, True])
def test_an_old_drivers_overshoot_outlasts_the_new_drivers_profile(desk, lamp, reports_come_first):
    messages = [("info", marked(85)), ("report", *lamp.night(), *lamp.night(**WARM))]
    for each in reversed(messages) if reports_come_first else messages:
        desk.take(*each)
    service.record(desk.db, 1, "replace_driver", lamp.time - 60, author="crew", now=lamp.time)
    desk.take("info", marked(105))
    desk.take("report", *lamp.night(**WARM))
    desk.restart()
    assert overshoots(desk) == ["2025-01-02"]


def test_a_stricter_profile_finds_no_fault_in_the_past(desk, lamp):
    desk.take("info", marked(105))
    desk.take("report", *lamp.night(**WARM))
    desk.take("info", marked(85))
    assert overshoots(desk) == []
    desk.take("report", *lamp.night(**WARM))
    assert overshoots(desk) == ["2025-01-02"]


def test_reports_that_were_made_before_the_change_may_come_after_it(desk, lamp):
    desk.take("info", marked(85))
    desk.take("report", *lamp.night())
    late = lamp.night(**WARM)
    desk.take("info", marked(105, last_seq=lamp.seq))
    for report in late:
        desk.take("report", report)
    assert desk.get(POLE)["criteria"] == ["tc_overshoot"]
    assert overshoots(desk) == ["2025-01-02"]


@pytest.mark.parametrize("last_seq", [0, 1, 4_000_000_000])
def test_a_new_profile_holds_from_the_next_report_whatever_info_says(desk, lamp, last_seq):
    desk.take("info", marked(105))
    desk.take("report", *lamp.night(**WARM))
    desk.take("info", marked(85, last_seq=last_seq))
    desk.take("report", *lamp.night(**WARM))
    assert overshoots(desk) == ["2025-01-02"]


def test_a_new_controller_may_bring_a_new_profile(desk, lamp):
    desk.take("info", marked(105))
    desk.take("report", *lamp.night(**WARM))
    desk.take("info", marked(85, ledger="0b5e55ed"))
    desk.take("report", *Lamp("0b5e55ed", lamp.time, step_s=1800).night(**WARM))
    assert overshoots(desk) == ["2025-01-02"]


def test_the_history_moves_with_its_site(desk, lamp, tmp_path):
    desk.take("info", marked(85))
    desk.take("report", *lamp.night(**WARM))
    desk.take("info", marked(105))
    target = open_store(tmp_path / "new" / "data")
    target.execute("INSERT INTO profile (name, json) VALUES ('other', '{}')")
    target.close()
    sites.move("depot", desk.settings.data, tmp_path / "new" / "data")
    new = Desk(tmp_path / "new")
    new.now = desk.now
    assert overshoots(new) == ["2025-01-01"]
