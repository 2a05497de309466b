"""Correcting a type's data sheet."""

import pytest
from playwright.sync_api import expect

from tests.support.dashboards import at_both_widths, overflow_px, save
from tests.support.gateways import message, publish
from tests.support.profiles import street_profile
from tests.support.servers import wait_for


@at_both_widths
def test_a_mistyped_data_sheet_is_corrected(site, open_tab, node, size):
    profile, route = street_profile() | {"name": f"Type {node}"}, f"luminaires/depot/{node}"
    site.add_failed(node, said={"profile": profile})
    used_pct = site.get(route)["capacitor_life_used_pct"]
    tab = open_tab(site, size)
    page = tab.sign_in(at="/types")
    page.get_by_role("link", name=profile["name"]).click()
    expect(page.locator("#profile")).to_contain_text("20\N{NO-BREAK SPACE}points")
    expect(page.locator("#list").get_by_role("link", name=node)).to_be_visible()

    page.get_by_role("button", name="Change the profile").click()
    form, life_h = page.get_by_role("dialog"), 10 * profile["driver"]["rated_life_h"]
    form.get_by_label("Capacitor's rated life").fill(str(life_h))
    form.get_by_text("LED module", exact=True).click()
    form.get_by_label("α, per h, row 1").fill("2e-7")
    form.get_by_role("radio", name="All along").check()
    assert form.evaluate("form => form.scrollWidth - form.clientWidth") == 0
    save(page, "Send to 1 luminaire")
    changes = page.locator("#changes")
    expect(changes).to_contain_text("The life of 1 luminaire was counted again")
    expect(changes).to_contain_text("8\N{NO-BREAK SPACE}h by the temperatures in their reports")
    expect(changes).to_contain_text("0 of 1 node has taken the profile")
    assert site.get(route)["capacitor_life_used_pct"] == pytest.approx(used_pct / 10, rel=1e-3)

    (sent,) = site.get(f"{route}/commands")
    theirs, sets = sent["command"]["profile"], profile["led"]["lm80"]
    assert theirs["driver"] == profile["driver"] | {"rated_life_h": life_h}
    assert [each["alpha"] for each in theirs["led"]["lm80"]] == [
        2e-7,
        *(x["alpha"] for x in sets[1:]),
    ]
    publish(
        site.broker_url, [message("ack", {"id": sent["id"], "ok": False, "error": "Full"}, node)]
    )
    wait_for(lambda: site.get("type", name=profile["name"])["nodes"]["failed"], "the answer")
    page.reload()
    expect(changes).to_contain_text(f"{node}: Full")
    assert overflow_px(page) == 0
    page.get_by_role("button", name="Send the last change again").click()
    expect(changes).to_contain_text("1 will when next powered")
