"""`rate`, and the profiles that `tm21` and `stress` write."""

import math
from pathlib import Path

import pytest
from pytest import approx

from lumenwatch.files import load_profile, read_toml
from lumenwatch_edge.life.ageing import Ageing
from tests.support.tables import printed, refused, result, saved

STREET = Path("street-60w.toml")
DRIVER = (
    "[driver]\nrated_life_h=5000\nrated_temp_c=105\ntc_max_c=85\npower_w=60\npower_factor=0.95\n"
)


def rate(*options, profile=STREET):
    return result("life", "rate", "--profile", profile, *options)


def test_the_stos_worked_example():
    found = rate("--tc=75", "--ts=90")
    assert (found["driver_life_h"], found["l70_reported_h"]) == (96_000, 69_552)
    assert (found["alpha"], found["b"]) == approx((3.0959e-7, 0.98799), rel=2e-5)
    assert found["l70_calculated_h"] == approx(1_113_047, abs=1)
    assert (found["rated_life_h"], found["limiting_part"], found["valid"]) == (
        69_552,
        "module",
        True,
    )
    assert (found["service_years"], found["minimum_warranty_years"]) == (69_552 / 4100, None)


def test_a_short_life_needs_a_warranty_as_long():
    found = rate("--tc=85", "--hours-per-year=8000", "--year=2027")
    assert (found["limiting_part"], found["minimum_warranty_years"]) == ("driver", 6)
    assert found["warnings"] == ["the profile's warranty, 5 years, is too short"]


def test_the_makers_curve_and_the_profiles_own_lp():
    assert rate("--tc=80", profile="high-bay-150w.toml")["driver_life_h"] == approx(
        math.sqrt(55e3 * 28e3)
    )
    found = rate("--ts=85", profile="office-panel-36w.toml")
    assert found["lp_reported_h"] == approx(math.log(0.997 / 0.8) / 7.4e-6)


@pytest.mark.parametrize(
    ("option", "caution"),
    [
        ("--tc=90", "above the driver's maximum"),
        ("--tc=30", "below 40 °C"),
        ("--ts=110", "not a TM-21"),
    ],
)
def test_a_rating_outside_its_method_says_so(option, caution):
    assert caution in printed("life", "rate", "--profile", STREET, "--tc=75", option)


def test_from_an_lm80_table_to_a_rating():
    fit = result(
        "life", "tm21", "lm80.csv", "--ts=90", "--current-ma=650", "--profile-out=new.toml"
    )
    assert "driver is missing" in refused("life", "rate", "--profile=new.toml", "--tc=75")
    saved(Path("new.toml"), Path("new.toml").read_text() + DRIVER)
    found = rate("--tc=75", profile="new.toml")
    assert (found["ts_c"], found["current_ma"]) == (90, 650)
    assert found["l70_calculated_h"] == approx(fit["l70_calculated_h"], rel=1e-4)


def test_writing_keeps_the_rest_of_a_profile_and_its_comments():
    before = load_profile(STREET)
    saved(STREET, STREET.read_text(encoding="utf-8").encode("utf-16"))
    result("life", "tm21", "lm80.csv", "--profile-out", STREET)
    after = load_profile(STREET)
    assert (after.driver, after.service, after.led.current_ma) == (
        before.driver,
        before.service,
        1400,
    )
    assert [each.ts_c for each in after.led.lm80] == [55, 85, 105]
    assert "# Tc at full load and 25 °C ambient" in STREET.read_text(encoding="utf-8")


def test_sets_are_added_one_table_at_a_time():
    assert "--test-ts" in refused("life", "tm21", "lm84.csv", "--profile-out=new.toml")
    for ts_c in (55, 85, 55):
        stated = f"--test-ts={ts_c}", "--test-current-ma=350"
        result("life", "tm21", "lm84.csv", *stated, "--profile-out=new.toml", "--add")
    assert [each["ts_c"] for each in read_toml("new.toml")["led"]["lm80"]] == [85, 55]


@pytest.mark.parametrize("other", ["system.toml", "lm80.csv"])
def test_a_file_that_is_no_profile_is_left_alone(other):
    before = Path(other).read_bytes()
    assert other in refused("life", "tm21", "lm80.csv", "--profile-out", other)
    assert Path(other).read_bytes() == before


@pytest.mark.parametrize("rth_k_per_w", [None, 0.25])
def test_a_node_ages_by_the_stress_model_as_it_was_generated(rth_k_per_w):
    """The example was generated with Ea = 0.3, p = 2, q = 1, r = 0.5, β = 0.8, τ = 200,000 h."""
    options = [f"--rth-k-per-w={rth_k_per_w}"] if rth_k_per_w else []
    result(
        "life",
        "stress",
        "stress.csv",
        "--ts=55",
        "--current-ma=600",
        "--profile-out",
        STREET,
        *options,
    )
    node = Ageing(load_profile(STREET).for_node())
    ts_c = 80 - 60 * (rth_k_per_w or 0)
    speed = node.acceleration({"ts_c": ts_c, "if_ma": 800, "rh_pct": 60, "uv": 1, "power_w": 60})
    true_speed = math.exp(0.3 / 8.617385e-5 * (1 / 333.15 - 1 / 353.15)) * (8 / 7) ** 2 * 1.2
    true_pct = 100 * math.exp(-((true_speed * 10_000 / 200_000) ** 0.8))
    assert node.lumen_pct(speed * 10_000 * 3600) == approx(true_pct, abs=0.3)


def test_a_profile_with_only_a_stress_model_is_rated_without_a_horizon():
    profile = saved(Path("new.toml"), 'name = "new"\n' + DRIVER)
    fit = result("life", "stress", "stress.csv", "--profile-out", profile)
    found = rate("--tc=75", profile=profile)
    assert found["l70_calculated_h"] == approx(fit["l70_h"], rel=1e-4)
    assert (found["l70_reported_h"], found["valid"]) == (None, False)


def test_a_stress_model_is_not_left_with_another_reference():
    result("life", "stress", "stress.csv", "--profile-out", STREET)
    assert "fit it again" in refused("life", "tm21", "lm80.csv", "--ts=70", "--profile-out", STREET)
