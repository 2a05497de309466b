"""A day's forecasts for a whole fleet, through the worker's jobs, SQLite and Mosquitto.

The luminaires are copies of some simulated ones, of all ages up to their first limit state. Each
has its stored digest and its newest days, as on any morning. Times are CPU times.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from random import Random

from msgspec.structs import replace

from lumenwatch.addresses import BrokerUrl
from lumenwatch.broker.connection import Brokers
from lumenwatch.forecast import WearHistory
from lumenwatch.forecast.results import day_of
from lumenwatch.jobs.forecasts import ForecastJob
from lumenwatch.jobs.job import Context
from lumenwatch.jobs.state_topic import StateJob
from lumenwatch.rules import Totals
from lumenwatch.settings import Settings
from lumenwatch.sim.profiles import STREET, TUNNEL
from lumenwatch.store import connect, transaction
from lumenwatch.store.queues import FORECASTS, STATES
from lumenwatch.web.dependencies import today
from tests.support.days import store
from tests.support.forecast_trials import live
from tests.support.gateways import Desk
from tests.support.servers import Mosquitto

SIZES = (10_000, 100_000)
ORIGINALS = 16
LONGEST_S = 600
LINEAR_WITHIN = 1.25
PROFILES = {profile.name: profile for profile in (STREET, TUNNEL)}
ROUTES = (
    "plan",
    "plan.csv",
    "reliability?by=profile",
    "reliability?by=batch",
    "reliability/hot-luminaires",
    "reliability/fast-batches",
    "luminaires/site-0/pole-0/forecast",
)


def original(number):
    """A profile, and days that end today."""
    life = live(number)
    _, days = life.digest_at(life.system_life_h * (number + 1) / ORIGINALS)
    shift = day_of(today()) - days[-1].day
    return PROFILES[life.profile], [replace(day, day=day.day + shift) for day in nightly(days)]


def nightly(days):
    """The simulation reports one night in seven; a node reports them all."""
    for before, after in pairwise(days):
        span = after.day - before.day
        for step in range(1, span + 1):
            totals = {
                name: (getattr(before, name) * (span - step) + getattr(after, name) * step) // span
                for name in Totals.__struct_fields__
            }
            yield replace(after, day=before.day + step, **totals)


def fill(db, size, originals):
    random, folded = Random(size), {}
    with transaction(db):
        for number in range(size):
            # Digests are saved every fourth day, so they are four to seven days behind.
            key = which, behind = random.randrange(len(originals)), random.randrange(4, 8)
            profile, days = originals[which]
            if key not in folded:
                folded[key] = days[-behind - 1].day, WearHistory.of(days[:-behind]).encode()
            inventory = {
                "zone": f"zone-{number // 50}",
                "batch": f"batch-{number // 500}",
                "installed": str(today() - timedelta(days[-1].day - days[0].day)),
            }
            kept, site = [days[0], *days[-behind:]], f"site-{number // 5000}"
            luminaire_id = store(db, f"pole-{number}", profile, kept, site, **inventory)
            db.execute("INSERT INTO digest VALUES (?, ?, ?)", (luminaire_id, *folded[key]))


def work(data, broker_url):
    """In a process of its own: the seconds of each job, and the peak of memory in MiB."""
    context = Context(Settings(data=data), Brokers([BrokerUrl.parse(broker_url)]), connect(data))
    seconds = []
    for job, backlog in ((ForecastJob(context), FORECASTS), (StateJob(context), STATES)):
        start = time.process_time()
        while backlog.first(context.db, 1):
            job.run(time.time())
        seconds.append(time.process_time() - start)
    return *seconds, peak_mib()


def peak_mib():
    """`ru_maxrss` would inherit the parent's peak on Linux."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def route_ms(desk, route):
    times = []
    for _ in range(3):
        start = time.process_time()
        desk.http.get(f"/api/v1/{route}").raise_for_status()
        times.append(1000 * (time.process_time() - start))
    return sorted(times)[1]


def measure(size, originals):
    with tempfile.TemporaryDirectory() as folder, Mosquitto(folder) as broker:
        desk = Desk(folder)
        fill(desk.db, size, originals)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            forecasts_s, states_s, mib = pool.submit(work, desk.settings.data, broker.url).result()
        made = "SELECT count(*) FROM prospect WHERE chance IS NOT NULL"
        assert desk.db.execute(made).fetchone() == (size,)
        print(
            f"{size:,} luminaires: forecasts {forecasts_s:.0f} s, retained states {states_s:.0f} s,"
            f" {mib:.0f} MiB at most; {desk.get('plan')['total']:,} on the work list",
            flush=True,
        )
        for route in ROUTES:
            print(f"  {route:<36}{route_ms(desk, route):>6.0f} ms", flush=True)
        desk.db.close()
    return forecasts_s + states_s


def first_fold_us(originals):
    start = time.process_time()
    for _, days in originals:
        WearHistory.of(days)
    return 1e6 * (time.process_time() - start) / sum(len(days) for _, days in originals)


def main():
    originals = [original(number) for number in range(ORIGINALS)]
    print(f"Making a digest anew: {first_fold_us(originals):.0f} µs per day of history")
    small_s, large_s = (measure(size, originals) for size in SIZES)
    growth = (large_s / SIZES[1]) / (small_s / SIZES[0])
    print(f"Time per luminaire, large fleet against small: {growth:.2f}")
    sys.exit(0 if large_s <= LONGEST_S and growth <= LINEAR_WITHIN else "a target was missed")


if __name__ == "__main__":
    main()
