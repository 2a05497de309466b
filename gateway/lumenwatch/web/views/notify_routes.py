"""The routes of notifications, without their URLs, which hold secrets."""

from typing import NamedTuple

from pydantic import BaseModel, Field

from lumenwatch.alerts import notification
from lumenwatch.errors import NotFoundError
from lumenwatch.settings import Route, Settings
from lumenwatch.web.dependencies import Gateway


class RouteStatus(NamedTuple):
    name: str
    services: list[str]
    sites: list[str]
    severities: list[str]
    problem: str | None


class RouteTest(BaseModel):
    delivered: bool = Field(description="To every service of the route")
    detail: str


def statuses(gateway: Gateway) -> list[RouteStatus]:
    problems = gateway.job_problems()
    return [_status(each, problems.get(f"notify {each.name}")) for each in gateway.settings.notify]


def _status(route: Route, problem: str | None) -> RouteStatus:
    from lumenwatch.alerts import delivery  # Apprise is slow to load

    names = [service.name for service in delivery.services(route)]
    cause = problem and problem.partition(": ")[2]
    return RouteStatus(route.name, names, route.sites, [*route.severities], cause)


def send_test(settings: Settings, name: str) -> RouteTest:
    from lumenwatch.alerts import delivery

    route = next((each for each in settings.notify if each.name == name), None)
    if route is None:
        raise NotFoundError(f"there is no route {name:.64}")
    message = notification.about_test(name, settings.public_url)
    causes = [(each.name, each.send(message)) for each in delivery.services(route)]
    detail = " ".join(
        f"{cause or f'{service} took the test message'}." for service, cause in causes
    )
    return RouteTest(delivered=not any(cause for _, cause in causes), detail=detail)
