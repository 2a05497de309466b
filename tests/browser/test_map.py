"""The map: finding a luminaire in a town, selecting on it, and its streets."""

import io
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from matplotlib.image import imsave
from playwright.sync_api import expect

from lumenwatch.store import imports, open_store, transaction
from lumenwatch.store.luminaires import Asset
from tests.support.dashboards import POLL_MS, at_both_widths, save
from tests.support.gateways import Gateway


def lay_out(gateway, site, lat, lon):
    """Thirty streets of thirty luminaires, about 40 m apart."""
    with closing(open_store(gateway.data)) as db, transaction(db):
        for row, column in (divmod(number, 30) for number in range(900)):
            position = {"lat": lat + row * 0.00036, "lon": lon + column * 0.0005}
            imports.merge(db, site, Asset(f"r{row:02}c{column:02}", **position))


@pytest.fixture(scope="module")
def town(site):
    lay_out(site, "town", 47.0, 8.0)
    entry = {"action": "report_failure"}
    site.http.post("/api/v1/luminaires/town/r12c17/service", json=entry).raise_for_status()
    return site


@at_both_widths
def test_from_a_town_to_one_luminaire_and_its_neighbour(town, open_tab, node, size):
    page = open_tab(town, size).sign_in(at="/?site=town")
    page.clock.install()
    page.reload()
    failed, itself = page.locator(".pin.limit_state"), page.get_by_title("r12c17: Failed")
    expect(failed).to_have_count(1)
    assert 1 < page.locator(".pin").count() < 100
    for _ in range(3):
        if not itself.count():
            group = failed.get_attribute("title")
            failed.click()
            expect(failed).not_to_have_attribute("title", group)
    expect(itself).to_be_visible()
    assert min(itself.bounding_box()[side] for side in ("width", "height")) >= 44

    itself.click()
    page.locator("fleet-map").get_by_label("Select").check()
    page.get_by_title("r11c17: No report yet").click()
    expect(page.locator(".pin.selected")).to_have_count(2)

    place = itself.bounding_box()
    page.mouse.move(place["x"] + 22, place["y"] + 22)
    page.mouse.down()
    page.mouse.move(place["x"] + 62, place["y"] + 22, steps=4)
    page.clock.fast_forward(500)  # so that it does not glide on
    with page.expect_response("**/map.json*"):
        page.mouse.up()
    panned = itself.bounding_box()
    assert panned["x"] > place["x"] + 20
    with page.expect_response("**/?site=town"), page.expect_response("**/map.json*"):
        page.clock.fast_forward(POLL_MS)
    assert itself.bounding_box() == panned

    page.get_by_role("toolbar").get_by_role("button", name="Edit").click()
    page.get_by_role("dialog").get_by_label("Circuit").fill(node)
    save(page)
    edited = town.get("luminaires", circuit=node)["items"]
    assert [each["node"] for each in edited] == ["r11c17", "r12c17"]


@at_both_widths
def test_a_search_is_marked_and_can_be_selected_on_the_map(town, open_tab, size):
    page = open_tab(town, size).sign_in(at="/?site=town")
    page.get_by_role("searchbox").fill("r05c0")
    expect(page.locator("#map header")).to_contain_text("10 matches marked")
    expect(page.locator(".pin.passed").first).to_be_attached()
    expect(page.locator(".pin.found").first).to_be_attached()
    page.get_by_role("button", name="Select all in view").click()
    expect(page.get_by_role("toolbar")).to_contain_text("10 selected")


@pytest.fixture
def tile_server():
    asked, tile = [], io.BytesIO()
    imsave(tile, [[0, 1]], format="png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers["Referer"]))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_streets_come_from_the_tile_address(tmp_path, mosquitto, open_tab, tile_server):
    (origin, asked), config = tile_server, tmp_path / "gateway.toml"
    config.write_text(f'[map]\ntiles = "{origin}/{{z}}/{{x}}/{{y}}.png"\nattribution = "<b>Us</b>"')
    config.write_text(config.read_text().replace("</b>", "</b> and OpenStreetMap"))
    with Gateway(tmp_path, mosquitto.url, "--config", config) as gateway:
        tab = open_tab(gateway)
        tab.page.clock.install()
        tab.page.goto("/?sort=name")  # the map comes with the first luminaire, without a reload
        greenwich = {"lat": 51.4779, "lon": -0.0015}
        gateway.http.patch("/api/v1/luminaires/depot/a", json=greenwich).raise_for_status()
        tab.page.clock.fast_forward(POLL_MS)
        expect(
            tab.page.locator('.leaflet-tile-loaded[src$="/18/131070/87204.png"]')
        ).to_be_visible()
        credit = tab.page.locator("fleet-map").get_by_role("link", name="<b>Us</b>")
        expect(credit).to_have_attribute("href", "https://www.openstreetmap.org/copyright")
        tab.page.close()
    assert {referrer for _, referrer in asked} == {f"{gateway.url}/"}
    tab.excuse(f"{origin}/")
