"""The listing, its counts, its tiles and its search index always agree with a plain recount."""

from collections import Counter
from contextlib import closing
from datetime import date
from itertools import groupby, product
from math import floor
from random import Random
from typing import get_args

import pytest

from lumenwatch.maintenance.visits import Visits
from lumenwatch.rules import LimitState
from lumenwatch.store import (
    deletion,
    fleet,
    forecasts,
    latest,
    limit_states,
    luminaires,
    map_cells,
    open_store,
    sites,
)
from lumenwatch.store.database import select, transaction
from lumenwatch.store.fleet import CONDITIONS, MapSearch
from lumenwatch.store.fleet_order import SortKey
from lumenwatch.web.pages.site_map import grid_for
from tests.support.gateways import Desk, info
from tests.support.released import old_data_folder
from tests.support.reports import Lamp
from tests.support.servers import lumenwatch

NAMES = [
    None,
    "Überweg",
    'The "Mill" AND',
    "ΟΔΟΣ οδος",
    "Işık İnönü",
    "ᲗᲑᲘᲚᲘᲡᲘ",
    "5%_ [a]*",
    "東京都港区",
]
LISTED = "id, site, node, name, zone, circuit, batch, profile, simulated, lat, lon, criteria"


def assert_recounted(db):
    rows = select(db, "SELECT * FROM fleet ORDER BY id")
    listed = db.execute(f"SELECT {LISTED}, urgency FROM listing ORDER BY id").fetchall()
    assert listed == [
        (*(row[key] for key in LISTED.split(", ")), CONDITIONS.index(row["condition"]))
        for row in rows
    ]
    assert fleet.counts(db) == {
        "luminaires": len(rows),
        "simulated": sum(row["simulated"] for row in rows),
        "conditions": Counter(row["condition"] for row in rows),
        "limit_states": Counter(name for row in rows for name in row["criteria"].split()),
        "sites": Counter(row["site"] for row in rows),
        "reports_stored": sum(row["reports_stored"] for row in rows),
    }
    tiles = Counter(
        (size, floor((row["lat"] + 90) * size), floor((row["lon"] + 180) * size), row["condition"])
        for row in rows
        for size in (1, 4, 16, 64, 256, 1024)
        if is_mapped(row)
    )
    kept = db.execute(
        "SELECT per_degree, y, x, urgency, sum(luminaires) FROM tile GROUP BY 1, 2, 3, 4"
    )
    assert {(*key, CONDITIONS[urgency]): count for *key, urgency, count in kept} == tiles
    for table, view in (("rough", "to_round"), ("visit", "to_visit")):
        assert set(db.execute(f"SELECT * FROM {table}")) == set(db.execute(f"SELECT * FROM {view}"))
    db.execute("INSERT INTO trigram (trigram, rank) VALUES ('integrity-check', 1)")


def is_mapped(row):
    return None not in (row["lat"], row["lon"]) and not row["retired"]


def stir(db, seed, changes=400):
    random = Random(seed)
    pick = random.choice
    with transaction(db):
        for _ in range(changes):
            key = luminaires.find_or_add(db, pick(["north", "south"]), f"p{random.randrange(60)}")
            asset = {
                "name": pick(NAMES),
                "zone": pick([None, "Süd", "Ward 1", "Ward 2"]),
                "inventory_profile": pick([None, "a", "b"]),
                "lat": pick([None, *[random.uniform(-0.4, 0.4)] * 5]),
                "lon": random.uniform(-0.4, 0.4),
            }
            criteria = pick(["", "", "", "pulsation", "lamp_out pulsation"])
            judged = criteria, random.random() < 0.1, None
            match random.randrange(11):
                case 0:
                    states = [
                        LimitState("reported", random.randrange(9), 0) for _ in criteria.split()
                    ]
                    limit_states.save(db, key, states)
                    latest.save_judged(db, key, *judged)
                case 1:
                    latest.count_reports(db, key, pick([0, 3]))
                case 2:
                    luminaires.set_attention(db, [key], pick([None, "silent", "warning"]))
                case 3 | 4:
                    stir_figures(db, key, random)
                case 5 | 6 | 7:
                    stir_plan(db, key, random)
                case _:
                    luminaires.describe(db, key, asset)


def stir_figures(db, key, random):
    """They lie so close together that many share a rough step, or are equal."""
    lit_s, *percents = (random.randrange(12) * unit for unit in (100_000, 0.03, 0.007))
    latest.save_newest(db, [latest.Newest(1, None, 1, lit_s % 7, 9, None, key)])
    row = luminaires.fleet_row(db, key)
    figures = latest.Figures(lit_s, *percents, None)
    latest.save_judged(db, key, row["criteria"], row["retired"], figures)
    if random.random() < 0.4:
        wear = latest.Worn(random.random(), False, random.random())
        latest.save_wear(db, key, wear)


