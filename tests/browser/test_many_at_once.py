"""Selecting luminaires in the list, the plan and the alerts, and acting on them together."""

from playwright.sync_api import expect

from tests.support.dashboards import POLL_MS, at_both_widths, overflow_px, save, undo


def act(page, verb):
    page.get_by_role("toolbar").get_by_role("button", name=verb).click()
    return page.get_by_role("dialog")


@at_both_widths
def test_a_search_is_edited_beyond_its_first_page(site, open_tab, node, size):
    for number in range(27):
        site.describe(f"{node}-{number:02}", zone=node)
    tab = open_tab(site, size)
    tab.page.clock.install()
    page = tab.sign_in(at=f"/?zone={node}")
    page.get_by_label("Select all on this page").check()
    page.get_by_role("button", name="Select all 27").click()
    expect(page.get_by_role("toolbar")).to_contain_text("27 selected")
    page.get_by_role("link", name="Next").click()
    page.get_by_label(f"Select {node}-26").uncheck()
    with page.expect_response(lambda response: "after=" in response.url):
        page.clock.fast_forward(POLL_MS)
    expect(page.get_by_label(f"Select {node}-25")).to_be_checked()
    assert overflow_px(page) == 0

    act(page, "Edit").get_by_label("Batch").fill(node)
    save(page)
    expect(page.locator("#toast")).to_contain_text("Edited 26 luminaires.")
    expect(page.get_by_role("toolbar")).to_have_count(0)
    assert site.get("luminaires", batch=node, zone=node)["total"] == 26
    undo(page)
    assert site.get("luminaires", batch=node)["total"] == 0


@at_both_widths
def test_alerts_are_acknowledged_and_a_zone_of_the_plan_is_repaired(site, open_tab, node, size):
    nodes = [f"{node}-{letter}" for letter in "abc"]
    for each in nodes:
        site.describe(each, zone=node)
    site.report_failed(*nodes)
    page = open_tab(site, size).sign_in(at="/alerts?state=raised")
    boxes = page.locator("#alerts li", has_text=node).get_by_role("checkbox")
    expect(boxes).to_have_count(3)
    boxes.first.click()
    boxes.last.click(modifiers=["Shift"])
    act(page, "Acknowledge").get_by_label("Note").fill("Van 2 is going")
    save(page, "Acknowledge")
    expect(page.locator("#toast")).to_contain_text("Acknowledged 3 alerts.")
    expect(boxes).to_have_count(0)
    undo(page)
    expect(boxes).to_have_count(3)

    page.goto(f"/plan?zone={node}")
    page.get_by_label(f"Select all in {node}").check()
    form = act(page, "Record service")
    expect(form).to_contain_text(f"3 luminaires: {', '.join(nodes)}")
    form.get_by_role("radio", name="Driver replaced").check()
    save(page)
    expect(page.get_by_text("Nothing to do here")).to_be_visible()

    page.goto("/gateway")  # long after the offer to undo it has gone
    page.get_by_role("button", name="Undo: Driver replaced: 3 luminaires").click()
    save(page, "Undo")
    assert site.get("plan", zone=node)["failed"] == 3
