"""A gateway to look at, and a browser tab that notes whatever goes wrong in it."""

import time
from contextlib import closing

import pytest
from playwright.sync_api import expect

from lumenwatch.store import open_store
from tests.support.gateways import PASSWORD, Gateway, add_user, bearer, info, message, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for

DESKTOP = {"width": 1280, "height": 860}
PHONE = {"width": 360, "height": 740}
POLL_MS = 10_000

at_both_widths = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])

_STEP_S = 900
_HEALTHY_H, _FAILING_H = 6, 2


class Site(Gateway):
    """With the operator ada and the viewer ben."""

    def __init__(self, folder, broker_url):
        (folder / "settings.toml").write_text('[[source]]\nkind = "tasmota"\nsite = "depot"')
        super().__init__(folder, broker_url, "--config", folder / "settings.toml")
        with closing(open_store(self.data)) as db:
            self.http.headers.update(bearer(db))
            add_user(db, "ada")
            add_user(db, "ben", "viewer")

    def describe(self, node, **inventory):
        self.http.patch(f"/api/v1/luminaires/depot/{node}", json=inventory).raise_for_status()

    def report_failed(self, *nodes):
        """With no node: quicker than `add_failed`."""
        body = {"luminaires": [f"depot/{node}" for node in nodes], "action": "report_failure"}
        self.http.post("/api/v1/service", json=body).raise_for_status()

    def add_failed(self, node, *, said=None, **inventory):
        """Its pulsation has just risen from 5 % to 31 %."""
        start = int(time.time()) - (_HEALTHY_H + _FAILING_H) * 3600 - 60
        lamp = Lamp(time=start, step_s=_STEP_S)
        reports = lamp.run(_HEALTHY_H) + lamp.run(_FAILING_H, pulsation_pct=31.0)
        self.describe(node, **inventory)
        messages = [message("info", info(report_s=_STEP_S, **said or {}), node)]
        publish(self.broker_url, messages + [message("report", each, node) for each in reports])
        wait_for(lambda: self.get("alerts", node=node, severity="limit_state")["total"], "an alert")


class Tab:
    def __init__(self, page, origin):
        self.page, self.troubles = page, []
        page.on("console", lambda entry: entry.type == "error" and self._note(entry.text))
        page.on("pageerror", lambda error: self._note(str(error)))
        page.on("dialog", lambda dialog: (self._note("a script ran"), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(f"{origin}/") or self._note(sent.url))

    def _note(self, trouble):
        self.troubles.append(trouble)

    def excuse(self, text):
        """For the console's line about a refusal that the test has asked for."""
        assert any(text in trouble for trouble in self.troubles)
        self.troubles[:] = [trouble for trouble in self.troubles if text not in trouble]

    def sign_in(self, name="ada", at="/"):
        page = self.page
        page.goto(at)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        page.wait_for_load_state()
        return page


def overflow_px(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def save(page, verb="Save"):
    """Sends the open form, and waits until it has been taken."""
    page.get_by_role("dialog").get_by_role("button", name=verb, exact=True).click()
    expect(page.get_by_role("dialog")).to_have_count(0)


def undo(page):
    page.locator("#toast").get_by_role("button", name="Undo").click()
    expect(page.locator("#toast")).to_have_text("Undone.")
