"""Stricter criteria for the warranty alone (STO 5.4.2.5), and other keys that nodes do not know."""

import pytest

from lumenwatch.profile import Profile
from lumenwatch_edge.commands.profile_check import problem_in
from tests.support.gateways import POLE, Desk, info
from tests.support.logs import DAY_S, HOUR_S, START, replay_command
from tests.support.profiles import street_profile
from tests.support.tables import result

STRICT = street_profile() | {"warranty_limits": {"pulsation_rise_pp": 5}}


def nights(pulsation_pct, days=40):
    return [
        {
            "time": START + day * DAY_S + hour * HOUR_S,
            "level_pct": 100,
            "pulsation_pct": pulsation_pct(day),
        }
        for day in range(days)
        for hour in range(8)
    ]


def up_8_on_day_20(day):
    return 5 if day < 20 else 13


def desk_with(folder, rows, warranty_until):
    desk = Desk(folder)
    desk.take("info", info(profile=STRICT), now=START)
    end_warranty(desk, warranty_until)
    counters = {"cap_used_ppb": 0, "reduced_s": 0, "lumen_pct": 100, "ledger": "9f3c1a7e"}
    reports = [
        row
        | counters
        | {"seq": n, "boot": 1 + (n - 1) // 8, "uptime_s": HOUR_S * (1 + (n - 1) % 8)}
        | {"powered_s": n * HOUR_S, "lit_s": n * HOUR_S, "cap_used_ppb": n * 10_000}
        for n, row in enumerate(rows, 1)
    ]
    desk.take("report", *reports)
    return desk


def end_warranty(desk, day):
    assert desk.http.patch(f"/api/v1/{POLE}", json={"warranty_until": day}).status_code == 200
    desk.judge()


def test_they_hold_until_the_warranty_ends_and_follow_a_corrected_date(tmp_path):
    desk = desk_with(tmp_path, nights(up_8_on_day_20), "2026-01-15")
    assert desk.get(POLE)["limit_states"] == []
    end_warranty(desk, "2026-02-01")
    assert [(x["criterion"], x["limit"]) for x in desk.get(POLE)["limit_states"]] == [
        ("pulsation", 10)
    ]
    end_warranty(desk, "2026-01-15")
    assert desk.get(POLE)["limit_states"] == []


def test_a_forecast_heeds_them_only_if_they_will_be_reached_in_time(tmp_path):
    desk = desk_with(tmp_path, nights(lambda day: 5 + 3 * (day / 40) ** 2), "2026-02-11")
    standard_h = desk.get(POLE)["forecast"]["pulsation"]["p50_h"]
    end_warranty(desk, "2027-01-01")
    assert desk.get(POLE)["forecast"]["pulsation"]["p50_h"] < standard_h / 2


@pytest.mark.parametrize(("years", "failures"), [(1, 1), (0.04, 0)])
def test_a_log_begins_the_warranty(tmp_path, years, failures):
    profile = STRICT | {"service": {"warranty_years": years}}
    found = result(*replay_command(tmp_path, nights(up_8_on_day_20), profile))
    assert len(found["limit_states"]) == failures


def test_a_laxer_warranty_limit_loosens_nothing():
    laxer = STRICT | {"limits": {"pulsation_rise_pp": 3, "flux_min_pct": 80}}
    laxer["warranty_limits"] = {"pulsation_rise_pp": 5, "flux_min_pct": 75}
    limits = Profile.model_validate(laxer).in_warranty().limits
    assert (limits.pulsation_rise_pp, limits.flux_min_pct) == (3, 80)


@pytest.mark.parametrize("route", ["type", "command"])
def test_a_released_node_takes_the_profile_and_the_gateway_keeps_the_rest(tmp_path, route):
    desk = Desk(tmp_path)
    desk.take("info", info(), now=START)
    new = STRICT | {"limits": {"overstress": True}}
    new["led"] = new["led"] | {"name": "XP-1", "nominal_cct_k": 4000, "macadam_steps": 4}
    if route == "type":
        answer = desk.http.patch("/api/v1/type?name=street-60w", json={"values": new})
    else:
        answer = desk.post(f"{POLE}/commands", profile=new)
    assert answer.is_success
    (command,) = desk.run_due_work(1)
    assert problem_in(command["profile"]) is None
    desk.take("info", info(profile=command["profile"]))
    (text,) = desk.db.execute(
        "SELECT json FROM luminaire JOIN profile ON profile.id = profile_id"
    ).fetchone()
    assert Profile.model_validate_json(text) == Profile.model_validate(new)
