"""What is not judged is said to be so."""

import re

from tests.support.charts import page_text
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp

CRITERIA = ("pulsation", "power_factor", "tc_overshoot", "flux", "colour", "lamp_out", "cycling")


def statuses(desk):
    return {criterion: check["status"] for criterion, check in desk.get(POLE)["checks"].items()}


def test_nothing_is_judged_of_a_luminaire_that_was_never_heard(desk):
    desk.http.patch(f"/api/v1/{POLE}", json={}).raise_for_status()
    assert statuses(desk) == dict.fromkeys(CRITERIA, "not_judged")
    for page in (POLE, f"{POLE}/dossier"):
        text = page_text(desk, page)
        assert text.count(": not judged") == 7 and "within limit" not in text.lower()


def test_a_new_luminaire_is_learning_and_no_page_calls_it_good_or_sensorless(desk):
    desk.take("info", info())
    desk.take("report", *Lamp().run(1.5))
    desk.run_due_work()
    assert statuses(desk)["flux"] == statuses(desk)["pulsation"] == "learning"
    assert "<h2>Light output</h2><b>Learning</b>" in page_text(desk)
    for page in ("", POLE, f"{POLE}/dossier", f"api/v1/{POLE}/forecast", "plan"):
        assert not re.search(
            r"no sensor (measures|is)|not measured|\bGood\b|every limit",
            page_text(desk, page),
        )


def test_a_missing_sensor_is_not_judged_beside_those_that_are(desk):
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    for pulsation_pct in [5] * 5 + [31] * 4:
        desk.take("report", *lamp.night(u_prime=None, v_prime=None, pulsation_pct=pulsation_pct))
    others = {"colour": "not_judged", "pulsation": "limit_state"}
    assert statuses(desk) == dict.fromkeys(CRITERIA, "within_limit") | others
    assert "6 of 7 criteria judged" in page_text(desk)


def test_a_luminaire_is_shown_as_of_its_newest_report_though_the_worker_lags(desk):
    lamp = Lamp(step_s=900)
    desk.receive("info", info())
    desk.receive("report", *lamp.night(), *lamp.night(pulsation_pct=31))
    assert desk.get("luminaires")["items"][0]["criteria"] == []
    assert (statuses(desk)["pulsation"], desk.get(POLE)["operating_h"]) == ("limit_state", 24)
