"""The gateway's own health, and its figures for Prometheus. No label grows with the fleet."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector
from pydantic import BaseModel

from lumenwatch import __version__
from lumenwatch.messages import Refusal
from lumenwatch.rules.criteria import Criterion
from lumenwatch.store import Db, alert_search, outbox, rejected, reports
from lumenwatch.store.alerts import Severity
from lumenwatch.store.database import size_bytes
from lumenwatch.store.queues import FORECASTS
from lumenwatch.web.dependencies import Database, Gateway, ThisGateway
from lumenwatch.web.schemas import REFUSALS
from lumenwatch.web.views.fleet import Fleet, figures

router = APIRouter(tags=["gateway"])

_ANSWERS: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/plain": {}}},
    401: REFUSALS[401],
    503: REFUSALS[503],
}
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


class Health(BaseModel):
    status: Literal["ok", "unavailable"]
    cause: str | None = None


@router.get("/healthz", responses={503: {"model": Health}})
async def health(request: Request, response: Response) -> Health:
    """200 once subscribed and storing; otherwise 503, with the cause."""
    if problems := request.app.state.gateway.outages():
        response.status_code = 503
        return Health(status="unavailable", cause="; ".join(problems.values()))
    return Health(status="ok")


@router.get("/metrics", response_class=Response, responses=_ANSWERS)
def metrics(db: Database, gateway: ThisGateway) -> PlainTextResponse:
    """The gateway's health and the fleet's counts, in Prometheus's text format."""
    counts = [*_of_fleet(figures(db, gateway)), *_of_work(db)]
    collected = _Collected([*_of_health(db, gateway), *counts])
    return PlainTextResponse(generate_latest(collected), media_type=_TEXT_FORMAT)


@dataclass
class _Collected(Collector):
    families: list[Metric]

    def collect(self) -> list[Metric]:
        return self.families


def _of_health(db: Db, gateway: Gateway) -> Iterator[Metric]:
    yield _by(Gauge, "build_info", "The running version", "version", {__version__: 1})
    yield _one(Gauge, "ingest_up", "Subscribed and storing", "ingest" not in gateway.outages())
    failing = {task: 1 for task in gateway.problems() if task != "ingest"}
    yield _by(Gauge, "task_failing", "Present while a task has a problem", "task", failing)
    if gateway.sites is not None:
        return  # the rest is of all sites together
    yield _one(Gauge, "database_bytes", "Size of the database", size_bytes(db))
    if received := reports.last_received(db):
        yield _one(Gauge, "last_report_timestamp_seconds", "When a report last came", received)
    if gateway.settings.influxdb:
        yield _one(Gauge, "export_waiting_reports", "Not yet in InfluxDB", outbox.waiting(db))


def _of_fleet(whole: Fleet) -> Iterator[Metric]:
    conditions = {str(name): count for name, count in whole.conditions.items()}
    yield _by(Gauge, "luminaires", "Luminaires", "condition", conditions)
    states = _zeros(Criterion) | whole.limit_states
    yield _by(Gauge, "limit_states", "Open limit states", "criterion", states)
    yield _one(Counter, "reports_stored", "Reports ever stored", whole.reports_stored)
    yield _one(Counter, "reports_duplicate", "Reports that came again", whole.reports_duplicate)
    yield _one(Counter, "reports_wrong_clock", "Dated absurdly", whole.reports_with_wrong_clock)
    yield _one(Gauge, "reports_missing", "Reports being asked for", whole.reports_missing)
    yield _one(Gauge, "reports_lost", "Reports that their node no longer has", whole.reports_lost)


def _of_work(db: Db) -> Iterator[Metric]:
    counts = rejected.counts(db)
    kinds = {kind: counts.get(f"set_aside_{kind}", 0) for kind in get_args(Refusal)}
    yield _by(Counter, "messages_set_aside", "Messages that could not be used", "kind", kinds)
    alerts = _zeros(Severity) | alert_search.unhandled_by_severity(db)
    yield _by(Gauge, "alerts_raised", "Alerts that nobody has handled", "severity", alerts)
    yield _one(Gauge, "forecasts_waiting", "Forecasts that are out of date", FORECASTS.size(db))


def _zeros(names: object) -> dict[str, int]:
    return dict.fromkeys(get_args(names), 0)


def _one(kind: type[Counter | Gauge], name: str, meaning: str, value: float) -> Metric:
    return kind(f"lumenwatch_{name}", meaning, value)


def _by(
    kind: type[Counter | Gauge], name: str, meaning: str, label: str, values: Mapping[str, int]
) -> Metric:
    family = kind(f"lumenwatch_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
