"""A city of copies of the demo's town: its database, and the reports that its nodes make next."""

import time
from contextlib import closing
from itertools import islice
from random import Random

import msgspec

from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.jobs import verdicts
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.messages import Info, topic
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Alerts
from lumenwatch.sim import demo_history, town
from lumenwatch.sim.climate import YEAR_S, Climate
from lumenwatch.sim.history import History
from lumenwatch.sim.profiles import STREET
from lumenwatch.store import open_store, transaction
from lumenwatch.store.database import DATABASE_NAME

REPORT_S = 300
REPORTS_PER_DAY = DAY_S // REPORT_S
VETERAN = "old-town", "veteran"  # has reported every night for ten years

_SITES = 20
_MOST_REPORTS = 3 * REPORTS_PER_DAY + 50
# So many that each arrival changes a page of the index of its own, as after months of running.
_STORED_REPORTS = 3_000_000
_STORED_DAYS = 30  # the forecasts have the older ones in their digests
_APART = 1000  # the ids of one copy from those of the next

_COPIED = {
    "luminaire": "1",
    "latest": "1",
    "ledger": "1",
    "ledger_profile": "1",
    "service": "1",
    "limit_state": "1",
    "judging": "1",
    "initial_sample": "1",
    **dict.fromkeys(
        ("day", "summary"),
        "(luminaire_id, day) IN (SELECT luminaire_id, day FROM (SELECT luminaire_id, day,"
        " rank() OVER (PARTITION BY luminaire_id ORDER BY day DESC) AS age FROM town.day)"
        f" WHERE age <= {_STORED_DAYS})",
    ),
    "report": "id IN (SELECT id FROM town.report JOIN town.latest USING (ledger_id)"
    " WHERE report.seq > latest.seq - :reports_each)",
    **dict.fromkeys(("digest", "forecast", "prospect", "life", "alert", "usual_dark"), "1"),
    **dict.fromkeys(("part_evidence", "fleet_prior", "past_forecast"), "1"),
}
_CHANGED = {
    **{key: f"{key} + n * {_APART}" for key in ("id", "luminaire_id", "ledger_id", "closed_by")},
    "site": f"'city-' || (n % {_SITES})",
    "node": "node || '-' || n",
    "zone": "zone || ' ' || n",
    "lat": "lat + n / 40 * 0.009",
    "lon": "lon + n % 40 * 0.014",
    "report.id": "NULL",
}


class Town:
    """100 luminaires of all ages. Each has been heard up to another point of its day, so that any
    round of reports has its share of first reports, dimming steps and finished days."""

    def __init__(self, folder):
        self._data, self.coming, self.infos = folder / "town", {}, {}
        began, random = int(time.time()) - 14 * DAY_S, Random(7)
        with closing(open_store(self._data)) as db:
            for node, history in list(demo_history.write(db, began, town.STREETS)):
                reports = list(islice(history.until(int(time.time()), REPORT_S), _MOST_REPORTS))
                heard = REPORTS_PER_DAY + 20 + random.randrange(REPORTS_PER_DAY)
                Pipeline(db).store_reports(town.SITE, node, reports[:heard], time.time())
                self.coming[node] = [msgspec.json.encode(each) for each in reports[heard:]]
                self.infos[node] = Info(history.ledger_id, "1", REPORT_S, simulated=True)
            for pole in town.poles(town.STREETS):
                self.infos[pole.node].profile = pole.zone.profile.for_node()
            Pipeline(db).run_due_work(time.time(), connected=False)
            _let_the_jobs_finish(db)

    def grow(self, data, size):
        """Writes the database of a city of this many luminaires."""
        copies = size // len(self.coming)
        with closing(open_store(data)) as db:
            db.execute("PRAGMA foreign_keys = OFF")
            db.execute("PRAGMA cache_size = -500000")
            db.execute("ATTACH ? AS town", (str(self._data / DATABASE_NAME),))
            with transaction(db):
                db.execute("INSERT INTO profile SELECT * FROM town.profile")
                for table in _COPIED:
                    _copy(db, table, {"copies": copies, "reports_each": _STORED_REPORTS // size})
                for backlog in ("forecast_due", "alert_due", "state_due"):
                    db.execute(f"DELETE FROM {backlog}")
            db.execute("DETACH town")
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return City(self, copies)


class City:
    def __init__(self, of_town, copies):
        self.town, self.rounds_made = of_town, 0
        self.nodes = [
            (f"city-{n % _SITES}", f"{node}-{n}", node)
            for n in range(copies)
            for node in of_town.coming
        ]
        Random(7).shuffle(self.nodes)  # reports come in no order that would suit the database

    def rounds(self, count):
        """Topics and payloads: one report from each node, then the next from each."""
        coming = self.town.coming
        topics = [(topic(site, node, "report"), coming[model]) for site, node, model in self.nodes]
        for _ in range(count):
            number, self.rounds_made = self.rounds_made, self.rounds_made + 1
            yield from ((name, payloads[number]) for name, payloads in topics)


def add_veteran(db):
    now, place = int(time.time()), Climate.with_synthetic_weather(town.LATITUDE, town.LONGITUDE)
    history, pipeline = History(STREET, place, now - round(10 * YEAR_S), "veteran"), Pipeline(db)
    info = Info(history.ledger_id, "1", REPORT_S, STREET.for_node(), simulated=True)
    pipeline.store_batch([(topic(*VETERAN, "info"), msgspec.json.encode(info))], now)
    pipeline.store_reports(*VETERAN, history.until(now), now)
    _let_the_jobs_finish(db)


def _let_the_jobs_finish(db):
    verdicts.catch_up(db, time.time())
    catch_up(db)
    AlertJob(db, Alerts()).catch_up(time.time())


def _copy(db, table, values):
    columns = [row[1] for row in db.execute(f"PRAGMA main.table_info({table})")]
    changed = (
        _CHANGED.get(f"{table}.{name}") or _CHANGED.get(name, f'"{name}"') for name in columns
    )
    db.execute(
        "WITH RECURSIVE copy (n) AS (SELECT 0 UNION SELECT n + 1 FROM copy WHERE n + 1 < :copies),"
        f" original AS MATERIALIZED (SELECT * FROM town.{table} WHERE {_COPIED[table]})"
        f" REPLACE INTO main.{table} SELECT {', '.join(changed)} FROM copy CROSS JOIN original",
        values,
    )
