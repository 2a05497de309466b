"""A real gateway with two users, and Chromium to look at it."""

import contextlib
import itertools

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.dashboards import DESKTOP, Site, Tab
from tests.support.servers import Mosquitto, program

expect.set_options(timeout=45_000)

_numbers = itertools.count(1)


@pytest.fixture(scope="package")
def chromium():
    with sync_playwright() as playwright:
        # No name resolves, so not even Chromium's own services reach past loopback.
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=offline)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    with Mosquitto(folder) as broker, Site(folder, broker.url) as running:
        yield running
        running.http.close()  # or a later test is blamed for its socket


@pytest.fixture
def open_tab(chromium):
    """Each tab must end with no console error and no request to anywhere but its gateway."""
    tabs = []

    def opened(gateway, size=DESKTOP, **options):
        context = chromium.new_context(base_url=gateway.url, viewport=size, **options)
        tabs.append(Tab(stack.enter_context(context).new_page(), gateway.url))
        return tabs[-1]

    with contextlib.ExitStack() as stack:
        yield opened
    assert [trouble for tab in tabs for trouble in tab.troubles] == []


@pytest.fixture
def node(site):
    """A name that no other test uses. Tests share a gateway, so their failures go with them."""
    yield (name := f"pole-{next(_numbers):03}")
    for each in site.get("luminaires", site="depot", q=name, condition="limit_state")["items"]:
        site.http.delete(f"/api/v1/luminaires/depot/{each['node']}").raise_for_status()
