"""The memory of all of a gateway's processes: with 100,000 nodes at work, and with a million."""

import os
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from lumenwatch.maintenance import survey
from lumenwatch.store import connect, outbox
from tests.support.gateways import message
from tests.support.load import synthetic
from tests.support.load.city import Town
from tests.support.load.stand import LoadedGateway, TunedMosquitto
from tests.support.reports import Lamp
from tests.support.servers import wait_for
from tests.support.time_series import VictoriaMetrics

NODES, MILLION, MOST_MIB = 100_000, 1_000_000, 600
PAGES = ("/", "/alerts", "/plan", "/reliability", "/gateway")


def peak_mib(gateway):
    """Once the hourly job has run, and each page has been seen."""
    wait_for(lambda: survey.last_made(gateway.db), "the reliability figures", 900)
    for page in PAGES:
        gateway.http.get(page).raise_for_status()
    return gateway.peak_mib()


def of_a_city(folder):
    city = Town(folder).grow(folder / "data", NODES)
    with VictoriaMetrics(folder, "4GB") as metrics, TunedMosquitto(folder) as broker:
        with closing(connect(folder / "data")) as db:
            outbox.set_target(db, f"{metrics.url} - lumenwatch")
            outbox.save_cursor(db, outbox.Cursor(*[outbox.waiting(db)] * 2))  # only what is new
        with LoadedGateway(folder, broker, env=os.environ | metrics.environment) as gateway:
            rates = " and ".join(f"{gateway.take(city.rounds(1)):,.0f}" for _ in range(2))
            mib = peak_mib(gateway)
    print(f"{NODES:,} nodes, with the export: {mib:.0f} MiB; {rates} reports/s", flush=True)
    return mib


def of_a_million(folder):
    """A tenth of them report, which is more than ingest keeps in memory."""
    synthetic.write(folder / "data", MILLION)
    report = Lamp(time=int(time.time()) - 600).report()
    with TunedMosquitto(folder) as broker, LoadedGateway(folder, broker) as gateway:
        names = gateway.db.execute("SELECT node, site FROM luminaire WHERE id % 10 = 0").fetchall()
        gateway.take(message("report", report, *name) for name in names)
        mib = peak_mib(gateway)
    print(f"{MILLION:,} luminaires: {mib:.0f} MiB")
    return mib


def main():
    peaks_mib = []
    for measure in (of_a_city, of_a_million):
        with tempfile.TemporaryDirectory() as name:
            peaks_mib.append(measure(Path(name)))
    return None if max(peaks_mib) <= MOST_MIB else "a target was missed"


if __name__ == "__main__":
    sys.exit(main())
