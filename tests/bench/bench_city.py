"""100,000 nodes with every job at work: rate against 10,000 nodes, memory, and the pages."""

import os
import shutil
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from lumenwatch.store import connect, outbox
from lumenwatch.store.queues import FORECASTS
from tests.support.load.city import VETERAN, Town, add_veteran
from tests.support.load.stand import LoadedGateway, TunedMosquitto, meanwhile, p95
from tests.support.load.wire import Publisher
from tests.support.servers import wait_for
from tests.support.time_series import VictoriaMetrics

SMALL, LARGE = 10_000, 100_000
REPORTS = 600_000
BACKLOG = 300_000
BUSY_PER_S = 1000  # three times what the city sends
VISITS = 40
LEAST_RATIO, MOST_MIB, SLOWEST_MS = 0.7, 600, 300
PAGES = {
    "fleet page": "/",
    "fleet page, searched": "/?q=high+street+{n}&sort=name",
    "list": "/api/v1/luminaires?sort=capacitor_life_used_pct&descending=true&offset={n}00",
    "search": "/api/v1/luminaires?q=castle-park-07-{n}",
    "ten-year chart": "/luminaires/{}/{}".format(*VETERAN),
}
OTHER_PAGES = {name: f"/{name}" for name in ("alerts", "plan", "reliability", "gateway")}


def small_rate(folder, town):
    """Just before the large city's, while that one's gateway is idle."""
    city = town.grow(folder / "data", SMALL)
    os.sync()
    with TunedMosquitto(folder) as broker, LoadedGateway(folder, broker) as gateway:
        gateway.wait_for_states()
        gateway.take(city.rounds(1))
        rate = gateway.take(city.rounds(REPORTS // SMALL))
    shutil.rmtree(gateway.data)
    print(f"{SMALL:,} nodes: {rate:,.0f} reports/s", flush=True)
    return rate


def seconds_to_export(gateway):
    started = time.monotonic()
    wait_for(lambda: not outbox.waiting(gateway.db), "the export", 1800)
    return time.monotonic() - started


def large_rate(gateway, city):
    """Every forecast is due, as just after midnight."""
    db = gateway.db
    FORECASTS.add_all(db)
    exported, forecasts = outbox.load_cursor(db).written, gateway.forecasts_made()
    with meanwhile(gateway.watch_wal) as wal_mib:
        rate = gateway.take(city.rounds(REPORTS // LARGE))
    print(
        f"{LARGE:,} nodes: {rate:,.0f} reports/s, write-ahead log {wal_mib.result():.0f} MiB at"
        f" most; meanwhile {outbox.load_cursor(db).written - exported:,} of {REPORTS:,} reports"
        f" exported and {gateway.forecasts_made() - forecasts:,} forecasts made",
        flush=True,
    )
    waiting = outbox.waiting(db)
    print(f"The rest was exported at {waiting / seconds_to_export(gateway):,.0f}/s", flush=True)
    return rate


def take_backlog(gateway, city):
    before_mib = gateway.peak_mib()
    gateway.take(city.rounds(BACKLOG // LARGE), lead=BACKLOG)
    print(f"{BACKLOG:,} reports at once: memory {before_mib:.0f} to {gateway.peak_mib():.0f} MiB")


def visit(gateway, pages, title):
    """One user, who goes from page to page. Returns the worst 95th percentile."""
    times_ms, kb = {name: [] for name in pages}, {}
    for n in range(1, VISITS + 1):
        for name, path in pages.items():
            started = time.monotonic()
            kb[name] = len(gateway.http.get(path.format(n=n)).raise_for_status().content) / 1000
            times_ms[name].append(1000 * (time.monotonic() - started))
    print(f"{title:<40}median  95th  longest, in ms;    kB")
    for name, each in times_ms.items():
        figures = f"{median(each):6.0f}{p95(each):6.0f}{max(each):9.0f}{kb[name]:14.0f}"
        print(f"  {name:<38}{figures}", flush=True)
    return max(map(p95, times_ms.values()))


def visit_during_ingest(gateway, city):
    def flat_out(stop):
        while not stop.is_set():
            gateway.take(city.rounds(1))

    def steadily(stop):
        with Publisher(gateway.broker.port) as publisher:
            publisher.pace(city.rounds(100), BUSY_PER_S, stop)

    with meanwhile(flat_out):
        visit(gateway, PAGES, "With ingest flat out")
    seconds_to_export(gateway)
    with meanwhile(steadily):
        slowest_ms = visit(gateway, PAGES, f"At {BUSY_PER_S:,} reports/s")
        visit(gateway, OTHER_PAGES, "")
    return slowest_ms


def measure_large(folder, city):
    with VictoriaMetrics(folder, "4GB") as metrics, TunedMosquitto(folder) as broker:
        with closing(connect(folder / "data")) as db:
            outbox.set_target(db, f"{metrics.url} - lumenwatch")
            outbox.save_cursor(db, outbox.Cursor(*[outbox.waiting(db)] * 2))  # only what is new
        with LoadedGateway(folder, broker, env=os.environ | metrics.environment) as gateway:
            gateway.wait_for_states()
            gateway.take(city.rounds(1))
            export_s = seconds_to_export(gateway)  # the server meets 2.5 million new series
            print(f"The first round was exported after another {export_s:.0f} s", flush=True)
            rate_of_small = small_rate(folder / "small", city.town)
            ratio = large_rate(gateway, city) / rate_of_small
            take_backlog(gateway, city)
            gateway.check_all_judged()
            slowest_ms = visit_during_ingest(gateway, city)
            mib = gateway.peak_mib()
    print(f"Rate against {SMALL:,} nodes: {ratio:.2f}. Memory of all processes: {mib:.0f} MiB")
    return ratio >= LEAST_RATIO and mib < MOST_MIB and slowest_ms < SLOWEST_MS


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        city = Town(folder).grow(folder / "data", LARGE)
        with closing(connect(folder / "data")) as db:
            add_veteran(db)
        return None if measure_large(folder, city) else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
