"""What the InfluxDB export and `/metrics` cost, beside what ingest costs for the same reports."""

import tempfile
import time

from lumenwatch.jobs.influx import InfluxJob
from lumenwatch.settings import InfluxDb
from lumenwatch.store import luminaires, transaction
from tests.support.gateways import Desk, message
from tests.support.reports import Lamp
from tests.support.servers import wait_for
from tests.support.time_series import VictoriaMetrics

NODES, ROUNDS, CITY = 1000, 100, 100_000


def cpu_s(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def ingest(desk):
    lamps, spent_s = [Lamp() for _ in range(NODES)], 0
    for _ in range(ROUNDS):
        batch = [message("report", lamp.report(), f"n{i}") for i, lamp in enumerate(lamps)]
        spent_s += cpu_s(desk.pipeline.take, batch, lamps[0].time)
    return spent_s


def drain(job):
    while job.run(time.time()) == 0:
        pass


def main():
    count = NODES * ROUNDS
    with tempfile.TemporaryDirectory() as folder, VictoriaMetrics(folder) as victoria:
        desk = Desk(folder)
        ingest_s = ingest(desk)
        job, started = InfluxJob(desk.db, InfluxDb(url=victoria.url)), time.monotonic()
        export_s = cpu_s(drain, job)
        rate = count / (time.monotonic() - started)
        wait_for(lambda: len(victoria.reports()) == count, "every point")
        print(f"{count:,} reports to VictoriaMetrics at {rate:,.0f} a second")
        print(
            f"  {export_s / count * 1e6:.1f} µs of CPU each, {export_s / ingest_s:.2f} of ingest's"
        )

        with transaction(desk.db):
            for number in range(CITY):
                luminaires.find_or_add(desk.db, "depot", f"n{number}")
        desk.http.get("/healthz")
        first_s, next_s = (cpu_s(desk.http.get, "/metrics") for _ in range(2))
        print(f"/metrics of {CITY:,} luminaires: {first_s:.3f} s of CPU, then {next_s:.3f} s")


if __name__ == "__main__":
    main()
