"""A fleet of any size, made with plain SQL. It has what the fleet's pages read, and no reports.

Of its luminaires 0.5 % have failed, 0.2 % are silent and about 4 % are due within a year.
"""

import shutil
import time
from contextlib import closing
from datetime import UTC, datetime
from math import isqrt, log2

from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import open_store, transaction
from lumenwatch.store.database import SCHEMA
from tests.support.days import store, summaries
from tests.support.gateways import Desk

_DERIVING = {"14-fleet.sql": "2", "15-plan.sql": "2", "06-listing.sql": "3"}
_LAT_STEP, _LON_STEP = 0.0004, 0.0006  # about 40 m

_STREET = "json_extract(:streets, '$[' || (n / 50 % 10) || ']')"
_STREETS = '["Castle","High","Mill","Park","Station","Church","Bridge","Market","Canal","School"]'
_FAILED, _SILENT, _MIXED = "n % 200 = 7", "n % 500 = 11", "(n * 7919 % 10007 / 10007.0)"
_OWN = {"luminaire_id": "n"}
# Which luminaires have a row in each table, and how it differs from that of one real luminaire.
_ROWS = {
    "luminaire": (
        "1",
        {
            "id": "n",
            "site": "'city-' || ((n - 1) * 20 / :size)",
            "node": "'pole-' || n",
            "name": f"{_STREET} || ' Street ' || (n % 997)",
            "zone": "'Ward ' || (n / 200)",
            "circuit": "'K' || (n / 40)",
            "batch": "'B' || (n / 2000)",
            "lat": f"52 + n / :side * {_LAT_STEP}",
            "lon": f"13 + n % :side * {_LON_STEP}",
            "attention": f"iif({_SILENT}, 'silent', NULL)",
        },
    ),
    "latest": (
        "1",
        _OWN
        | {
            "ledger_id": "NULL",
            "criteria": f"iif({_FAILED}, 'pulsation', '')",
            "received": f":now - iif({_SILENT}, 30 * 86400, n % 300)",
            "reports_stored": "1000",
            "lit_s": f"CAST({_MIXED} * 1e8 AS INTEGER)",
            "capacitor_life_used_pct": f"{_MIXED} * 90",
            "driver_used_pct": f"{_MIXED} * 95",
            "lumen_maintenance_pct": f"100 - {_MIXED} * 12",
            "flux_pct": f"100 - {_MIXED} * 15",
            "time": f":now - iif({_SILENT}, 30 * 86400, n % 300)",
        },
    ),
    "prospect": (
        "1",
        _OWN | {"due": f"iif({_FAILED}, NULL, date(:now + {_MIXED} * 25 * 31557600, 'unixepoch'))"},
    ),
    "forecast": (f"{_MIXED} < 0.05 OR {_FAILED} OR {_SILENT}", _OWN),
}
_FINDINGS = (
    "INSERT INTO limit_state (luminaire_id, number, criterion, basis, time, since)"
    " SELECT id, 0, 'pulsation', 'reported', :now - id, :now - id FROM fleet WHERE criteria != ''",
    "INSERT INTO life (luminaire_id, number, hours, failed_part, sudden)"
    " SELECT id, 0, 1 + lit_s / 3600.0, 'driver', 0 FROM fleet WHERE criteria != ''",
    "INSERT INTO alert (site, luminaire_id, severity, cause, sentence, raised, handling)"
    " SELECT site, id, condition, coalesce(attention, criteria), 'Synthetic.', :now - id, 'raised'"
    " FROM fleet WHERE condition != 'ok'",
)


def write(data, size):
    """The derived tables are made last and at once, as by an upgrade: row by row takes minutes."""
    model = _one_real_luminaire(data.parent / "model")
    schema = data.parent / "schema"
    shutil.copytree(SCHEMA, schema, ignore=shutil.ignore_patterns(*_DERIVING))
    values = {"size": size, "side": isqrt(size), "now": int(time.time()), "streets": _STREETS}
    with closing(open_store(data, schema)) as db:
        for pragma in ("foreign_keys = OFF", "journal_mode = OFF", "synchronous = OFF"):
            db.execute(f"PRAGMA {pragma}")
        db.execute("PRAGMA cache_size = -1000000")
        db.execute("ATTACH ? AS model", (str(model),))
        with transaction(db):
            db.execute("INSERT INTO profile SELECT * FROM model.profile")
            for table, (where, changes) in _ROWS.items():
                db.execute(_copies(db, table, where, changes), values)
            for statement in _FINDINGS:
                db.execute(statement, values)
        db.execute("DETACH model")
        for name, version in _DERIVING.items():
            db.executescript(f"BEGIN; {(SCHEMA / version / name).read_text('utf-8')} COMMIT;")
        db.execute("PRAGMA journal_mode = WAL")


def whole_view(size):
    """The map's `view` and `zoom` for all of it, about 700 pixels wide."""
    height, width = isqrt(size) * _LAT_STEP, isqrt(size) * _LON_STEP
    return f"52,13,{52 + height:.4f},{13 + width:.4f}&zoom={log2(700 * 360 / 256 / width):.1f}"


def _one_real_luminaire(folder):
    desk = Desk(folder)
    store(desk.db, "model", STREET, summaries(400, end=datetime.now(UTC).date()))
    catch_up(desk.db)
    desk.db.close()
    return desk.settings.data / "lumenwatch.db"


def _copies(db, table, where, changes):
    columns = [row[1] for row in db.execute(f"PRAGMA main.table_info({table})")]
    return (
        "WITH RECURSIVE copy (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copy WHERE n < :size)"
        f" REPLACE INTO main.{table} SELECT {', '.join(changes.get(x, x) for x in columns)}"
        f" FROM copy CROSS JOIN model.{table} WHERE {where}"
    )