def stir_plan(db, key, random):
    pick, site = random.choice, luminaires.fleet_row(db, key)["site"]
    add = (
        "INSERT INTO alert (site, luminaire_id, severity, cause, raised, group_id,"
        " sentence, handling) VALUES (?, ?, ?, ?, ?, ?, '', 'raised')"
    )
    severity, raised = pick(["silent", "sensor_fault", "warning"]), random.randrange(9)
    match random.randrange(12):
        case 0:
            forecasts.delete(db, key)
        case 1:
            db.execute(add, (site, None, severity, pick(["site_silent", "", ""]), raised, None))
        case 2 | 3 | 4 | 5:
            query = "SELECT id FROM alert WHERE luminaire_id IS NULL AND cause = '' AND site = ?"
            groups = [each for (each,) in db.execute(query, (site,))]
            db.execute(add, (site, key, severity, "", raised, pick([None, pick([None, *groups])])))
        case 6:
            change = pick(["cleared = 9", "handling = 'shelved'", "raised = 0", "group_id = NULL"])
            db.execute(f"UPDATE alert SET {change} WHERE luminaire_id = ?", (key,))
        case _:
            row = forecasts.PlanningRow(4000, None, None, False, *[None] * 6)
            forecasts.save(db, key, b"", row._replace(due=f"2030-01-0{raised + 1}"), [])


@pytest.fixture
def db(desk):
    stir(desk.db, 1, 800)
    return desk.db


def test_through_edits_and_deletion(db):
    assert_recounted(db)
    deletion.delete(db, range(1, 50))
    assert_recounted(db)
    deletion.delete(db, range(1, 200))
    assert_recounted(db)
    assert db.execute("SELECT * FROM tally").fetchall() == []


def test_through_reports_a_move_and_a_restore(desk, tmp_path):
    lamp, other = Lamp(), Desk(tmp_path / "other")
    stir(desk.db, 2)
    desk.take("info", info(), site="north")
    for reports in (lamp.run(1), lamp.night(), lamp.night(pulsation_pct=26)):
        desk.take("report", *reports, site="north")
        assert_recounted(desk.db)
    other.take("report", *Lamp().run(1), site="east")
    sites.move("north", desk.settings.data, other.settings.data)
    assert_recounted(desk.db)
    assert_recounted(other.db)

    file, restored = tmp_path / "backup.gz", tmp_path / "restored"
    lumenwatch("backup", file, "--data", other.settings.data).check_returncode()
    lumenwatch("restore", file, "--data", restored).check_returncode()
    with closing(open_store(restored)) as db:
        assert fleet.size(db).sites == ["east", "north"]
        stir(db, 3, 50)
        assert_recounted(db)


def test_after_the_upgrade(tmp_path):
    with closing(open_store(old_data_folder(tmp_path))) as db:
        assert fleet.counts(db)["reports_stored"] > 0
        assert_recounted(db)
        deletion.delete(db, [1])
        assert_recounted(db)


def test_the_search_index_loses_no_match(db):
    random = Random(4)
    for (text,) in db.execute("SELECT text FROM listing").fetchall():
        start = random.randrange(len(text) - 1)
        part = text[start : start + random.randint(2, 12)]
        for q in (part, part.upper(), part.lower()):
            _, where, values = (search := MapSearch(q=q)).matches(narrowed=False)
            scanned = db.execute(f"SELECT count(*) FROM listing WHERE {where}", values).fetchone()
            assert search.count(db) == scanned[0] >= (q == part), q


@pytest.mark.parametrize(
    "filters", [{}, {"condition": "waiting"}, {"q": "ward"}, {"site": "north"}]
)
def test_a_large_fleets_short_cuts_give_the_same_answers(db, monkeypatch, filters):
    search, grid = MapSearch(**filters), grid_for((-1, -1, 1, 1), 9)

    def answers():
        cells = map_cells.cells(db, search, grid)
        sums = [sum(cell[key] for cell in cells) for key in ("luminaires", "matches", "failed")]
        middle = sum(cell["luminaires"] * cell["lat"] for cell in cells)
        ids = [row["id"] for row in search.page(db, 2, 9)[0]]
        return sums, round(middle, 4), search.extent(db), ids

    one_by_one = answers()
    assert one_by_one[0][1] == one_by_one[2].luminaires > 2
    monkeypatch.setattr(map_cells, "_MOST_ONE_BY_ONE", 0)
    monkeypatch.setattr(fleet, "_MOST_TO_SORT", 0)
    assert answers() == one_by_one
    for cell in map_cells.cells(db, search, grid):
        assert cell["south"] <= cell["lat"] <= cell["north"]
        if cell["luminaires"] == 1:
            key = luminaires.require(db, *cell["first"].split("/")[:2])
            assert luminaires.fleet_row(db, key)["lat"] == pytest.approx(cell["lat"], abs=1e-8)


