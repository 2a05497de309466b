"""`tm28`, `system`, `parts`, `fit` and `code`."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.support.tables import refused, result, saved


def test_tm28_finds_the_rate_with_which_the_example_was_generated():
    direct = result("life", "tm28", "lm84.csv")
    combined = result("life", "tm28", "lm84.csv", "--leds=lm80.csv", "--ts=70")
    assert (direct["alpha"], direct["l70_reported_h"]) == (approx(9e-6, rel=0.05), 5 * 6000)
    assert combined["delta_alpha"] == approx(9e-6 - 3.6e-6, rel=0.05)


def test_a_system_of_a_driver_alone():
    model = """reference = {tj_c = 85, current_ma = 700}
    driver = {reference_rate_per_h = 1e-5, reference_temp_c = 60}
    regime = [{name = "street", ta_c = 20, tc_c = 60, current_ma = 700}]"""
    found = result("life", "system", saved(Path("model.toml"), model), "--hours=50000")
    assert found["median_h"] == approx(math.log(2) / 1e-5)
    assert (found["horizons"][0]["system"], found["horizons"][0]["limiting"]) == (
        approx(math.exp(-0.5)),
        "driver",
    )
    assert "flux, colour, pulsation" in found["warnings"][0]


def test_a_fitted_copula_lies_between_independence_and_the_weakest_part():
    apart = result("life", "system", "system.toml", "--hours=1e5")["horizons"][0]
    found = result("life", "system", "system.toml", "--hours=1e5", "--lives=mechanisms.csv")
    assert apart["system"] < found["horizons"][0]["system"] < min(apart["partial"].values())


def test_a_whole_spectrum_is_parted_at_its_dip():
    nm, chip, phosphor = np.loadtxt("spectrum.csv", delimiter=",", skiprows=2, unpack=True)
    np.savetxt(
        "whole.csv", np.transpose([nm, chip + phosphor]), "%g", ",", header="nm,SPD", comments=""
    )
    parted, whole = (
        result("life", "system", "system.toml", "--spectrum", each)["regimes"][0]["median_h"][
            "colour"
        ]
        for each in ("spectrum.csv", "whole.csv")
    )
    assert whole == approx(parted, rel=0.1)


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("λ0 (1e-6/h)", 1),
        ("λ0", 1),
        ("Failure rate (FIT)", 1e3),
        ("base_rate_per_h", 1e-6),
        ("λ0", 1e-6),
    ],
)
def test_the_worked_parts_example_in_any_unit(header, scale):
    circuit = [
        ("resistor", 3, 0.044, "5.253,10"),
        ("ballast capacitor", 1, 0.022, "0.700976,"),
        ("electrolytic capacitor", 1, 0.173, "0.6,0.6"),
        ("Diode", 4, 0.21, "3.9312,1"),
        ("LED", 27, 0.034, "2.6208,1"),
    ]
    rows = "".join(f"{name},{n},{rate * scale:g},{factors}\n" for name, n, rate, factors in circuit)
    path = saved(Path("test.csv"), f"Component,Qty,{header},Kp,Ke\n{rows}")
    found = result("life", "parts", path)["temperatures"]
    assert [each["mttf_h"] for each in found] == approx(
        [78_617.8, 50_629.8, 27_977.3, 18_882.4], abs=0.1
    )
    assert found[1]["reliability"] == approx(0.372484, abs=1e-6)


@pytest.mark.parametrize(
    "rate",
    ["tm26.csv --tj=105 --current-ma=500", "--reference-fit=1 --pi-current=2 --pi-temp=2.65"],
)
def test_a_fit_rate_becomes_failures(rate):
    found = result("life", "fit", *rate.split(), "--leds=100", "--hours=1e5")
    assert (found["fit"], found["luminaire_failed_pct"]) == approx((5.3, -100 * math.expm1(-0.053)))


def test_a_light_code_from_chromaticities_reads_back():
    points = [
        "--uv",
        "--nominal",
        "0.225",
        "0.501",
        "--initial",
        "0.228",
        "0.501",
        "--maintained",
        "0.228",
        "0.505",
    ]
    assert result("life", "code", *points)["measured_maintained_steps"] == approx(5 / 1.1)
    formed = result("life", "code", *points, "--ra=82", "--cct=4000", "--flux-pct=93")
    assert formed["code"] == "840/479"
    assert result("life", "code", "840/479").items() <= formed.items()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tm28 lm80.csv", "one test condition, not 3"),
        ("tm28 lm84.csv --leds lm80.csv", "give the LEDs' own --ts"),
        ("tm28 lm84.csv --leds lm80.csv --ts 110", "no test is at or above --ts 110"),
        ("stress lm84.csv", "no column ts_c"),
        ("stress stress.csv --rth-k-per-w 1", "driver.power_w"),
        ("system system.toml --column colour=x", "'colour' is not one of"),
        ("warranty --scale-h 100", "--years"),
        ("warranty life-test.csv --shape 2", "give one of"),
        (
            "warranty life-test.csv --spectrum spectrum.csv",
            "--spectrum goes only with a system model",
        ),
        ("fit", "--reference-fit"),
        ("fit tm26.csv --tj 100", "--current-ma"),
        ("code --ra 80", "--cct, --initial-steps, --maintained-steps, --flux-pct"),
        ("code --initial 0.3 0.3", "--nominal"),
        ("code 840/479 --ra 80", "not both"),
        ("rate --profile street-60w.toml --tc nan", "--tc"),
        ("parts missing.csv", "missing.csv"),
    ],
)
def test_what_is_missing_or_contradictory_is_named(command, cause):
    assert cause in refused("life", *command.split())
