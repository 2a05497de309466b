"""`replay --report`."""

import pytest

from tests.support.logs import replay_command, steady
from tests.support.profiles import street_profile
from tests.support.tables import printed


@pytest.mark.parametrize(("hours", "data"), [(100, "Readings"), (1000, "Forecast")])
def test_a_report_draws_each_criterion_that_the_log_has(tmp_path, hours, data):
    rows = steady(hours, tc_c=60, pulsation_pct=5)
    rows += steady(hours // 2, first=hours, tc_c=60, pulsation_pct=30 if hours < 500 else 6)
    command = replay_command(tmp_path, rows, street_profile() | {"name": "<b>yard"})
    assert "Wrote" in printed(*command, "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 2
    assert all(word in page for word in ("Limit", data, "Needs lux.", "&lt;b&gt;yard"))
    assert ("Limit state<" in page) == (hours < 500)
