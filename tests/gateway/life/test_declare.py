"""The thermal protocol, and the whole declaration. The lives are the STO's worked example."""

import html
import math
import re

import pytest
import tomli_w
from pytest import approx

from lumenwatch.examples import FOLDER
from lumenwatch.whites import centre
from tests.support.profiles import street_profile
from tests.support.tables import printed, refused, result, saved

RISES_K = 61, 65, 50, 22, 0
SYMBOLS = {"Tc", "Ts", "Ta", "Cx", "Lp", "Ra", "LM", "TM", "GB", "ln", "SHA", "lumenwatch"}


def log(folder, headers="Ts1,Ts2,Tc,Ta,Room", minutes=300, room_c=21, off_at=math.inf):
    rows = [f"Time (min),{headers}"]
    for minute in range(0, minutes + 1, 5):
        share = (1 - math.exp(-minute / 25)) * math.exp(-max(0, minute - off_at) / 25)
        cells = [f"{room_c + rise * share:.2f}" for rise in RISES_K]
        rows.append(",".join([str(minute), *cells[: headers.count(",") + 1]]))
    return saved(folder / "тепло.csv", "\n".join(rows))


def profile(folder, **tables):
    values = street_profile()
    values |= {name: values.get(name, {}) | own for name, own in tables.items()}
    return "--profile", saved(folder / "тип.toml", tomli_w.dumps(values | {"name": "ДКУ-60"}))


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"minutes": 5000, "off_at": 300},
        {"headers": "Ts1 PSU side,Ts V2,Driver Tc (air flow),T air driver,Tamb"},
        {"headers": "LED 1 (°C),LED 2 (°C),Driver case,Driver air,Ambient"},
        {"headers": "Светодиод 1,Светодиод 2,Тс,Та,Помещение"},
    ],
    ids=["plain", "cooling", "mixed words", "in words", "in Russian"],
)
def test_steady_temperatures_are_referred_to_25(tmp_path, form):
    found = result("life", "thermal", log(tmp_path, **form))
    keys = "ts_max_c", "ts_mean_c", "tc_c", "ta_c", "room_c"
    assert [found[key] for key in keys] == approx([90, 88, 75, 47, 21], abs=0.1)
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("form", "caution"),
    [
        ({"minutes": 90}, "not steady"),
        ({"minutes": 30}, "less than an hour"),
        ({"headers": "Ts1,Ts2,Tc,Air,Room"}, "probes disagree"),
        ({"room_c": 5}, "too far from 25"),
        ({"headers": "Ts1,Ts2,Tc,Ta"}, "was not measured"),
    ],
)
def test_a_weak_test_is_said_to_be_so_in_both_languages(tmp_path, form, caution):
    path = log(tmp_path, **form)
    found = result("life", "thermal", path)
    assert not found["valid"] and caution in " ".join(found["warnings"])
    assert english_in_russian(tmp_path, *profile(tmp_path), "--thermal", path) == set()


def test_probes_with_any_header_can_be_placed(tmp_path):
    path = log(tmp_path, "CH1,CH2,CH3")
    assert "--probe ts=HEADER" in refused("life", "thermal", path)
    found = result("life", "thermal", path, "--probe", "ts=CH2", "--probe", "tc=4", "--room", 21)
    assert (found["ts_max_c"], found["tc_c"], found["ta_c"]) == (90, 75, None)


def test_the_declaration_rates_by_the_hottest_led(tmp_path):
    given = profile(tmp_path, led={"name": "XP-1"}, service={"hours_per_year": 4100})
    found = result("life", "declare", *given, "--thermal", log(tmp_path), "--code", "840/479")
    assert (found["rated_life_h"], found["driver_life_h"]) == (69_552, 96_000)
    assert found["service_years"] == approx(69_552 / 4100)
    assert (found["led"], found["light_code"], found["valid"]) == ("XP-1", "840/479", True)
    assert "no thermal protocol" in printed("life", "declare", *given)


def test_temperatures_that_the_protocol_does_not_bear_out_are_named(tmp_path):
    path = log(tmp_path, "Ts1,Ts2")
    found = result(
        "life", "declare", *profile(tmp_path), "--thermal", path, "--room", 21, "--ts", 60
    )
    assert found["warnings"][:2] == [
        "the thermal protocol has no Tc, which is only as stated",
        "Ts is taken as 60 °C, but was measured as 90 °C",
    ]


