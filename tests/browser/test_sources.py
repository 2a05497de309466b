"""From a plug that is merely heard to a luminaire that is judged."""

import json

from playwright.sync_api import expect

from tests.support.dashboards import at_both_widths, overflow_px, save
from tests.support.gateways import publish
from tests.support.servers import wait_for


@at_both_widths
def test_an_operator_adds_a_type_and_ties_a_device(site, open_tab, node, size):
    meter = f"tele/plug-{node}/SENSOR", json.dumps({"ENERGY": {"Power": 58, "Factor": 0.94}})
    publish(site.broker_url, [meter])
    page = open_tab(site, size).sign_in(at="/types")
    page.get_by_role("button", name="Add a type").click()
    for label, text in {
        "Name": f"Bought {node}",
        "Rated input power": "60",
        "Power factor": "0.95",
        "Maximum case temperature": "85",
        "The driver's lifetime": "50000",
        "The case temperature for that lifetime": "75",
        "Lumen maintenance that the maker claims": "80",
        "The hours of that claim": "60000",
    }.items():
        page.get_by_role("dialog").get_by_label(label).fill(text)
    save(page, "Add it")
    expect(page.get_by_role("link", name=f"Bought {node}")).to_be_visible()

    wait_for(lambda: site.get("devices", q=f"plug-{node}")["total"], "the plug")
    page.goto(f"/sources?q=plug-{node}")
    expect(page.locator("#devices")).to_contain_text("Can be judged: power factor")
    page.get_by_role("button", name=f"Tie plug-{node}").click()
    page.get_by_label("The luminaire's id").fill(node)
    page.get_by_label("Its type").fill(f"Bought {node}")
    save(page, "Tie it")
    assert overflow_px(page) == 0

    publish(site.broker_url, [meter])
    wait_for(lambda: site.get(f"luminaires/depot/{node}")["reports_stored"], "its report")
    page.locator("#devices").get_by_role("link", name=node).click()
    expect(page.get_by_role("main")).to_contain_text("L80 at 60,000")
