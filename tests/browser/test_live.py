"""The page follows the fleet, and says so when it cannot."""

from playwright.sync_api import expect

from tests.support.dashboards import PHONE, POLL_MS
from tests.support.gateways import Gateway, info, message, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for


def test_from_the_first_node_to_a_gateway_that_has_stopped(tmp_path, mosquitto, open_tab):
    with Gateway(tmp_path, mosquitto.url) as gateway:
        tab = open_tab(gateway, PHONE)
        page = tab.page
        page.clock.install()
        page.goto("/")
        expect(page.get_by_role("heading", level=1)).to_have_text("Connect the first node")
        expect(page.get_by_text(f"simulate --broker {gateway.broker_url}")).to_be_visible()
        first = [message("info", info(simulated=True)), message("report", Lamp().report())]
        publish(gateway.broker_url, first)
        wait_for(lambda: gateway.get("fleet")["reports_stored"], "the report")
        page.clock.fast_forward(POLL_MS)
        expect(page.get_by_role("link", name="pole-17")).to_be_visible()
        expect(page.get_by_text("Simulated data")).to_be_visible()
    page.clock.fast_forward(POLL_MS)
    expect(page.locator("#stale")).to_contain_text("The gateway does not answer.")
    expect(page.get_by_role("link", name="pole-17")).to_be_visible()
    tab.excuse("ERR_CONNECTION")


def test_an_update_leaves_what_is_being_typed(site, open_tab, node):
    site.describe(node, name="Old name")
    tab = open_tab(site)
    tab.page.clock.install()
    page = tab.sign_in(at=f"/luminaires/depot/{node}")
    page.get_by_role("button", name="Record service").click()
    note = page.get_by_role("dialog").get_by_label("Note")
    note.fill("Half a sen")
    site.describe(node, name="New name")
    page.clock.fast_forward(POLL_MS)
    expect(page.locator("h1")).to_contain_text("New name")
    page.keyboard.type("tence")
    expect(note).to_have_value("Half a sentence")


def test_search_sort_and_page_without_leaving_the_keyboard(site, open_tab):
    for number in range(30):
        site.describe(f"quay-{number:02}", name=f"Kai Süd {29 - number:02}")
    page = open_tab(site).sign_in()
    names = page.locator("#list tbody th")
    page.get_by_role("searchbox").focus()
    page.keyboard.type("SÜD")
    expect(page.locator("#list h2")).to_contain_text("30 luminaires")
    expect(page.get_by_role("searchbox")).to_be_focused()
    page.get_by_role("link", name="Luminaire", exact=True).press("Enter")
    expect(names).to_have_text([f"Kai Süd {number:02}" for number in range(25)])
    page.get_by_role("link", name="Next").press("Enter")
    expect(names).to_have_text([f"Kai Süd {number}" for number in range(25, 30)])
    page.go_back()
    expect(names.first).to_have_text("Kai Süd 00")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").press("Enter")
    assert len(download.value.path().read_text("utf-8-sig").splitlines()) == 1 + 30


def test_filters_work_without_scripts(site, open_tab, node):
    site.describe(node, name="Lonely Lane 1")
    page = open_tab(site, java_script_enabled=False).sign_in()
    page.get_by_role("searchbox").fill("lonely")
    page.get_by_role("searchbox").press("Enter")
    expect(page.locator("#list tbody th")).to_have_text(["Lonely Lane 1"])
