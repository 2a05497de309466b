from datetime import UTC

import pytest

from lumenwatch.jobs import forecasts
from lumenwatch.times import start_of
from lumenwatch.web.dependencies import today
from tests.support.days import TODAY


@pytest.fixture
def ask(desk):
    """A route's JSON on `TODAY`, once the forecast job has done its work."""
    desk.http.app.dependency_overrides[today] = lambda: TODAY

    def ask(route, **parameters):
        forecasts.catch_up(desk.db, start_of(TODAY, UTC))
        return desk.get(route, **parameters)

    return ask


@pytest.fixture
def enter(desk):
    """Makes a service entry, adding the luminaire if it is new."""

    def enter(node, action, day=TODAY, **entry):
        route = f"luminaires/depot/{node}"
        desk.http.patch(f"/api/v1/{route}", json={}).raise_for_status()
        response = desk.post(f"{route}/service", action=action, time=f"{day}T12:00Z", **entry)
        return response.raise_for_status().json()

    return enter
