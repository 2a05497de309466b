from datetime import date

from lumenwatch.sim.profiles import STREET
from tests.support.days import store, summaries
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp


def test_a_claim_keeps_the_failed_parts_evidence_after_it_is_replaced(desk, ask, enter):
    lamp = Lamp(step_s=900)
    desk.take("info", info())
    desk.http.patch(f"/api/v1/{POLE}", json={"warranty_until": "2025-02-01"})
    stressed = {"over_tc_s": 1800, "estimated_s": 3600, "out_of_range_s": 7200}
    desk.take("report", *lamp.night(), *lamp.night(pulsation_pct=26, **stressed))
    enter("pole-17", "replace_driver", date(2025, 1, 3))
    desk.take("report", *lamp.night(pulsation_pct=7, **stressed))
    desk.run_due_work()

    dossier = ask(f"{POLE}/dossier")
    (claim,) = dossier["claims"]
    state, used = claim["limit_state"], claim["exposure"]
    assert (state["criterion"], state["initial"], state["value"]) == ("pulsation", 5, 26)
    assert "5.4.2" in state["clause"] and claim["warranty"] == "covered"
    # The first night, and the second's 23 reports before midnight.
    assert (used["fitted"], used["powered_h"]) == (None, 17.8)
    assert (used["tc_within_h"], used["tc_above_max_h"], used["estimated_h"]) == (16.2, 0.5, 1)
    assert (used["led_within_h"], used["led_out_of_range_h"]) == (15.8, 2)

    driver, module = dossier["driver"], dossier["module"]
    assert (driver["fitted"], driver["lit_h"], driver["tc_above_max_h"]) == ("2025-01-03", 12, 0)
    assert (module["fitted"], module["lit_h"]) == (None, 36)
    assert dossier["luminaire"]["initial_values"]["100"]["pulsation_pct"] == 7
    assert dossier["profile"]["driver"]["tc_max_c"] == 85
    assert [entry["action"] for entry in dossier["service"]] == ["replace_driver"]


def test_the_warranty_is_the_inventorys_or_else_the_profiles_years(desk, ask):
    days = summaries(3)
    store(desk.db, "stated", STREET, days, installed="2020-02-29", warranty_until="2022-01-01")
    store(desk.db, "five-years", STREET, days, installed="2020-02-29")
    store(desk.db, "undated", STREET, days)
    dossiers = [ask(f"luminaires/depot/{n}/dossier") for n in ("stated", "five-years", "undated")]
    assert [each["warranty_until"] for each in dossiers] == ["2022-01-01", "2025-03-01", None]
