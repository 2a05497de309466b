"""The CPU time and size of each page, for a town of 100 luminaires and a city of 1,000 copies."""

import sys
import tempfile
import time
from statistics import median

from lumenwatch.alerts.job import AlertJob
from lumenwatch.maintenance.job import catch_up
from lumenwatch.sim import chronicle
from tests.support.gateways import Desk

COPIES = 1000
SITES = 20
RUNS = 3
LARGEST_PAGE_KB = 150
PAGES = (
    "/",
    "/?q=high+street&sort=name",
    "/luminaires/demo/station-road-04",
    "/alerts",
    "/plan",
    "/reliability",
    "/gateway",
)

# Days and reports are left out: only a luminaire's own page reads them, by its key.
COPIED = ("luminaire", "latest", "limit_state", "forecast", "prospect", "life", "alert")
CHANGED = {
    "id": "id + n * 1000",
    "luminaire_id": "luminaire_id + n * 1000",
    "site": f"'city-' || (n % {SITES})",
    "node": "node || '-' || n",
    "zone": "zone || ' ' || n",
    "lat": "lat + n / 40 * 0.009",
    "lon": "lon + n % 40 * 0.014",
}


def multiply(db):
    db.execute("BEGIN")
    for table in COPIED:
        columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
        values = ", ".join(CHANGED.get(name, f'"{name}"') for name in columns)
        key = "id" if table == "luminaire" else "luminaire_id"
        db.execute(
            "WITH RECURSIVE copy (n) AS (SELECT 1 UNION SELECT n + 1 FROM copy WHERE n < ?)"
            f" REPLACE INTO {table} SELECT {values} FROM copy, {table} WHERE {key} < 1000",
            (COPIES - 1,),
        )
    db.execute("DELETE FROM forecast_due")
    db.execute("DELETE FROM alert_due")
    db.execute("COMMIT")


def measure(desk, page):
    """Milliseconds of the first request and of later ones, and kilobytes."""
    costs_ms = []
    for _ in range(1 + RUNS):
        started = time.process_time()
        size = len(desk.http.get(page).raise_for_status().content)
        costs_ms.append(1000 * (time.process_time() - started))
    return costs_ms[0], median(costs_ms[1:]), size / 1000


def main():
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(folder)
        list(chronicle.write(desk.db, int(time.time())))
        catch_up(desk.db)
        AlertJob(desk.db, desk.settings.alerts).catch_up(time.time())
        town = [measure(desk, page) for page in PAGES]
        multiply(desk.db)
        city = [measure(desk, page) for page in PAGES]
    print(f"{'':34}{'town':>17}{'city: first, then':>27}   city/town")
    for page, (_, few_ms, few_kb), (first_ms, ms, kb) in zip(PAGES, town, city, strict=True):
        print(
            f"{page:34}{few_ms:6.0f} ms{few_kb:5.0f} kB{first_ms:7.0f} ms{ms:6.0f} ms{kb:5.0f} kB"
            f"{ms / few_ms:11.1f}×"
        )
    return any(kb > LARGEST_PAGE_KB for *_, kb in city)


if __name__ == "__main__":
    sys.exit(main())