def plainly_sorted(rows, sort, descending):
    def value(row):
        figures = {
            "condition": [CONDITIONS.index(row["condition"])],
            "node": [row["site"]],
            "name": [(row["name"] or row["node"]).encode().lower()],
            "last_report": [row["time"]],
            "operating_h": [row["lit_s"]],
            "driver_used_pct": [row["driver_used_pct"], row["capacitor_life_used_pct"]],
            "flux_pct": [row["flux_pct"], row["lumen_maintenance_pct"]],
        }
        return next((x for x in figures.get(sort) or [row[sort]] if x is not None), None)

    rows = sorted(rows, key=lambda row: row["node"], reverse=descending)
    rows.sort(key=lambda row: row["site"])
    known = sorted((x for x in rows if value(x) is not None), key=value, reverse=descending)
    return [row["id"] for row in known + [row for row in rows if value(row) is None]]


@pytest.mark.parametrize("most_to_sort", [0, 1000])
def test_every_order_by_offset_or_bookmark_is_that_of_a_plain_sort(db, monkeypatch, most_to_sort):
    monkeypatch.setattr(fleet, "_MOST_TO_SORT", most_to_sort)
    filters = [{}, {"site": "south"}, {"zone": "Ward 1"}, {"condition": "ok"}, {"q": "WARD"}]
    everyone = select(db, "SELECT *, iif(zone LIKE 'ward%', 'WARD', '') AS q FROM fleet")
    for given, sort, descending in product(filters, get_args(SortKey), (False, True)):
        rows = [row for row in everyone if all(row[key] == given[key] for key in given)]
        expected = plainly_sorted(rows, sort, descending)
        search, after = MapSearch(**given, sort=sort, descending=descending), None
        for offset in range(0, len(expected), 13):
            found = search.page(db, 0, 13, after)
            assert found == search.page(db, offset, 13)
            assert [row["id"] for row in found.rows] == expected[offset : offset + 13], search
            after = found.next
        assert after is None
        assert [row["id"] for row in search.every_row(db)] == expected != []


def test_a_list_goes_on_after_a_luminaire_that_has_gone(desk, db):
    whole, first = desk.get("luminaires", sort="name"), desk.get("luminaires", sort="name", limit=5)
    deletion.delete(db, [luminaires.require(db, x["site"], x["node"]) for x in first["items"]])
    second = desk.get("luminaires", sort="name", limit=5, after=first["next"])
    assert (second["items"], second["offset"]) == (whole["items"][5:10], 5)
    for after in (first["next"], "north/p1", "ü", "W10"):
        refusal = desk.http.get("/api/v1/luminaires", params={"after": after})
        assert (refusal.status_code, refusal.json()["detail"][:6]) == (422, "after:")


def plain_plan(db, until, site, zone):
    """By the manual's words, from the tables that nothing derives."""
    query = "SELECT *, (SELECT due FROM prospect WHERE luminaire_id = id) AS due FROM fleet"
    rows = [x for x in select(db, query) if site in (None, x["site"]) and zone in (None, x["zone"])]
    working = [row for row in rows if not row["retired"]]
    failed = sorted(
        ("lamp_out" not in row["criteria"], limit_states.open_now(db, row["id"])[0].time, row["id"])
        for row in working
        if row["criteria"]
    )
    due = sorted((row["due"], row["id"]) for row in working if (row["due"] or "9") <= str(until))
    reasons = {key: "due" for _, key in due} | {key: "failed" for *_, key in failed}
    shared, single = {}, {}
    alerts = select(db, "SELECT * FROM alert WHERE cleared IS NULL ORDER BY raised, id")
    for chosen, severity, alert in product((shared, single), ("silent", "sensor_fault"), alerts):
        if (alert["severity"], alert["handling"], alert["group_id"]) != (severity, "raised", None):
            continue
        about = {x["luminaire_id"] for x in alerts if alert["id"] in (x["id"], x["group_id"])}
        if alert["cause"] == "site_silent":
            about = {x["id"] for x in working if x["site"] == alert["site"] and x["received"]}
        free = sorted(about & {row["id"] for row in rows} - shared.keys() - single.keys())
        if free and (alert["luminaire_id"] is None) == (chosen is shared):
            chosen[min(free, key=reasons.__contains__)] = alert["id"]
    order = dict.fromkeys([*shared, *(x[-1] for x in failed), *single, *(x[-1] for x in due)])
    places = {row["id"]: (row["site"], row["zone"]) for row in rows}
    return [(x, reasons.get(x, "inspections"), *places[x], (shared | single).get(x)) for x in order]


@pytest.mark.parametrize("seed", range(2))
def test_the_plan_is_that_of_a_plain_ranking(desk, seed):
    db, until = desk.db, date(2030, 1, 5)
    stir(db, seed, 1200)
    assert_recounted(db)
    for site, zone in product((None, "north"), (None, "Ward 1")):
        expected, visits = plain_plan(db, until, site, zone), Visits.of(db, until, site, zone)
        assert list(visits.ranked()) == expected != []
        assert Counter(visits.counts()) == Counter(each[1] for each in expected)
        places = [each[2:4] for each in expected]
        expected.sort(key=lambda each: places.index(each[2:4]))
        zones = [list(own) for _, own in groupby(expected, lambda each: each[2:4])]
        assert [(list(x.ranked()), Counter(x.counts())) for x in visits.by_zone()] == [
            (own, Counter(each[1] for each in own)) for own in zones
        ]
