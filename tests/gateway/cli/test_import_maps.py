"""`import`: a city's own ids, and the formats and notations of its maps."""

import io
import json
import zipfile
from contextlib import closing
from datetime import date

import pytest
import shapefile
from pyproj import CRS
from pytest import approx

from lumenwatch.store import open_store
from lumenwatch.store.fleet import Search
from tests.gateway.cli.test_import import command, stored
from tests.support.tables import printed, refused, result

IDS = ["СВ-0001", "ПВ-0001", "node/9000000001", "12/5", "12 5", "A10-北3", "12-5"]
KML = """<kml xmlns="http://earth.google.com/kml/2.1"><Document><Folder><Placemark>
<name>Фонарь</name><ExtendedData><SchemaData><SimpleData name="POLE_ID">P-1</SimpleData>
</SchemaData><Data name="Ward"><value>7</value></Data></ExtendedData>
<MultiGeometry><Point><coordinates> 16.3, 48.2 </coordinates></Point></MultiGeometry>
</Placemark></Folder></Document></kml>"""
ARCGIS_KML = """<kml><Placemark><name>LED</name><description><![CDATA[<html><table><tr>
<td>POLE_ID</td> <td>P-1</td></tr></table></html>]]></description>
<Point><coordinates>16.3,48.2,0</coordinates></Point></Placemark>
<Placemark><name>Cable</name><LineString/></Placemark></kml>"""
OSM = """<osm><node id="8" lat="1" lon="1"/>
<node id="7" lat="48.2" lon="16.3"><tag k="ref" v="P-1"/></node></osm>"""


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


def shapefile_parts(codec):
    parts = {name: io.BytesIO() for name in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=codec) as writer:
        writer.field("ID", "N", 12, 3)
        writer.field("ADDRESS", "C")
        writer.field("INSTALLED", "D")
        writer.record(700, "Улица Ленина", date(2021, 3, 4))
        writer.point(1_113_194.908, 1_118_889.975)  # 10° N, 10° E in web Mercator
    prj = CRS.from_epsg(3857).to_wkt("WKT1_ESRI")
    return {f"gis/a_{name}": x.getvalue() for name, x in parts.items()} | {"gis/a_prj": prj}


def test_ids_stay_apart_in_any_order_and_each_finds_its_luminaire(tmp_path):
    for order, outcome in (IDS, "added"), (IDS[::-1], "unchanged"):
        table = "id,address\n" + "".join(f"{each},Main Street\n" for each in order)
        assert result(*command(tmp_path, table))[outcome] == len(IDS)
    with closing(open_store(tmp_path / "data")) as db:
        for each in ("СВ-0001", "св-0001", "node/9000000001", "A10-北3"):
            rows = Search(q=each).page(db, 0, 9, None)[0]
            assert [row["asset_tag"].lower() for row in rows] == [each.lower()]
        assert "12/5" in [row["asset_tag"] for row in Search(q="12/5").page(db, 0, 9, None)[0]]


def test_a_derived_node_name_never_changes(tmp_path):
    """Nodes are flashed with it. The digits are from `printf СВ-0001 | sha256sum`."""
    result(*command(tmp_path, "id\nСВ-0001\n"))
    assert stored(tmp_path, "node, name") == [("0001-db6fbbd1ab", "СВ-0001")]


def test_a_remark_under_the_table_is_no_luminaire(tmp_path):
    found = result(*command(tmp_path, "id,zone\nP-1,North\nExported by the GIS office,\n"))
    assert (found["imported"], len(found["rejected"])) == (1, 1)


