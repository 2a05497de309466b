"""Mistakes are refused, queried, or deleted."""

from playwright.sync_api import expect

from tests.support.dashboards import at_both_widths, save


@at_both_widths
def test_what_cannot_be_is_refused_and_what_is_unlikely_is_queried(site, open_tab, node, size):
    site.describe(node, name="Gate", installed="2020-01-01")
    tab = open_tab(site, size)
    page = tab.sign_in(at=f"/luminaires/depot/{node}")
    form = page.get_by_role("dialog")
    confirm = form.get_by_role("button", name="It is right")

    def try_to_save(label, text, objection):
        form.get_by_label(label).fill(text)
        form.get_by_role("button", name="Save", exact=True).click()
        expect(form.get_by_role("alert")).to_contain_text(objection)

    page.get_by_role("button", name="Edit the details").click()
    try_to_save("Warranty until", "2019-01-01", "Not saved: the warranty ends on 2019-01-01")
    form.get_by_role("button", name="Cancel").click()

    page.get_by_role("button", name="Record service").click()
    form.get_by_role("radio", name="Driver replaced").check()
    form.get_by_text("It was done earlier").click()
    try_to_save("Hours lit", "900000", "Not saved: 900,000 operating hours are more than")
    expect(confirm).to_have_count(0)
    form.get_by_label("Hours lit").clear()
    try_to_save("When", "2019-05-01T12:00", "Please check: the work on 2019-05-01 is before")
    assert site.get(f"luminaires/depot/{node}/service") == []
    confirm.click()
    expect(page.locator("#service")).to_contain_text("1 May 2019")
    tab.excuse("422")


@at_both_widths
def test_one_luminaire_is_deleted_and_then_all_the_simulated(site, open_tab, node, size):
    site.describe(node)
    site.describe(f"{node}-real")
    site.add_failed(f"{node}-simulated", said={"simulated": True})
    page = open_tab(site, size).sign_in(at=f"/luminaires/depot/{node}")
    page.get_by_role("button", name="Delete this luminaire").click()
    save(page, "Delete it")
    expect(page.get_by_text("never been heard from")).to_be_visible()
    page.wait_for_load_state()
    page.get_by_role("button", name="Delete the simulated").click()
    save(page, "Delete them")
    expect(page.get_by_role("button", name="Delete the simulated")).to_have_count(0)
    assert [each["node"] for each in site.get("luminaires", q=node)["items"]] == [f"{node}-real"]


def test_a_refusal_names_the_field_and_a_page_left_open_revives_nothing(site, open_tab, node):
    site.add_failed(node)
    tab = open_tab(site)
    page = tab.sign_in(at="/type?name=street-60w")
    form = page.get_by_role("dialog")
    page.get_by_role("button", name="Change the profile").click()
    form.locator('[name="values.driver.power_factor"]').fill("95")
    form.get_by_role("radio", name="From now on").check()
    form.get_by_role("button", name="Send to").click()
    expect(form.get_by_role("alert")).to_contain_text("ower factor” must be at most 1")

    page.goto(f"/luminaires/depot/{node}")
    page.get_by_role("button", name="Edit the details").click()
    form.get_by_label("Name", exact=True).fill("Gate")
    site.http.delete(f"/api/v1/luminaires/depot/{node}").raise_for_status()
    form.get_by_role("button", name="Save", exact=True).click()
    expect(form.get_by_role("alert")).to_contain_text("there is no luminaire")
    tab.excuse("422")
    tab.excuse("404")
