"""Bytes on disk, and what retention costs beside ingest. The luminaires are simulated."""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import msgspec

from lumenwatch.ingest.pipeline import Pipeline
from lumenwatch.jobs import verdicts
from lumenwatch.jobs.retention import ROUND_EVERY_S, RetentionJob
from lumenwatch.messages import Info, topic
from lumenwatch.rules import DAY_S
from lumenwatch.sim import town
from lumenwatch.sim.climate import Climate
from lumenwatch.sim.history import History
from lumenwatch.store import DATABASE_NAME, open_store, transaction
from tests.support.reports import START, Lamp

LAMPS, DAYS, KEEP_DAYS, REPORT_S = 12, 365, 90, 300
TOWN, FLEET = 5000, 100_000
GROUPS = {"report": "reports", "day": "days", "summary": "days"}


def bytes_by_group(db):
    """Whole pages, indexes included."""
    sizes = Counter()
    query = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_schema USING (name) GROUP BY 1"
    for table, size in db.execute(query):
        sizes[GROUPS.get(table)] += size
    return sizes


def one_round(job, now):
    """CPU seconds of each turn."""
    turns, pause_s = [], 0
    while pause_s != ROUND_EVERY_S:
        began = time.process_time()
        pause_s = job.run(now)
        turns.append(time.process_time() - began)
    return turns


def street_lamps(pipeline):
    zone, place = town.ZONES[0], Climate.with_synthetic_weather(town.LATITUDE, town.LONGITUDE)
    for node in (f"pole-{number}" for number in range(LAMPS)):
        lamp = History(zone.profile, place, START, node, schedule=zone.schedule)
        info = Info(lamp.ledger_id, "1", REPORT_S, zone.profile.for_node())
        pipeline.store_batch([(topic("town", node, "info"), msgspec.json.encode(info))], START)
        yield node, lamp


def live_a_year(db):
    pipeline, job = Pipeline(db), RetentionJob(db, KEEP_DAYS)
    lamps = dict(street_lamps(pipeline))
    for day in range(1, DAYS + 1):
        now = START + day * DAY_S
        made = sorted(
            (report.time, topic("town", node, "report"), msgspec.json.encode(report))
            for node, lamp in lamps.items()
            for report in lamp.until(now, REPORT_S)
        )
        pipeline.store_batch([each[1:] for each in made], now)
        verdicts.catch_up(db, now)
        one_round(job, now)


def cost_of_removal(db):
    """With a town's reports interleaved, no two of a luminaire's share a page: the worst case."""
    pipeline, lamp, ingest_s = Pipeline(db), Lamp(step_s=3600), 0
    for report in (report for _ in range(4) for report in lamp.night()):
        payload = msgspec.json.encode(report)
        messages = [(topic("town", f"pole-{number}", "report"), payload) for number in range(TOWN)]
        began = time.process_time()
        for first in range(0, TOWN, 500):
            pipeline.store_batch(messages[first : first + 500], report["time"])
        ingest_s += time.process_time() - began
    verdicts.catch_up(db, lamp.time)
    turns = one_round(RetentionJob(db, 1), lamp.time)
    stored = TOWN * lamp.seq
    removed = stored - db.execute("SELECT count(*) FROM report").fetchone()[0]
    ratio = (sum(turns) / removed) / (ingest_s / stored)
    print(f"{TOWN:,} luminaires: removing a report takes {ratio:.2f} of the CPU of storing it")
    each, longest_ms = removed / len(turns), max(turns) * 1000
    print(f"  {each:.0f} reports a turn; the longest took {longest_ms:.0f} ms of CPU")
    return ratio


def print_sizes(db, path):
    sizes = bytes_by_group(db)
    rows = {
        name: db.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t, name in GROUPS.items()
    }
    print(f"{LAMPS} street lamps, {DAYS} days of reports every {REPORT_S} s, kept {KEEP_DAYS} days")
    for name, count in rows.items():
        each, share = sizes[name] / count, sizes[name] / LAMPS / 1000
        print(f"  {name:<12}{each:>6,.0f} bytes each, {share:>6,.0f} kB a luminaire")
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    print(
        f"  the file, free pages included: {path.stat().st_size / LAMPS / 1e6:.2f} MB a luminaire"
    )
    print(f"  each further year: {sizes['days'] / LAMPS / 1000:.0f} kB a luminaire")


def idle_round_s(db):
    """Each added luminaire has two days, and nothing to remove."""
    with transaction(db):
        db.executemany("INSERT INTO luminaire (site, node) VALUES ('city', ?)", zip(range(FLEET)))
        db.execute(
            "INSERT INTO day (luminaire_id, day, reports, powered_s, lit_s, cap_used_ppb,"
            " reduced_s, estimated_s, out_of_range_s, over_tc_s) SELECT id, day, 0, 0, 0, 0, 0, 0,"
            " 0, 0 FROM (SELECT 0 AS day UNION SELECT -1), luminaire WHERE site = 'city'"
        )
    return sum(one_round(RetentionJob(db, KEEP_DAYS), START + DAYS * DAY_S))


def main():
    with tempfile.TemporaryDirectory() as folder:
        db = open_store(Path(folder))
        live_a_year(db)
        print_sizes(db, Path(folder) / DATABASE_NAME)
        ratio = cost_of_removal(open_store(Path(folder) / "town"))
        print(f"A round of {FLEET:,} with nothing to remove: {idle_round_s(db):.1f} s of CPU")
    sys.exit(1 if ratio > 1 else 0)


if __name__ == "__main__":
    main()
