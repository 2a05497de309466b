"""The worker process: each job in a thread of its own, below ingest in priority."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial

from lumenwatch.alerts.job import AlertJob
from lumenwatch.broker.link import Brokers
from lumenwatch.export.home_assistant import HomeAssistantJob
from lumenwatch.jobs import Context, Job, SetbackError
from lumenwatch.maintenance.job import ForecastJob
from lumenwatch.maintenance.states import StateJob
from lumenwatch.retention import RetentionJob
from lumenwatch.server.child import Problems, Tell
from lumenwatch.settings import InfluxDb, Route, Settings
from lumenwatch.store import connect

log = logging.getLogger(__name__)

MakeJob = Callable[[Context], Job]

_NICENESS = 10
_FIRST_RETRY_S = 1
_LONGEST_RETRY_S = 30


def _jobs(settings: Settings) -> Iterator[tuple[str, MakeJob]]:
    yield "forecasts", ForecastJob
    yield "states", StateJob
    yield "alerts", lambda context: AlertJob(context.db, settings.alerts)
    if days := settings.keep_reports_days:
        exporting = settings.influxdb is not None
        yield "retention", lambda context: RetentionJob(context.db, days, exporting=exporting)
    for route in settings.notify:
        yield f"notify {route.name}", partial(_notify_job, route)
    if settings.influxdb:
        yield "influxdb", partial(_influx_job, settings.influxdb)
    if settings.home_assistant.discovery:
        yield "home assistant", HomeAssistantJob


def _notify_job(route: Route, context: Context) -> Job:
    from lumenwatch.alerts.notify import NotifyJob  # Apprise is slow to load

    return NotifyJob(context.db, context.settings, route)


def _influx_job(influxdb: InfluxDb, context: Context) -> Job:
    from lumenwatch.export.influx import InfluxJob  # so is its client

    return InfluxJob(context.db, influxdb)


def main(tell: Tell, settings: Settings, brokers: Brokers) -> None:
    os.nice(_NICENESS)
    problems: Problems = {}
    for name, make in _jobs(settings):
        context = Context(settings, brokers, connect(settings.data))
        arguments = name, make, context, problems
        threading.Thread(target=_repeat, args=arguments, name=name, daemon=True).start()
    while True:
        tell(problems.copy())
        time.sleep(1)


def _repeat(name: str, make: MakeJob, context: Context, problems: Problems) -> None:
    job, retry_s = None, _FIRST_RETRY_S
    while True:
        try:
            job = job or make(context)
            pause_s, retry_s = job.run(time.time()), _FIRST_RETRY_S
            if problems.pop(name, None):
                log.info("%s: working again", name)
        except Exception as error:
            expected = isinstance(error, SetbackError | sqlite3.OperationalError)
            problem = f"{name}: {error if expected else 'failed; the log says why'}"
            if problems.get(name) != problem:
                log.error("%s", problem, exc_info=not expected)
            problems[name] = problem
            pause_s, retry_s = retry_s, min(2 * retry_s, _LONGEST_RETRY_S)
        time.sleep(pause_s)
