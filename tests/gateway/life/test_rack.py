"""An ageing rack from start to declaration: 20 simulated luminaires, 6,000 h in a room at 25 °C."""

import csv
import json
from statistics import fmean
from types import SimpleNamespace

import pytest
import tomli_w
from pytest import approx

from lumenwatch.profile import Limits
from lumenwatch.sim.climate import Climate
from lumenwatch.sim.duty import Duty
from lumenwatch.sim.history import History
from lumenwatch.sim.profiles import TUNNEL
from lumenwatch.sim.schedule import Schedule
from lumenwatch.sim.surroundings import Indoors
from lumenwatch.store import transaction
from tests.support.gateways import Desk, info
from tests.support.logs import HOUR_S, START
from tests.support.tables import printed, refused, result, run, saved

PROFILE = TUNNEL.model_copy(update={"limits": Limits(overstress=True)})
DARK_ROOM = {"daylight_share": 0, "soiling_pct": 0, "ambient_offset_k": 0, "ts_offset_k": 0}
END = START + 6000 * HOUR_S
DIES_AT_H = {3: 2000, 11: 4500}


def burn(desk, site, number, room_c=25, end=END, **variation):
    """The luminaire, after its reports have gone through the gateway."""
    duty = Duty(PROFILE, Schedule(100, 100), surroundings=[Indoors(room_c, leak=0)])
    climate, node = Climate.with_synthetic_weather(), f"unit-{number}"
    variation |= DARK_ROOM | {"flux_shape": 1, "capacitor_speed": 0.01, "colour_dose": 9}
    history = History.on_duty(duty, climate, START, f"{site} {number}", spread=1.1, **variation)
    hello = info(history.ledger_id, profile=PROFILE.for_node(), simulated=True)
    desk.receive("info", hello, now=START, site=site, node=node)
    dies_h = DIES_AT_H.get(number) if site == "rack" else None
    for until in [START + dies_h * HOUR_S, end] if dies_h else [end]:
        desk.pipeline.store_reports(site, node, history.until(until, 8 * HOUR_S), end)
        history.luminaire.faults.lamp_out = bool(dies_h)
    desk.now = end
    return history.luminaire


@pytest.fixture(scope="module")
def rack(tmp_path_factory):
    desk = Desk(folder := tmp_path_factory.mktemp("rack"))
    units = [burn(desk, "rack", n) for n in range(20)]
    units = [each for each in units if not each.faults.lamp_out]
    while not all("flux" in each.ends for each in units):  # the truth: let them burn on
        for each in units:
            each.run(each.time + 100 * HOUR_S, 100)
    tables = {name: folder / f"{name}.csv" for name in ("flux", "lives")}
    for name, path in tables.items():
        printed("export", name, "--data", desk.settings.data, "--site", "rack", "--out", path)
    true_l70_h = fmean(each.ends["flux"].lit_h for each in units)
    return SimpleNamespace(desk=desk, folder=folder, true_l70_h=true_l70_h, **tables)


def test_the_fitted_life_is_within_a_tenth_of_the_truth(rack):
    fit = result("life", "tm28", rack.flux)
    assert fit["l70_calculated_h"] == approx(rack.true_l70_h, rel=0.1)
    assert (fit["units"], fit["duration_h"]) == (18, 6000)


def test_the_lives_are_those_of_the_lamps_that_died_and_the_others(rack):
    found = result("life", "mttf", rack.lives)
    assert (found["units"], found["failures"]) == (20, 2)
    assert found["total_time_h"] == approx(18 * 6000 + sum(DIES_AT_H.values()), rel=0.005)
    assert result("life", "weibull", rack.lives)["scale_h"] > 6000


def test_the_declaration_takes_the_tables_as_they_are(rack):
    bare = PROFILE.plain() | {
        "led": {},
        "driver": PROFILE.plain()["driver"] | {"rated_life_h": 1e5},
    }
    profile = saved(rack.folder / "type.toml", tomli_w.dumps(bare))
    tables = "--flux", rack.flux, "--lives", rack.lives, "--report", rack.folder / "a.html"
    found = result("life", "declare", "--profile", profile, *tables)
    assert found["l70_calculated_h"] == approx(rack.true_l70_h, rel=0.1)
    assert (found["rated_life_h"], found["mttf"]["failures"]) == (found["l70_reported_h"], 2)
    assert "Ts 75 °C (simulated)" in (rack.folder / "a.html").read_text()


def test_a_download_is_the_same_table_even_when_the_reports_are_gone(rack):
    with transaction(rack.desk.db):
        rack.desk.db.execute("DELETE FROM report WHERE time < ?", (END - 100 * HOUR_S,))
    for name in ("flux", "lives"):
        answer = rack.desk.http.get(f"/api/v1/sites/rack/{name}.csv")
        assert answer.content == getattr(rack, name).read_bytes()
    assert rack.desk.http.get("/api/v1/sites/rack/flux.csv?zone=none").text.count("\n") == 1


def test_ovens_above_the_marked_tc_give_regimes_for_a_stress_model(tmp_path):
    desk, end = Desk(tmp_path), START + 2000 * HOUR_S
    for number, room_c in enumerate([25, 25, 45, 45, 65, 65]):
        hottest = burn(desk, "ovens", number, room_c, end, led_ea_ev=0.4, led_speed=3)
    export = "export", "flux", "--data", desk.settings.data, "--site", "ovens"
    printed(*export, "--out", path := tmp_path / "flux.csv")
    assert hottest.hottest_tc_c > PROFILE.driver.tc_max_c + 10
    seen = desk.get("luminaires/ovens/unit-5")
    assert seen["limit_states"] == [] and "overstress" in seen["checks"]["tc_overshoot"]["detail"]
    assert result("life", "stress", path)["ea_ev"] == approx(0.4, rel=0.1)

    rows = list(csv.DictReader(path.open(encoding="utf-8-sig")))
    assert "choose with --regime" in refused("life", "tm28", path)
    assert result("life", "tm28", path, "--regime", rows[-1]["regime"])["units"] == 2
    assert len(json.loads(run(*export, "--json")[1])["rows"]) == len(rows)


def test_a_site_with_nothing_to_export_is_told_why(tmp_path):
    Desk(tmp_path).take("info", info(), now=START)
    export = "--data", tmp_path / "data", "--site"
    assert "takes a light sensor" in refused("export", "flux", *export, "depot")
    assert "no luminaire has any operating hours" in refused("export", "lives", *export, "depot")
    assert "site rack: there is no such luminaire" in refused("export", "flux", *export, "rack")
