"""A crew's list, on paper and in the street."""

import pytest
from playwright.sync_api import expect

from tests.support.dashboards import DESKTOP, PHONE, overflow_px, save
from tests.support.profiles import street_profile

ANDROID = {"user_agent": "Mozilla/5.0 (Linux; Android 14) Chrome/123.0 Mobile"}


@pytest.mark.parametrize(
    ("size", "device", "link"),
    [
        (DESKTOP, {}, "https://www.openstreetmap.org/directions?route=;48.002000,10.003000"),
        (PHONE, ANDROID, "geo:48.002000,10.003000?q=48.002000,10.003000"),
    ],
    ids=["desktop", "phone"],
)
def test_a_crew_works_through_a_zone(site, open_tab, node, size, device, link):
    site.add_failed(node, name="Harbour 1", zone=node, lat=48.002, lon=10.003)
    site.describe(f"{node}-b", name="Harbour 2", zone=node)
    site.report_failed(f"{node}-b")
    page = open_tab(site, size, **device).sign_in(at=f"/plan?zone={node}")
    page.get_by_role("link", name="For the crew").click()
    expect(page.locator(".crew header")).to_contain_text(f"1 driver for {street_profile()['name']}")
    stop = page.get_by_role("row").filter(has_text="Harbour 1")
    expect(stop).to_contain_text(node)
    expect(stop.get_by_role("link", name="48.00200, 10.00300")).to_have_attribute("href", link)
    assert overflow_px(page) == 0

    page.emulate_media(media="print")
    expect(stop.locator(".tick")).to_be_visible()
    expect(page.get_by_role("button")).to_have_count(0)
    page.emulate_media(media="screen")

    done = stop.get_by_role("button", name="Done: Harbour 1")
    done.scroll_into_view_if_needed()
    box, row = done.bounding_box(), stop.bounding_box()
    done.click()
    expect(stop).to_have_class("finished")
    assert stop.bounding_box() == pytest.approx(row, abs=1)
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)  # a second tap
    page.reload()
    expect(page.locator(".crew tbody th a")).to_have_text(["Harbour 2", "Harbour 1"])
    (entry,) = site.get(f"luminaires/depot/{node}/service")
    assert (entry["action"], entry["author"], entry["undone"]) == ("replace_driver", "ada", None)
    stop.get_by_role("button", name="Undo: Harbour 1").click()
    expect(done).to_be_visible()

    page.get_by_role("button", name="Done: Harbour 2").click()
    page.get_by_role("radio", name="Repaired").check()
    save(page)
    expect(page.locator(".finished")).to_contain_text("Harbour 2")


def test_two_phones_record_one_repair(site, open_tab, node):
    site.add_failed(node, name="Quay 1", zone=node)
    tabs = [open_tab(site, PHONE) for _ in range(2)]
    phones = [tab.sign_in(at=f"/crew?zone={node}") for tab in tabs]
    phones[1].clock.install()
    phones[1].reload()
    phones[1].clock.pause_at(phones[1].evaluate("Date.now() + 1000") / 1000)  # it does not refresh
    for phone in phones:
        phone.get_by_role("button", name="Done: Quay 1").click()
        expect(phone.locator(".finished")).to_have_count(1)
    assert len(site.get(f"luminaires/depot/{node}/service")) == 1
    expect(phones[1].locator("#toast")).to_contain_text("recorded or undone meanwhile")
    tabs[1].excuse("422")


def test_done_after_a_lost_answer_and_an_undo_is_recorded(site, open_tab, node):
    site.add_failed(node, name="Quay 2", zone=node)
    tab = open_tab(site, PHONE)
    page = tab.sign_in(at=f"/crew?zone={node}")
    page.route("**/service", lambda route: (route.fetch(), route.abort()), times=1)
    page.get_by_role("button", name="Done: Quay 2").click()
    page.get_by_role("button", name="Undo: Quay 2").click()
    page.get_by_role("button", name="Done: Quay 2").click()
    expect(page.locator("#toast")).to_contain_text("Driver replaced")
    entries = site.get(f"luminaires/depot/{node}/service")
    assert sorted(each["undone"] is None for each in entries) == [False, True]
    tab.excuse("ERR_FAILED")
