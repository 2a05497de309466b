"""What InfluxDB's own parser makes of the lines."""

import json

import pytest

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.jobs.influx import InfluxJob
from lumenwatch.messages import Report
from lumenwatch.settings import InfluxDb
from tests.support.gateways import POLE, info
from tests.support.reports import HEALTHY, START, Lamp
from tests.support.servers import wait_for
from tests.support.time_series import VictoriaMetrics

NAMES = [
    'say "when"',
    "ends in \\",
    'both \\" and \\\\',
    'x" 1\nlumenwatch_report,node=n,site=s seq=1i 1\r\n#',
    "a=b, c d",
    "Фонарь №7 💡",
]


def test_every_key_of_a_report_arrives_with_its_value_and_time(desk, export):
    report = dict.fromkeys(Report.__struct_fields__, 1) | Lamp().report(uv=1e-7, cap_used_ppb=2**53)
    report |= {"flicker_flags": ["clipped"], "faults": {"lux": 'no "ack"\n\\'}}
    desk.take("report", report)
    export.run()
    (point,) = export.reports()
    point |= {key: json.loads(point[key]) for key in ("flicker_flags", "faults")}
    added = {"site": "depot", "node": "pole-17", "clock": 0, "superseded": False}
    assert point == report | added | {"time": report["time"] * 1000 + 1}


def test_a_whole_number_does_not_make_a_reading_an_integer(desk, export):
    lamp = Lamp()
    for power_w in (0, 60.5):
        desk.take("report", lamp.report(power_w=power_w))
        export.run()
    assert [point["power_w"] for point in export.reports()] == [0, 60.5]
    keys = export.query("SHOW FIELD KEYS FROM lumenwatch_report")
    types = {key["fieldKey"]: key["fieldType"] for key in keys}
    assert {types[reading] for reading in HEALTHY} == {"float"}
    assert types["lit_s"] == "integer"


def test_missing_readings_are_left_out_and_nan_never_gets_there(desk, export):
    lamp = Lamp()
    desk.take("report", lamp.report(**dict.fromkeys(HEALTHY)), lamp.report(pf=float("nan")))
    export.run()
    (point,) = export.reports()
    assert point["lit_s"] == 300
    assert not HEALTHY.keys() & point.keys()


def test_reports_of_one_second_stay_apart(desk, export):
    lamp, next_controller = Lamp(step_s=0), Lamp("0a0a0a0a", step_s=0)
    desk.take("report", lamp.report(), lamp.report(), next_controller.report())
    export.run()
    assert sorted(export.seqs()) == [1, 1, 2]
    assert {point["time"] // 1000 for point in export.reports()} == {START}


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text(desk, export, name):
    desk.take("info", info(), now=START)
    desk.db.execute("UPDATE luminaire SET name = :name, zone = :name", {"name": name})
    export.run()
    (point,) = export.query("SELECT * FROM lumenwatch_luminaire")
    assert point["name"] == point["zone"] == name.replace("\r", " ").replace("\n", " ")
    assert export.query("SHOW MEASUREMENTS") == [{"name": "lumenwatch_luminaire"}]


def test_victoria_metrics_reads_past_every_name(tmp_path, desk):
    for number, name in enumerate(NAMES):
        desk.take("report", Lamp().report(faults={"lux": name}), node=f"n{number}")
        desk.db.execute("UPDATE luminaire SET name = ? WHERE node = ?", (name, f"n{number}"))
    with VictoriaMetrics(tmp_path) as victoria:
        InfluxJob(desk.db, InfluxDb(url=victoria.url)).run(desk.now)
        for metric in ("lumenwatch_luminaire_operating_h", "lumenwatch_report_seq"):
            wait_for(lambda metric=metric: len(victoria.series(metric)) == len(NAMES), metric, 30)


def test_a_luminaires_figures_are_the_apis_and_follow_its_service(desk, export):
    def newest(after_s):
        catch_up(desk.db)
        export.run(after_s)
        return export.query("SELECT * FROM lumenwatch_luminaire")[-1]

    lamp = Lamp(step_s=900)
    desk.take("info", info())
    desk.take("report", *lamp.night(), *lamp.night(pulsation_pct=26))
    failed = newest(1)
    assert (failed["at_limit"], failed["criteria"], failed["operating_h"]) == (1, "pulsation", 24)
    assert failed["capacitor_life_used_pct"] == pytest.approx(0.00864)
    assert failed["energy_kwh"] == pytest.approx(24 * 0.06)

    desk.post(f"{POLE}/service", action="replace_driver").raise_for_status()
    mended = newest(1)
    life = desk.get(POLE)["forecast"]["system"]
    assert (mended["condition"], mended["criteria"]) == ("ok", "")
    assert (mended["capacitor_life_used_pct"], mended["operating_h"]) == (0, 24)
    assert mended["remaining_p50_h"] == life["p50_h"] > 0
    assert mended["beyond_horizon"] == life["beyond_horizon"]

    assert newest(60) == mended
    assert newest(3600) == mended | {"time": desk.now * 1000}
