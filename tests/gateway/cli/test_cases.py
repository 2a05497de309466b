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
        (
            ["no-header.csv", "--column=time=1", "--column=power_w=2"],
            {"rows": 72, "operating_h": 13},
        ),
        (
            ["numbered-space-headers.txt", "--column=date=1", "--column=time=2", "--column=lux=4"],
            {"rows": 48},
        ),
        (["tasmota.jsonl"], {"rows": 72, "operating_h": 36, "limit_states": []}),
        (["dali-arc-level.csv", "--level-scale", "dali"], {"operating_h": 96, "limit_states": []}),
    ],
    ids=lambda each: " ".join(each) if isinstance(each, list) else "",
)
def test_a_log(tmp_path, case, expected):
    found = result(*replay(tmp_path, *case))
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("name", "rows", "note"),
    [
        ("clock-1970.csv", 189, "line 50 and 2 more: left out a row from an unset clock"),
        ("negative-power.csv", 192, "a clamp fitted backwards"),
        ("ovf.csv", 192, "line 42: column 'power_w': an instrument's error was taken as missing"),
    ],
)
def test_a_fault_of_the_logger_is_mended_and_named(tmp_path, name, rows, note):
    found = result(*replay(tmp_path, name))
    assert (found["rows"], found["operating_h"], found["limit_states"]) == (rows, rows / 2, [])
    assert note in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("tasmota-headers.csv", ["Time", "Power", "Factor"]),
        ("shelly-headers.csv", ["ts", "apower", "pf"]),
    ],
)
def test_a_plugs_own_headers_are_known(tmp_path, name, headers):
    found = result(*replay(tmp_path, name))
    assert [found["columns"][each] for each in ("time", "power_w", "pf")] == headers
    assert found["operating_h"] == 96 and "ts_c" not in found["columns"]


def test_arc_levels_are_named_with_the_way_to_read_them(tmp_path):
    said = refused(*replay(tmp_path, "dali-arc-level.csv"))
    assert "look like DALI arc levels: give --level-scale dali" in said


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


def test_a_signal_that_falls_as_the_light_rises():
    path = CASES / "flicker/negative-going.csv"
    found = result("flicker", path, "--invert")
    assert (found["pulsation_pct"], found["frequency_hz"]) == approx((30, 100), abs=0.5)
    assert "--invert" in refused("flicker", path)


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


@pytest.mark.parametrize(
    ("case", "first"),
    [
        ("italian-headers.csv --column node=codice", ("700", 43.1, 12.3)),
        ("osm-export.geojson", ("node/9000000001", 48.2, 16.3)),
        ("overpass.json", ("node/9000000001", 48.2, 16.3)),
        ("local-script-ids.csv", ("A10-1", 35.2, 137.1)),
        ("degrees-minutes.csv", ("1", -31.175, -64.3375)),
        ("lamps.kml", ("P-1", 48.2, 16.3)),
        ("lamps-shapefile.zip", ("P-1", 48.2, 16.3)),
    ],
)
def test_a_citys_file_gives_its_ids_and_positions(tmp_path, case, first):
    name, *options = case.split()
    assert result(*command(tmp_path, CASES / "import" / name), *options)["imported"] == 5
    rows = sorted(stored(tmp_path, "coalesce(asset_tag, node), lat, lon"), key=lambda x: abs(x[1]))
    assert rows[0] == approx(first, abs=1e-6) and len({row[1:] for row in rows}) == 5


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
        ("unused-blocks.xlsx", [3e-6, 9e-6]),
        ("two-products-same-ids.csv", [3e-6, 9e-6]),
    ],
)
def test_two_tests_are_never_pooled(name, alphas):
    assert [each["alpha"] for each in tm21(name)["sets"]] == approx(alphas, rel=1e-3)


def test_interval_is_an_event():
    columns = "--column", "hours=upper", "--column", "last_good_h=lower"
    found = result("life", "weibull", CASES / "life/interval-event.csv", *columns)
    assert (found["shape"], found["scale_h"]) == approx((2.748, 4806), rel=2e-4)


def system(spectrum):
    return printed(
        "life", "system", CASES / "life/system.toml", "--spectrum", CASES / "life" / spectrum
    )


def test_a_spectrum_in_xml_gives_what_its_csv_gives():
    assert "142,094 h 136,875 h" in system("white-led.spdx")


def test_a_violet_chip_is_parted_from_its_blue_phosphor_with_a_caution():
    shown = system("violet-pump.csv")
    colour_h = int(shown.split("142,094 h ")[1].split()[0].replace(",", ""))
    assert colour_h == approx(509_181, rel=0.15) and "Caution: the chip is violet" in shown
