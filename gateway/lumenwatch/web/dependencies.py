"""What routes are given: the gateway and a database connection, both confined to the sites of
whoever asks; the user; and the date."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Annotated, Self

from fastapi import Depends, Request

from lumenwatch.addresses import BrokerUrl
from lumenwatch.broker.refusals import Refusals
from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.jobs.verdicts import judge_now
from lumenwatch.maintenance.plan import Planner
from lumenwatch.maintenance.plausibility import Objection, enforce
from lumenwatch.settings import Settings
from lumenwatch.store import Db, failures, luminaires, scope, site_details
from lumenwatch.store.database import impatient
from lumenwatch.store.fleet import Text
from lumenwatch.store.queues import FORECASTS, WorkQueue
from lumenwatch.store.scope import Sites
from lumenwatch.web.schemas import Confirm, HorizonDays

LOCAL_USER = "operator"  # on a gateway that has no users

_NOT_STORING = "reports are not being stored just now; tell whoever runs the gateway"
_LONGEST_WAIT_S = 2
_APPLIED_WITHIN_S = 5
_MOST_TO_WAIT_FOR = 100  # luminaires in the queue


@dataclass(frozen=True)
class Gateway:
    settings: Settings
    brokers: Sequence[BrokerUrl]
    ingest_problems: Callable[[], dict[str, str]]
    job_problems: Callable[[], dict[str, str]]
    refusals: Refusals = field(default_factory=Refusals)
    sites: Sites = None

    def within(self, sites: Sites) -> Self:
        """As somebody sees it who is confined to these sites."""
        if sites is None:
            return self
        settings = self.settings.within(sites)
        own = {f"notify {route.name}" for route in settings.notify}
        own |= {f"webhook {hook.name}" for hook in settings.webhook}
        return replace(
            self,
            settings=settings,
            sites=sites,
            ingest_problems=lambda: {"ingest": _NOT_STORING} if "ingest" in self.outages() else {},
            job_problems=lambda: {key: x for key, x in self.job_problems().items() if key in own},
        )

    def connect(self) -> Db:
        return scope.connect(self.settings.data, self.sites)

    def outages(self) -> dict[str, str]:
        """What keeps reports from being stored, or calls for a restore."""
        if self.sites is None and (damage := failures.damage(self.settings.data)):
            return {"ingest": damage}
        problems = self.ingest_problems().items()
        return {key: text for key, text in problems if key not in ("luminaires", "sources")}

    def problems(self) -> dict[str, str]:
        return self.ingest_problems() | self.outages() | self.job_problems()


def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway.within(request.state.sites)


ThisGateway = Annotated[Gateway, Depends(_gateway)]


def _database(gateway: ThisGateway) -> Iterator[Db]:
    with closing(gateway.connect()) as db:
        yield db


Database = Annotated[Db, Depends(_database)]


def _luminaire_id(db: Database, site: str, node: str) -> int:
    """What is shown of a luminaire takes in its newest report, however busy the worker is."""
    luminaire_id = luminaires.require(db, site, node)
    judge_at_once(db, [luminaire_id], _LONGEST_WAIT_S)
    return luminaire_id


LuminaireId = Annotated[int, Depends(_luminaire_id)]


def _user_name(request: Request) -> str:
    return request.state.user_name or LOCAL_USER


UserName = Annotated[str, Depends(_user_name)]


def _querying(request: Request, confirm: Confirm = False) -> Callable[[list[str]], None]:
    """For unlikely values that an earlier version accepted, and that a script may still send.
    It gets a warning in the answer. Pages send `Prefer: handling=strict`, and are asked first."""
    is_strict = "handling=strict" in request.headers.get("prefer", "")
    return lambda doubts: enforce(map(Objection, doubts), confirmed=confirm or not is_strict)


Querying = Annotated[Callable[[list[str]], None], Depends(_querying)]


def today(request: Request, db: Database) -> date:
    """At the site that is asked for."""
    site = request.path_params.get("site") or request.query_params.get("site")
    return datetime.now(site_details.time_zone(db, site)).date()


Today = Annotated[date, Depends(today)]


def _planner(
    db: Database,
    today: Today,
    horizon_days: HorizonDays = LIST_HORIZON_DAYS,
    site: Text = None,
    zone: Text = None,
) -> Planner:
    return Planner(db, today, horizon_days, site, zone)


Planning = Annotated[Planner, Depends(_planner)]


def _wait_for_forecasts(db: Database) -> None:
    wait_for(FORECASTS, db)


FRESH_FORECASTS = [Depends(_wait_for_forecasts)]


def wait_for(queue: WorkQueue, db: Db) -> None:
    """Waits for the job to take in new entries and limit states, unless that would be long."""
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while 0 < queue.urgent(db) <= _MOST_TO_WAIT_FOR and time.monotonic() < deadline:
        time.sleep(0.02)


def judge_at_once(
    db: Db, luminaire_ids: Iterable[int], within_s: float = _APPLIED_WITHIN_S
) -> None:
    """So that the next request sees the effect of new facts. Those are safe already, so whatever
    fails here is left to the worker, which says why."""
    with suppress(Exception), scope.unconfined(db) as whole, impatient(whole, within_s):
        judge_now(whole, luminaire_ids, time.time(), within_s)
