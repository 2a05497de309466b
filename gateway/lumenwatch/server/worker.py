"""The worker process: each job in a thread of its own, below ingest in priority."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial

from lumenwatch.broker.connection import Brokers
from lumenwatch.errors import RetryableError
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.jobs.forecasts import ForecastJob
from lumenwatch.jobs.home_assistant import HomeAssistantJob
from lumenwatch.jobs.job import Context, Job
from lumenwatch.jobs.pooling import PoolingJob
from lumenwatch.jobs.profile_changes import ProfileChangeJob
from lumenwatch.jobs.retention import PruningJob, RetentionJob
from lumenwatch.jobs.state_topic import StateJob
from lumenwatch.jobs.survey import SurveyJob
from lumenwatch.jobs.updates import UpdateJob
from lumenwatch.jobs.verdicts import VerdictJob
from lumenwatch.jobs.webhooks import WebhookJob
from lumenwatch.server.child import Heartbeat, Problems
from lumenwatch.settings import InfluxDb, Route, Settings, Source, Webhook
from lumenwatch.store import Db, connect, deletion, failures

log = logging.getLogger(__name__)

MakeJob = Callable[[Context], Job]

_NICENESS = 10
# SQLite gives up the interpreter at each row, and a thread that computes keeps it for 5 ms. Beside
# such a thread a verdict would take a second, so the jobs that compute much take turns.
_TAKING_TURNS = ("verdicts", "forecasts", "pooling")
_SWITCH_INTERVAL_S = 0.0005  # for the other jobs
_BETWEEN_TURNS_S = 0.001
_FIRST_RETRY_S = 1
_LONGEST_RETRY_S = 30


def _jobs(settings: Settings) -> Iterator[tuple[str, MakeJob]]:
    started = time.time()  # before any job can make an event
    yield "verdicts", lambda context: VerdictJob(context.db)
    yield "types", lambda context: ProfileChangeJob(context.db)
    yield "forecasts", ForecastJob
    yield "pooling", lambda context: PoolingJob(context.db)
    yield "survey", lambda context: SurveyJob(context.db)
    yield "states", StateJob
    yield "updates", UpdateJob
    yield "alerts", lambda context: AlertJob(context.db, settings.alerts)
    yield "pruning", lambda context: PruningJob(context.db)
    if days := settings.keep_reports_days:
        exporting = settings.influxdb is not None
        yield "retention", lambda context: RetentionJob(context.db, days, exporting=exporting)
    for route in settings.notify:
        yield f"notify {route.name}", partial(_notify_job, route)
    for hook in settings.webhook:
        yield f"webhook {hook.name}", partial(_webhook_job, hook, started)
    if settings.influxdb:
        yield "influxdb", partial(_influx_job, settings.influxdb)
    if settings.home_assistant.discovery:
        yield "home assistant", HomeAssistantJob
    for number, source in enumerate(x for x in settings.source if x.interface):
        yield f"DALI line {source.site}/{source.line}", partial(_dali_job, source, number)


def _dali_job(source: Source, number: int, context: Context) -> Job:
    from lumenwatch.jobs.dali import DaliJob  # python-dali is an extra

    return DaliJob(source, number, context)


def _notify_job(route: Route, context: Context) -> Job:
    from lumenwatch.jobs.notifications import NotificationJob  # Apprise is slow to load

    return NotificationJob(context.db, context.settings, route)


def _webhook_job(webhook: Webhook, started: float, context: Context) -> Job:
    return WebhookJob(context.db, webhook, started)


def _influx_job(influxdb: InfluxDb, context: Context) -> Job:
    from lumenwatch.jobs.influx import InfluxJob  # so is its client

    return InfluxJob(context.db, influxdb)


def main(heartbeat: Heartbeat, settings: Settings, brokers: Brokers) -> None:
    os.nice(_NICENESS)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    turn = threading.Lock()
    problems: Problems = {}
    heartbeat.problems = problems

    def repeat(name: str, make: MakeJob) -> None:
        job, db, retry_s = None, None, _FIRST_RETRY_S
        while True:
            heartbeat.begin_step(name)
            try:
                db = db or connect(settings.data)
                job = job or make(Context(settings, brokers, db))
                with turn if name in _TAKING_TURNS else nullcontext():
                    pause_s, retry_s = max(_run(job, db), _BETWEEN_TURNS_S), _FIRST_RETRY_S
                if lasting := getattr(job, "problem", None):
                    problems[name] = lasting
                elif problems.pop(name, None):
                    log.info("%s: working again", name)
            except Exception as error:  # noqa: BLE001 - it is shown, and the job runs again
                problems[name] = _report(name, error, problems.get(name), settings)
                pause_s, retry_s = retry_s, min(2 * retry_s, _LONGEST_RETRY_S)
            heartbeat.rest(name)
            time.sleep(pause_s)

    for name, make in _jobs(settings):
        threading.Thread(target=repeat, args=(name, make), name=name, daemon=True).start()
    heartbeat.rest("worker")
    threading.Event().wait()


def _run(job: Job, db: Db) -> float:
    """A job that trips over a luminaire that was deleted under its hands just runs again."""
    last_deleted = deletion.last_id(db)
    try:
        return job.run(time.time())
    except Exception:
        if deletion.last_id(db) == last_deleted:
            raise
        return 0


def _report(name: str, error: Exception, last_problem: str | None, settings: Settings) -> str:
    """Returns the problem to show, and logs it unless it was the last one too."""
    of_database = failures.is_of_storage(error) or failures.is_unreadable_value(error)
    expected = of_database or isinstance(error, RetryableError)
    problem = f"{name}: {failures.explain(error) if expected else 'failed; the log says why'}"
    if failures.is_damage(error):
        failures.note_damage(settings.data, error)
    elif problem != last_problem:
        log.error("%s", problem, exc_info=not expected)
    return problem
