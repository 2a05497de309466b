"""Small files in the forms that real loggers, oscilloscopes, cities and LED makers write.

Each was written from known figures, which are the expected ones.
"""

from pathlib import Path

import pytest
from pytest import approx

from tests.gateway.cli.test_import import command, stored
from tests.support.logs import replay_command
from tests.support.tables import printed, refused, result

CASES = Path(__file__).parents[2] / "cases"
A_DAY = {"operating_h": 24, "capacitor_life_used_pct": approx(0.025087, abs=1e-6)}


def replay(folder, name, *options):
    return *replay_command(folder, (CASES / "replay" / name).read_bytes()), *options


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (["lux-through-off-hours.csv"], {"operating_h": 40, "limit_states": []}),
        (["home-assistant-on-change.csv"], {"operating_h": approx(30, abs=0.05)}),
        (
            ["home-assistant-on-change.csv", "--column", "power_w=state"],
            {"operating_h": approx(30, abs=0.05)},
        ),
        (["home-assistant-two-entities.csv"], A_DAY),
        (
            ["home-assistant-two-entities.csv", "--column", "tc_c=sensor.porch_driver_temperature"],
            A_DAY,
        ),
        (["influx-annotated.csv"], A_DAY),
        (["hobo-light-logger.csv"], {"rows": 96, "operating_h": 40}),
        (["hobo-details-beside-rows.csv"], A_DAY | {"rows": 24}),
        (["negatives-in-brackets.csv"], {"rows": 12}),
        (["local-am-pm.csv"], {"rows": 4, "operating_h": 4}),
        (["space-as-decimal-mark.csv"], {"rows": 4}),
    ],
    ids=lambda each: " ".join(each) if isinstance(each, list) else "",
)
def test_a_log(tmp_path, case, expected):
    found = result(*replay(tmp_path, *case))
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize("name", ["negatives-in-brackets.csv", "space-as-decimal-mark.csv"])
def test_oddly_written_numbers_read_as_plain_ones(tmp_path, name):
    header, *lines = (CASES / "replay" / name).read_text().splitlines()
    cells = (line.split(",") for line in lines)
    plain = [f"{time},{x.replace(' ', '.').replace('(', '-').strip(')')}" for time, x in cells]
    found = result(*replay(tmp_path, name))
    clean = result(*replay_command(tmp_path, "\n".join([header, *plain])))
    assert plain != lines
    assert found | {"notes": []} == clean | {"notes": []}


def test_a_note_tells_that_the_light_gave_the_off_hours(tmp_path):
    shown = printed(*replay(tmp_path, "lux-through-off-hours.csv"))
    assert "with no level or power, the lamp was taken to be off at 50 lx or less" in shown


def test_two_entities_are_never_one_quantity(tmp_path):
    said = refused(*replay(tmp_path, "home-assistant-two-entities.csv", "--column", "tc_c=state"))
    assert "'sensor.porch_driver_temperature', 'sensor.porch_power'" in said


def test_a_header_in_a_message_can_be_pasted(tmp_path):
    header = "Temp, °C (LGR S/N: 1234567, SEN S/N: 1234567)"
    assert f"'{header}'" in printed(*replay(tmp_path, "hobo-light-logger.csv"))
    found = result(*replay(tmp_path, "hobo-light-logger.csv", "--column", f"ta_c={header}"))
    assert (found["columns"]["ta_c"], found["columns"]["lux"][:14]) == (header, "Intensity, Lux")


@pytest.mark.parametrize(
    "case",
    [
        "rigol-no-index-column.csv --column signal=CH1",
        "rigol-no-index-one-channel.csv",
        "one-column.csv --rate-hz 10000",
    ],
)
def test_a_capture_without_times(case):
    name, *options = case.split()
    found = result("flicker", CASES / "flicker" / name, *options)
    assert (found["pulsation_pct"], found["frequency_hz"]) == approx((20, 100), abs=0.5)


def test_over_range_marks_are_clipping():
    assert result("flicker", CASES / "flicker/picoscope-over-range.csv")["flags"] == ["clipped"]


@pytest.mark.parametrize(
    "case",
    ["xy-in-degrees.csv", "web-mercator.csv --crs EPSG:3857", "hex-geometry.csv", "points.geojson"],
)
def test_an_inventory_gives_its_positions(tmp_path, case):
    name, *options = case.split()
    assert result(*command(tmp_path, CASES / "import" / name), *options)["imported"] == 3
    assert stored(tmp_path, "node, lat, lon")[0] == approx(("L-1", 47.3701, 8.5401), abs=1e-6)


def test_projected_positions_ask_for_their_system(tmp_path):
    assert "--crs EPSG:3857" in printed(*command(tmp_path, CASES / "import/web-mercator.csv"))
    assert stored(tmp_path, "lat, lon") == [(None, None)] * 3


def tm21(name, *options):
    return result("life", "tm21", CASES / "life" / name, *options)


def test_the_fit_spans_the_full_5000_hours():
    found = tm21("fit-window-6500h.csv", "--units", 20)
    assert found["sets"][0]["fitted_from_h"] == 1000
    assert (found["alpha"], found["l70_reported_h"]) == approx((1.90511e-5, 15_670), rel=1e-4)


def test_the_2021_edition_has_a_floor_and_the_default_warns_of_it():
    case = "minimum-alpha.csv", "--units", 24, "--lp", 90
    old, new = tm21(*case), tm21(*case, "--edition", 2021)
    assert (old["edition"], old["lp_reported_h"], old["valid"]) == (2011, 60_000, True)
    assert "the 2021 edition of TM-21 reports an L90 of only 51,57" in old["warnings"][0]
    assert (new["edition"], new["warnings"]) == (2021, [])
    assert new["lp_reported_h"] == approx(51_579, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "alphas"),
    [
        ("temperature-column-ignored.csv", [4.012e-6, 4e-5]),
        ("tests-side-by-side.xlsx", [3e-6, 9e-6]),
        ("two-products-same-ids.csv", [3e-6, 9e-6]),
    ],
)
def test_two_tests_are_never_pooled(name, alphas):
    assert [each["alpha"] for each in tm21(name)["sets"]] == approx(alphas, rel=1e-3)


def test_interval_is_an_event():
    columns = "--column", "hours=upper", "--column", "last_good_h=lower"
    found = result("life", "weibull", CASES / "life/interval-event.csv", *columns)
    assert (found["shape"], found["scale_h"]) == approx((2.748, 4806), rel=2e-4)
