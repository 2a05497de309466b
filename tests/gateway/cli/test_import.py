"""`import`: a city's asset table, as it is."""

import json
import random
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from datetime import date

import pytest
from pytest import approx

from lumenwatch.maintenance import inventory
from lumenwatch.store import luminaires, open_store, transaction
from tests.gateway.files.test_table_fuzz import ROUNDS, damaged
from tests.support.gateways import POLE, Gateway, info, message, mqtt_client
from tests.support.servers import lumenwatch, wait_for
from tests.support.tables import printed, refused, result, run, saved, workbook

CITY = """Street lighting register
OBJECTID,Pole ID,Owner,Wattage,Address,Ward,LAT,LON,Fixture Type,Install Date,Warranty End,Notes
1,P-1,City,60 W,"5 Main St, rear",7,41.881,-87.623,street-60w,3/25/2021,3/25/2026,"a ""bent"" arm"
2,0042,Utility,n/a,,7,,,street-60w,4/1/2021,,
"""
STORED = [
    ("0042", None, "7", None, None, "street-60w", "2021-04-01", None),
    ("P-1", "5 Main St, rear", "7", 41.881, -87.623, "street-60w", "2021-03-25", "2026-03-25"),
]


def command(folder, table):
    path = saved(folder / "assets.csv", table) if isinstance(table, str | bytes) else table
    return "import", path, "--data", folder / "data", "--site", "depot"


def stored(
    folder, columns="node, name, zone, lat, lon, inventory_profile, installed, warranty_until"
):
    with closing(open_store(folder / "data")) as db:
        return db.execute(f"SELECT {columns} FROM luminaire ORDER BY node").fetchall()


def test_a_city_table_is_read_as_it_is(tmp_path):
    found = result(*command(tmp_path, CITY))
    assert (found["imported"], found["rejected"], found["columns"]["node"]) == (2, [], "Pole ID")
    assert stored(tmp_path) == STORED


def test_so_is_its_workbook(tmp_path):
    rows = [["Asset ID", "Lat", "Lon", "Installed"], [1042, 41.881, -87.623, date(2021, 3, 4)]]
    result(*command(tmp_path, workbook(tmp_path / "a.xlsx", Cover=[["2026"]], Lights=rows)))
    assert stored(tmp_path, "node, lat, lon, installed") == [
        ("1042", 41.881, -87.623, "2021-03-04")
    ]


@pytest.mark.parametrize(
    "table",
    [
        "id;Latitude;Longitude\na;41,881;-87,623\n",
        "id\tlat\tlng\na\t41.881\t-87.623\n",
        "id,lat,lon\na,41.881° N,87.623° W\n",
        "the_geom,id\nPOINT (-87.623 41.881),a\n",
    ],
)
def test_a_position_in_any_usual_form(tmp_path, table):
    result(*command(tmp_path, table))
    assert stored(tmp_path, "lat, lon") == [(41.881, -87.623)]


def test_importing_again_updates_and_keeps_what_the_table_leaves_out(tmp_path):
    def counts(table):
        found = result(*command(tmp_path, table))
        return found["added"], found["updated"], found["unchanged"]

    assert [counts(CITY), counts(CITY)] == [(2, 0, 0), (0, 0, 2)]
    assert counts("node,zone\nP-1,8\nP-2,8\n") == (1, 1, 0)
    assert stored(tmp_path, "node, zone, lat") == [
        ("0042", "7", None),
        ("P-1", "8", 41.881),
        ("P-2", "8", None),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",1,2,,", "column 'node' is empty"),
        ("b" * 201 + ",1,2,,", "the id is longer than 200 characters"),
        ("a,3,4,,", "node a is on line 2 with other values"),
        ("b,1,2,2021-02-30,", "column 'installed': '2021-02-30' is not a date in the calendar"),
        ("b,1,2,2021-02-03,2020-02-03", "the warranty ends on 2020-02-03, before installation"),
        ("b,1,5,2,5,,x", "7 cells under 5 headers"),
    ],
)
def test_a_rejected_row_is_listed_with_its_cause_and_the_rest_go_in(tmp_path, row, cause):
    arguments = command(
        tmp_path, f"node,lat,lon,installed,warranty_until\na,1,2,,\n{row}\nc,1,2,,\n"
    )
    (rejected,) = result(*arguments)["rejected"]
    assert (rejected["line"], rejected["cause"][: len(cause)]) == (3, cause)
    assert stored(tmp_path, "node, lat") == [("a", 1), ("c", 1)]
    assert f"Rejected line 3: {cause}" in printed(*arguments)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("4636000,447000,", "it is not in degrees"),
        ("1,,", "lat without lon"),
        ("north,2,", "lat is not a number"),
        (',,"LINESTRING (1 2, 3 4)"', "column 'geometry' holds no point"),
        (",,SRID=3857;POINT (9e9 9e9)", "it is outside the area of EPSG:3857"),
    ],
)
def test_an_unreadable_position_costs_only_the_position(tmp_path, cells, cause):
    found = result(*command(tmp_path, f"node,lat,lon,geometry\na,1,2,\nb,{cells}\nc,1,2,\n"))
    assert stored(tmp_path, "node, lat") == [("a", 1), ("b", None), ("c", 1)]
    assert f"line 3: the position was not read: {cause}" in " ".join(found["notes"])