def test_russian_headers(tmp_path):
    table = "Инв. №;Адрес;Широта;Долгота;Дата монтажа\nСВ-1;Арбат, 1;55,75;37,59;25.03.2021\n"
    result(*command(tmp_path, table.encode("cp1251")))
    expected = "СВ-1", "Арбат, 1", 55.75, 37.59, "2021-03-25"
    assert stored(tmp_path, "asset_tag, name, lat, lon, installed") == [expected]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("location", "S31 10.500 W64 20.250"),
        ("gps", "64°20′15″W, 31°10′30″S"),
        ("ubicación", "-31°10'30'' -64°20'15''"),
        ("lat;lon", "31° 10,5' S;W 64:20:15"),
        ("широта;долгота", "31°10'30″ ю. ш.;64°20'15″ з. д."),
        ("longitud;latitud", "-64,3375;-31,1750"),
        ("UTM_X;UTM_Y;kW", "-64.3375;-31.1750;0.06"),
        ("a;b", "-31.1750001;-64.3375001"),
        ("wkt", "POINT (-6.43375e+01 -3.1175e+01)"),
        ("Lat;NS;Lon;EW", "31.175;S;64.3375;W"),
    ],
)
def test_one_place_in_many_notations(tmp_path, headers, cells):
    result(*command(tmp_path, f"id;{headers}\nP-1;{cells}\n"))
    assert stored(tmp_path, "lat, lon")[0] == approx((-31.175, -64.3375))


@pytest.mark.parametrize(
    "table", ["id,kW,cost\nP-1,0.0605,12.5000\n", "id,lat,lon\nP-1,31 75 S,64 2 W\n"]
)
def test_it_is_said_when_no_position_was_read(tmp_path, table):
    assert "no positions were read" in printed(*command(tmp_path, table))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (KML, []),
        (KML.encode("utf-16"), []),
        (zipped(doc_kml=KML, icon_png="x"), []),
        (ARCGIS_KML, []),
        (OSM, ["--column", "node=ref"]),
        (json.dumps({"results": [{"id": "P-1", "lat": 48.2, "lon": 16.3}]}), []),
        (zipped(lamps_csv="id,lat,lon\nP-1,48.2,16.3"), []),
    ],
    ids=["kml", "utf-16", "kmz", "arcgis", "osm", "json", "zipped csv"],
)
def test_a_format_is_known_by_its_content(tmp_path, content, options):
    result(*command(tmp_path, content), *options)
    assert stored(tmp_path, "node, lat, lon") == [("P-1", 48.2, 16.3)]


@pytest.mark.parametrize(("codec", "cpg"), [("utf-8", "UTF-8"), ("cp866", "866"), ("cp1251", "")])
def test_a_shapefile_brings_its_projection_and_its_encoding(tmp_path, codec, cpg):
    result(*command(tmp_path, zipped(**shapefile_parts(codec), **{"gis/a_cpg": cpg})))
    expected = "700", "Улица Ленина", 10, 10, "2021-03-04"
    assert stored(tmp_path, "node, name, lat, lon, installed")[0] == approx(expected)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"SQLite format 3\0" + bytes(99), "GeoPackage"),
        (b"PAR1\x15\x04", "Parquet"),
        (bytes(range(256)) * 9, "a binary file"),
        ("<!DOCTYPE html><html><table>", "a web page"),
        ('<?xml version="1.0"?><gpx/>', "XML of a kind that is not read, <gpx>"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "defines entities"),
        (KML[:99], "not valid XML"),
        ('{\n"error": "no such layer"\n}', "JSON, but not one list of records"),
        (zipped(content_xml="", mimetype=""), "OpenDocument"),
        (zipped(plan_dwg=""), "a zip file of 'plan.dwg'"),
        (zipped(a_csv="id", b_csv="id"), "it holds 'a.csv', 'b.csv'; choose with --sheet"),
        (zipped(a_shp="x"), "without its .dbf"),
        (zipped(a_shp="x", a_dbf="y"), "a damaged shapefile"),
    ],
    ids=lambda each: each if isinstance(each, str) and each[0].isalpha() else "",
)
def test_what_is_not_read_is_named(tmp_path, content, named):
    assert named in refused(*command(tmp_path, content))


def test_an_id_that_a_release_read_still_comes_before_a_russian_header(tmp_path):
    assert result(*command(tmp_path, "Номер опоры,ID\n1,P-1\n"))["columns"]["node"] == "ID"
