"""What holds for every page, whatever its data."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support.dashboards import DESKTOP, PHONE, overflow_px, save
from tests.support.gateways import info, message, publish
from tests.support.profiles import street_profile
from tests.support.servers import wait_for

HOSTILE = "\"'></title></textarea><img class=injected src=x onerror=alert(1)>{{7*7}}&amp;"
UNBROKEN = "W" * 100
POLE = "/luminaires/depot/hostile"
PAGES = (
    "/?q=hostile",
    POLE,
    f"{POLE}/dossier",
    "/alerts?node=hostile&site=depot",
    "/plan",
    "/crew",
    "/reports",
    "/sites/depot/monthly-report",
    "/types",
    "/sources",
    f"/type?{urlencode({'name': HOSTILE})}",
    "/reliability?by=batch",
    "/gateway",
    "/updates",
)

# The WCAG 2 contrast of each text against the nearest background that is painted.
FAINT_TEXTS = """() => {
  const context = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const rgba = (colour) => {
    context.clearRect(0, 0, 1, 1);
    context.fillStyle = colour;
    context.fillRect(0, 0, 1, 1);
    return [...context.getImageData(0, 0, 1, 1).data].map((part) => part / 255);
  };
  const linear = (part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
  const light = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
  const behind = (element) => {
    const colour = rgba(getComputedStyle(element).backgroundColor);
    return colour[3] ? colour : behind(element.parentElement);
  };
  const hasText = (element) => [...element.childNodes].some((node) => node.data?.trim());
  return [...document.body.querySelectorAll("*")].filter((element) => {
    if (!element.checkVisibility() || !hasText(element)) return false;
    const ratio = light(rgba(getComputedStyle(element).color)) / light(behind(element));
    return Math.max(ratio, 1 / ratio) < 4.5;
  }).map((element) => element.outerHTML);
}"""


@pytest.fixture(scope="module")
def hostile(site):
    """Wherever a user or a node can put text, there is markup and a word that cannot wrap."""
    text = HOSTILE + UNBROKEN
    site.add_failed("hostile", name=text, zone=text, batch=text, lat=48.1, lon=10.1)
    entry = {"action": "clean", "note": text, "author": text, "work_order": text, "cost": 1}
    site.http.post(f"/api/v1{POLE}/service", json=entry).raise_for_status()
    details = {"title": text, "currency": HOSTILE[:8], "visit_cost": 9, "group_visit_cost": 1}
    site.http.patch("/api/v1/sites/depot", json=details | {"driver_cost": 1}).raise_for_status()
    profile = street_profile() | {"name": HOSTILE}
    said = info(profile=profile, firmware=HOSTILE[:30], notices=[HOSTILE[:60]])
    plug = f"tele/{HOSTILE.replace('/', '')}{UNBROKEN}/SENSOR", text
    publish(
        site.broker_url,
        [message("info", said, "hostile"), message("report", text.encode(), "hostile"), plug],
    )
    wait_for(lambda: site.get("set-aside")["total"] > 1, "the messages to be set aside")
    assert site.get(POLE[1:])["profile"] == HOSTILE
    (alert,) = site.get("alerts", node="hostile", severity="limit_state")["items"]
    site.http.post(
        f"/api/v1/alerts/{alert['id']}/acknowledge", json={"note": text}
    ).raise_for_status()
    return site


@pytest.mark.parametrize(
    ("size", "scheme"), [(DESKTOP, "light"), (PHONE, "dark")], ids=["desktop", "phone"]
)
def test_text_stays_text_fits_the_screen_and_can_be_read(hostile, open_tab, size, scheme):
    page = open_tab(hostile, size, color_scheme=scheme).sign_in()
    for address in PAGES:
        assert page.goto(address).ok
        shown = HOSTILE[:30] if address == "/updates" else HOSTILE  # a version is short
        expect(page.get_by_role("main")).to_contain_text(shown)
        assert page.locator(".injected").count() == 0, address
        assert overflow_px(page) == 0, address
        assert page.evaluate(FAINT_TEXTS) == [], address
        charts = page.locator("line-chart")
        expect(charts.locator("canvas")).to_have_count(charts.count())


def test_a_form_gives_text_back_as_it_was_typed(hostile, open_tab):
    page = open_tab(hostile).sign_in(at=POLE)
    page.get_by_role("button", name="Edit the details").click()
    expect(page.get_by_label("Zone", exact=True)).to_have_value(HOSTILE + UNBROKEN)
    page.get_by_label("Latitude").fill("48.25")
    save(page)
    stored = hostile.get(POLE[1:])
    assert (stored["lat"], stored["zone"]) == (48.25, HOSTILE + UNBROKEN)
    assert page.locator(".injected").count() == 0


def test_a_viewer_is_offered_no_change(hostile, open_tab):
    page = open_tab(hostile).sign_in("ben")
    for address in PAGES:
        page.goto(address)
        assert page.locator("main :is([data-api], [data-opens], .pick)").count() == 0, address


def test_a_wrong_address_is_explained(site, open_tab):
    tab = open_tab(site, PHONE)
    page = tab.sign_in()
    assert page.goto("/luminaires/depot/<img class=injected>").status == 404
    expect(page.get_by_text("There is no luminaire depot/<img class=injected>.")).to_be_visible()
    tab.excuse("404")


def test_the_chosen_theme_outlasts_the_page(site, open_tab):
    page = open_tab(site, color_scheme="light").sign_in()
    page.get_by_role("button", name="Switch between light and dark").click()
    page.goto("/plan")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
