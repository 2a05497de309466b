"""An operator's day: from signing in to a closed alert."""

import pytest
from playwright.sync_api import expect

from tests.support.dashboards import DESKTOP, PHONE, at_both_widths, overflow_px, save

WHY = "The light pulsates by 31.0 %, up from 5.0 % when new; the limit is 25.0 %."


@at_both_widths
def test_find_a_failure_acknowledge_it_and_record_the_repair(site, open_tab, node, size):
    name = f"Harbour {node}"
    site.add_failed(node, name=name, lat=48.0, lon=10.0)
    page = open_tab(site, size).sign_in()

    expect(page.get_by_role("heading", level=1)).to_contain_text("a visit")
    to_do = page.locator("#attention li", has_text=name)
    expect(to_do).to_contain_text("Light pulsates")
    expect(to_do).to_contain_text("Replace the driver")
    to_do.get_by_role("link", name=name).click()
    expect(page.locator("#verdict")).to_contain_text(WHY)
    assert overflow_px(page) == 0

    alerts = page.locator("#alerts")
    alerts.get_by_role("button", name="Acknowledge").click()
    page.get_by_role("dialog").get_by_label("Note").fill("Lift booked for Tuesday")
    save(page, "Acknowledge")
    expect(alerts).to_contain_text("Acknowledged by ada")
    expect(alerts).to_contain_text("Lift booked for Tuesday")

    page.get_by_role("button", name="Record the repair").click()
    expect(page.get_by_role("radio", name="Driver replaced")).to_be_checked()
    page.get_by_role("dialog").get_by_label("Note").fill("Capacitor had vented")
    save(page)
    expect(page.locator("#verdict")).to_have_count(0)
    expect(page.locator("#service")).to_contain_text("Capacitor had vented")
    expect(page.locator("#service")).to_contain_text("Closed “Light pulsates”")

    expect(alerts).to_have_count(0)

    page.get_by_role("navigation", name="Sections").get_by_role("link", name="Alerts").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Alerts")
    expect(page.locator("#alerts li", has_text=name)).to_have_count(0)
    page.get_by_role("link", name="Closed").click()
    expect(page.locator("#alerts li", has_text=name)).to_contain_text("Closed")

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_a_refused_entry_keeps_its_text_and_a_wrong_one_can_be_undone(site, open_tab, node):
    site.add_failed(node)
    tab = open_tab(site, timezone_id="Asia/Tokyo")
    page = tab.sign_in(at=f"/luminaires/depot/{node}")
    page.get_by_role("button", name="Record the repair").click()
    form = page.get_by_role("dialog")
    form.get_by_label("Note").fill("Wrong pole")
    form.get_by_text("It was done earlier").click()
    form.get_by_label("When").fill("2090-01-01T09:00")
    form.get_by_role("button", name="Save").click()
    expect(form.get_by_role("alert")).to_contain_text("the date is in the future")
    tab.excuse("422")

    form.get_by_label("When").clear()
    save(page)
    expect(page.locator("#verdict")).to_have_count(0)
    expect(page.locator("#service")).to_contain_text("Wrong pole")
    page.get_by_role("button", name="Undo: Driver replaced").click()
    save(page, "Undo")
    expect(page.locator("#verdict")).to_contain_text(WHY)


def test_times_are_typed_and_read_in_the_readers_zone(site, open_tab, node):
    site.describe(node)
    page = open_tab(site, timezone_id="Asia/Tokyo").sign_in(at=f"/luminaires/depot/{node}")
    page.get_by_role("button", name="Record service").click()
    page.get_by_role("radio", name="Cleaned").check()
    page.get_by_text("It was done earlier").click()
    page.get_by_label("When").fill("2024-03-02T07:30")
    save(page)
    expect(page.locator("#service time")).to_have_text("2 Mar 2024")
    assert site.get(f"luminaires/depot/{node}/service")[0]["time"] == "2024-03-01T22:30:00Z"


def test_shelve_and_close_an_alert(site, open_tab, node):
    site.add_failed(node)
    page = open_tab(site, PHONE, timezone_id="Asia/Tokyo").sign_in(at=f"/alerts?node={node}")
    alerts = page.locator("#alerts")
    alerts.get_by_role("button", name="Shelve").click()
    page.get_by_label("Until", exact=True).fill("2090-05-01")
    save(page, "Shelve")
    expect(alerts).to_contain_text("Shelved until 1 May 2090, 00:00 by ada")
    alerts.get_by_role("button", name="Close").click()
    save(page, "Close it")
    expect(alerts).to_contain_text("There is no such alert.")
    assert site.get(f"luminaires/depot/{node}")["condition"] == "limit_state"


def test_a_maintenance_window_holds_back_an_alert(site, open_tab, node):
    site.describe(node)
    page = open_tab(site).sign_in(at=f"/alerts?node={node}")
    page.get_by_role("button", name="Add a window").click()
    page.get_by_role("dialog").get_by_role("combobox", name="Site").select_option("depot")
    page.get_by_label("To", exact=True).fill("2090-05-01T12:00")
    save(page)
    site.add_failed(node)
    page.reload()
    expect(page.locator("#alerts")).to_contain_text("by a maintenance window")
    page.get_by_role("button", name="End now").click()
    save(page, "End it")
    expect(page.locator("#windows")).to_contain_text("None is planned.")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_one_click_calls_an_alert_false_and_another_takes_it_back(site, open_tab, node, size):
    site.add_failed(node)
    page = open_tab(site, size).sign_in(at=f"/alerts?node={node}")
    page.get_by_role("button", name="No fault found").dblclick()
    expect(page.locator("#alerts")).to_contain_text("There is no such alert.")
    assert overflow_px(page) == 0
    page.locator("#toast").get_by_role("button", name="Undo").click()
    expect(page.locator("#alerts")).to_contain_text(WHY)

    page.get_by_role("link", name=node, exact=True).click()
    page.wait_for_load_state()  # until then, buttons do nothing
    page.get_by_role("button", name="Take its readings as normal").click()
    save(page, "Learn them again")
    expect(page.locator("#verdict")).to_have_count(0)
    expect(page.locator("#service")).to_contain_text("as a false alarm")
    record = site.get(f"luminaires/depot/{node}/service")
    assert [(each["relearn"], bool(each["undone"])) for each in record] == [(0, 1), (1, 0)]


def test_the_service_form_sends_relearning_only_with_no_fault_found(site, open_tab, node):
    site.describe(node)
    page = open_tab(site).sign_in(at=f"/luminaires/depot/{node}")
    for last_choice in ("Cleaned", "No fault found"):
        page.get_by_role("button", name="Record service").click()
        page.get_by_role("radio", name="No fault found").check()
        page.get_by_role("checkbox", name="Take its readings as normal").check()
        page.get_by_role("radio", name=last_choice).check()
        save(page)
        expect(page.locator("#service")).to_contain_text(last_choice)
    record = site.get(f"luminaires/depot/{node}/service")
    assert [each["relearn"] for each in record] == [False, True]