def test_a_national_grid_is_converted(tmp_path):
    """The Ordnance Survey's worked example, Caister water tower, is at 52.65798, 1.71605."""
    table = "id,Easting,Northing\na,651409.903,313177.270\n"
    result(*command(tmp_path, table), "--crs", "27700")
    assert stored(tmp_path, "lat, lon") == [approx((52.65798, 1.71605), abs=5e-5)]
    assert "not a coordinate system" in refused(*command(tmp_path, table), "--crs", "grid")


def test_metres_on_a_floor_plan_are_not_degrees(tmp_path):
    rows = "".join(f"n{at},{6 * at},{4 * at}\n" for at in range(1, 12))
    assert "the position was not read" in printed(*command(tmp_path, "id,x,y\n" + rows))
    assert set(stored(tmp_path, "lat")) == {(None,)}


def test_arcgis_json_states_its_own_system(tmp_path):
    feature = {"attributes": {"Pole ID": 7}, "geometry": {"x": 111319.490793, "y": 0}}
    table = json.dumps({"spatialReference": {"wkid": 102100}, "features": [feature]})
    result(*command(tmp_path, table))
    assert stored(tmp_path, "node, lat, lon") == [("7", 0, approx(1))]  # a degree of the equator


def test_an_edit_outlives_the_same_table_but_not_a_changed_one(tmp_path):
    result(*command(tmp_path, "node,zone,circuit\na,north,F1\n"))
    with closing(open_store(tmp_path / "data")) as db, transaction(db):
        luminaires.describe(db, luminaires.require(db, "depot", "a"), {"zone": "harbour"})
    found = result(*command(tmp_path, "node,zone,circuit\na,north,F2\n"))
    assert found["kept"] == [
        {"node": "a", "field": "zone", "stored": "harbour", "imported": "north"}
    ]
    assert found["changes"] == [{"node": "a", "field": "circuit", "stored": "F1", "imported": "F2"}]
    changed = command(tmp_path, "node,zone\na,south\n")
    assert "Would change a zone: 'harbour' to 'south'" in printed(*changed, "--dry-run")
    assert stored(tmp_path, "zone, circuit") == [("harbour", "F2")]
    result(*changed)
    assert stored(tmp_path, "zone") == [("south",)]


def test_names_stay_text(tmp_path):
    result(*command(tmp_path, 'node,name\nc,=1+1 <b>\'); --\nb,"two\nlines\x1b"\n'))
    assert stored(tmp_path, "node, name") == [("b", "two lines"), ("c", "=1+1 <b>'); --")]


def test_a_dry_run_or_a_refusal_stores_nothing(tmp_path, monkeypatch):
    assert "Would import 2 of 2" in printed(*command(tmp_path, CITY), "--dry-run")
    assert "--date-order" in refused(*command(tmp_path, "node,installed\na,\nb,3/4/2021\n"))
    assert "--column node=HEADER" in refused(*command(tmp_path, "Mast,lat\na,1\n"))
    assert "no row could be imported" in refused(*command(tmp_path, "node,zone\n,a\n,1\n"))
    assert "--site 'a/b'" in refused(*command(tmp_path, CITY), "--site", "a/b")
    monkeypatch.setattr(inventory, "MAX_ROWS", 1)
    assert "line 4: past the limit of 1 luminaires" in refused(*command(tmp_path, CITY))
    assert not (tmp_path / "data").exists()


def test_a_damaged_table_is_imported_or_refused(tmp_path):
    rng = random.Random(7)
    tables = (damaged(CITY.encode(), rng) for _ in range(ROUNDS // 12))
    assert {run(*command(tmp_path, table), "--json")[0] for table in tables} == {0, 2}


def test_beside_a_running_gateway_luminaires_appear_before_they_report(tmp_path):
    table = "node,name\n" + "".join(f"pole-{at},Pole {at}\n" for at in range(3000))
    with (
        Gateway(tmp_path) as gateway,
        mqtt_client(gateway.broker_url) as nodes,
        ThreadPoolExecutor() as pool,
    ):
        importing, others = pool.submit(result, *command(tmp_path, table)), 0
        while not wait([importing], timeout=0.05).done:
            others += 1
            nodes.publish(*message("info", info(), node=f"other-{others}"), qos=1)
        assert importing.result()["added"] == 3000
        assert gateway.get(POLE)["reports_stored"] == 0
        nodes.publish(*message("info", info()), qos=1)
        wait_for(lambda: gateway.get(POLE)["firmware"], "the node to join its row")
        assert gateway.get(POLE)["name"] == "Pole 17"
        assert gateway.get("fleet")["luminaires"] == 3000 + others


def test_a_table_of_several_sites_is_warned_of(tmp_path):
    (table := tmp_path / "all.csv").write_text("node,site\na,town\nb,hospital\n")
    done = lumenwatch("import", table, "--data", tmp_path / "data", "--site", "town", "--dry-run")
    assert "names several sites" in " ".join((done.stdout + done.stderr).split())
