"""A dark feeder and a route of notifications, as an operator sees them."""

import pytest
from playwright.sync_api import expect

from tests.support.alerting import Webhook
from tests.support.dashboards import DESKTOP, PHONE, overflow_px
from tests.support.feeders import Town, feeders
from tests.support.gateways import Gateway
from tests.support.servers import free_port

_ROUTES = """
notify = [
    {{name = "day", url = "{}"}},
    {{name = "night", url = "json://127.0.0.1:{}/s3cret"}},
]
"""


@pytest.fixture(scope="module")
def hook():
    with Webhook() as webhook:
        yield webhook


@pytest.fixture(scope="module")
def town(tmp_path_factory, hook):
    folder = tmp_path_factory.mktemp("outage")
    town = Town(folder, hook, feeders(3, 5))
    town.lose(town.nodes[:5] + town.nodes[-1:])
    (folder / "gateway.toml").write_text(_ROUTES.format(hook.url, free_port()))
    with Gateway(folder, None, "--config", folder / "gateway.toml") as gateway:
        yield gateway
        gateway.http.close()


def test_a_failing_route_shows_its_cause_and_not_its_secret(town, open_tab):
    page = open_tab(town).page
    page.goto("/gateway")
    expect(page.locator("#route-night")).to_contain_text("cannot be reached: Connection refused")
    assert "s3cret" not in page.content() + town.log.read_text()


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
@pytest.mark.parametrize("path", ["/alerts", "/plan"])
def test_a_dark_feeder_is_one_row_that_leads_to_its_luminaires(town, open_tab, size, path):
    page = open_tab(town, size).page
    page.goto(path)
    expect(page.get_by_role("listitem").filter(has_text="No reports")).to_have_count(2)
    assert overflow_px(page) <= 0
    page.get_by_role("link", name="Circuit F0").click()
    expect(page.get_by_role("heading", name="5 luminaires of 15")).to_be_visible()


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_a_route_is_tested_from_the_gateway_page(town, hook, open_tab, size):
    page = open_tab(town, size).page
    page.goto("/gateway")
    for hook.status, said in ((403, "answers 403 Forbidden"), (200, "took the test message")):
        page.locator("#route-day").get_by_role("button", name="Send a test").click()
        expect(page.locator("#toast")).to_contain_text(said)
    assert overflow_px(page) <= 0
