"""The listing, its counts, its tiles and its search index always agree with a plain recount."""

from collections import Counter
from contextlib import closing
from datetime import date
from math import floor
from random import Random

import pytest

from lumenwatch.maintenance.visits import counted, first_visits, ranked_visits
from lumenwatch.store import deletion, fleet, latest, luminaires, map_cells, open_store, sites
from lumenwatch.store.database import select, transaction
from lumenwatch.store.fleet import CONDITIONS, MapSearch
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
    kept = db.execute("SELECT per_degree, y, x, urgency, luminaires FROM tile")
    assert {(*key, CONDITIONS[urgency]): count for *key, urgency, count in kept} == tiles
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
            judged = latest.Judged(criteria, random.random() < 0.1, 1, 1)
            match random.randrange(6):
                case 0:
                    latest.save_judged(db, key, judged)
                case 1:
                    latest.count_reports(db, key, pick([0, 3]))
                case 2:
                    luminaires.set_attention(db, [key], pick([None, "silent", "warning"]))
                case _:
                    luminaires.describe(db, key, asset)


@pytest.fixture
def db(desk):
    stir(desk.db, 1)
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
            _, where, values = (search := MapSearch(q=q)).matches()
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


@pytest.mark.parametrize("count", [0, 1, 5, 25, 500])
def test_a_plans_beginning_is_that_of_the_whole_plan(db, count):
    db.execute(
        "INSERT INTO prospect (luminaire_id, hours_per_year, estimated, due)"
        " SELECT id, 4000, 0, date('2030-01-01', (id * 7 % 40) || ' days') FROM luminaire"
    )
    db.execute(
        "INSERT INTO alert (site, luminaire_id, severity, cause, sentence, raised, handling)"
        " SELECT site, id, 'silent', 'silent', '', id, 'raised' FROM luminaire WHERE id % 9 = 0"
    )
    until = date(2030, 1, 20)
    whole = ranked_visits(db, until, None, None)
    assert all(counted(whole).values())
    assert first_visits(db, until, count, whole_zones=False) == (whole[:count], counted(whole))
    visits = first_visits(db, until, count, whole_zones=True).visits
    assert visits[:count] == whole[:count]
    zones = {visit[2:4] for visit in whole[:count]}
    assert [x for x in visits if x[2:4] in zones] == [x for x in whole if x[2:4] in zones]