@pytest.mark.parametrize(("ts_c", "life_h"), [(70, 11_889), (90, 11_889), (100, 69_552)])
def test_luminaires_that_fade_sooner_set_the_life_unless_they_ran_hotter(tmp_path, ts_c, life_h):
    """At α = 3e-5, L70 is ln(1 / 0.7) / α."""
    rows = (f"{ts_c},{n},{h},{math.exp(-3e-5 * h)}" for n in range(9) for h in range(0, 6001, 1000))
    flux = saved(tmp_path / "flux.csv", "\n".join(["ts_c,unit,hours,flux", *rows]))
    found = result("life", "declare", *profile(tmp_path), "--flux", flux)
    assert found["rated_life_h"] == approx(life_h, abs=1)
    assert ("milder" in " ".join(found["warnings"])) == (ts_c == 70)


def test_a_code_must_agree_with_the_profile(tmp_path):
    given = profile(tmp_path, led={"nominal_cct_k": 3000})
    assert "the profile's white" in refused("life", "declare", *given, "--code", "840/479")


def test_a_life_at_a_second_ambient_halves_for_ten_degrees(tmp_path):
    found = result("life", "rate", *profile(tmp_path), "--tc", 75, "--ambient", 35)
    (hot,) = found["ambients"]
    assert (hot["tc_c"], hot["ts_c"], hot["rated_life_h"]) == (85, 100, 48_000)


@pytest.mark.parametrize(
    ("white", "steps_left"),
    [({}, 0.007 / 0.0011), ({"nominal_cct_k": 4000, "macadam_steps": 4}, 4)],
)
def test_the_colour_can_set_the_rated_life(tmp_path, white, steps_left):
    given = profile(tmp_path, led={"colour_shift_per_kh": 0.00022, **white})
    found = result("life", "rate", *given)
    assert found["rated_life_h"] == found["colour_life_h"] == approx(5000 * steps_left)
    assert result("life", "rate", *given, "--ts", 100)["colour_life_h"] < 2500 * steps_left


def test_no_life_is_declared_above_the_tests(tmp_path):
    assert "Rated life cannot be declared" in printed(
        "life", "rate", *profile(tmp_path), "--ts", 106
    )
    assert not result("life", "rate", *profile(tmp_path), "--ts", 105)["extrapolated"]


def test_steps_are_counted_from_the_centre_of_a_known_white():
    """4000 K is at x = y = 0.380, which is u′ 0.22353, v′ 0.50294."""
    found = result("life", "code", "--cct", 4000, "--uv", "--initial", 0.22353, 0.50624)
    assert found["measured_initial_steps"] == approx(3, abs=0.01)


@pytest.mark.parametrize(("cct_k", "x", "y"), [(4503, 0.3613, 0.3670), (5667, 0.3287, 0.3425)])
def test_other_whites_lie_where_ansi_has_them(cct_k, x, y):
    scale = 3 - 2 * x + 12 * y
    assert centre(cct_k) == approx((4 * x / scale, 9 * y / scale), abs=4e-4)


def english_in_russian(folder, *options):
    printed("life", "declare", *options, "--language", "ru", "--report", folder / "ru.html")
    page = (folder / "ru.html").read_text().partition("<body>")[2]
    page = re.sub(
        r"<header>.*</header>|<tr><td>(Ts\d|Room|Air|lm84.csv)|<[^>]*>", " ", page, flags=re.S
    )
    return set(re.findall(r"[A-Za-z]{2,}", html.unescape(page))) - SYMBOLS


FULL = {
    "driver": {"name": "ИПС-60"},
    "led": {"name": "СД-1", "nominal_cct_k": 4000, "colour_shift_per_kh": 0.001},
    "warranty_limits": {"flux_min_pct": 90, "colour_shift_max": 0.003},
    "service": {
        "maintainability": 1,
        "hours_per_year": 4100,
        "warranty_years": 1,
        "rated_life_h": 1e5,
    },
}
RACK = ["--flux", FOLDER / "lm84.csv", "--lives", FOLDER / "life-test.csv"]


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (FULL, [*RACK, "--code", "840/479", "--ambient", 55, "--sudden-failures-pct", 0.01]),
        ({"service": {"maintainability": 2}}, ["--tc", 30, "--ts", 120, "--current-ma", 2000]),
        ({"led": {"lm80": [], "rated_life_h": 50_000, "rated_flux_pct": 80}}, []),
        ({"led": {"lm80": []}, "driver": {"life_curve": [[40, 9e4], [55, 5e4]]}}, []),
    ],
    ids=["all", "past the tests", "a claim", "no LEDs"],
)
def test_the_russian_document_has_no_english_left(tmp_path, tables, options):
    assert (
        english_in_russian(tmp_path, *profile(tmp_path, **tables), *options, "--year", 2027)
        == set()
    )


def test_russian_has_the_standards_record_and_leaves_names_alone(tmp_path):
    given = profile(tmp_path, led={"name": "Driver; 1.5"})
    shown = printed("life", "declare", *given, "--tc", 75, "--language", "ru")
    assert "Cx 96 000 ч" in shown and "L70 > 69 552 ч" in shown and "Driver; 1.5" in shown
