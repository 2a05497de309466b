"""The routes of notifications, without their URLs, which hold secrets."""

from contextlib import suppress
from typing import NamedTuple

from pydantic import BaseModel, Field

from lumenwatch.alerts import notification
from lumenwatch.errors import NotFoundError
from lumenwatch.settings import Route, Settings
from lumenwatch.store import Db, OperationalError, notifications
from lumenwatch.web.dependencies import Gateway


class RouteStatus(NamedTuple):
    name: str
    services: list[str]
    sites: list[str]
    severities: list[str]
    monthly_report: bool
    problem: str | None


class RouteTest(BaseModel):
    delivered: bool = Field(description="To every service of the route")
    detail: str


def statuses(db: Db, gateway: Gateway) -> list[RouteStatus]:
    problems, routes = gateway.job_problems(), gateway.settings.notify
    return [_status(db, each, problems.get(f"notify {each.name}")) for each in routes]


def _status(db: Db, route: Route, problem: str | None) -> RouteStatus:
    from lumenwatch.alerts import delivery  # Apprise is slow to load

    services = delivery.services(route)
    failures = "; ".join(filter(None, (notifications.failure(db, x.key) for x in services)))
    cause = failures or (problem and problem.partition(": ")[2])
    names = [service.name for service in services]
    return RouteStatus(
        route.name, names, route.sites, [*route.severities], route.monthly_report, cause
    )


def send_test(db: Db, settings: Settings, name: str) -> RouteTest:
    from lumenwatch.alerts import delivery

    route = next((each for each in settings.notify if each.name == name), None)
    if route is None:
        raise NotFoundError(f"there is no route {name:.64}")
    message = notification.about_test(name, settings.public_url)
    causes = {service: service.send(message) for service in delivery.services(route)}
    with suppress(OperationalError):  # a full disk must not hide what the services answered
        for service, cause in causes.items():
            notifications.note_attempt(db, service.key, cause)
    detail = " ".join(f"{x or f'{each.name} took the test message'}." for each, x in causes.items())
    return RouteTest(delivered=not any(causes.values()), detail=detail)
