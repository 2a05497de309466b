"""Swagger UI. The tab fails a test that breaks the Content-Security-Policy or asks another site."""

from playwright.sync_api import expect


def open_reference(tab):
    page = tab.sign_in(at="/gateway")
    page.get_by_role("link", name="API reference").click()
    return page


def test_it_has_every_operation_and_type(site, open_tab):
    page = open_reference(open_tab(site))
    schema = site.http.get("/openapi.json").json()
    expect(page.locator(".opblock")).to_have_count(sum(map(len, schema["paths"].values())))
    types = page.locator(".models .json-schema-2020-12__title")
    expect(types).to_have_text([each["title"] for each in schema["components"]["schemas"].values()])
    expect(page.get_by_text("lumenwatch token add")).to_be_visible()
    page.locator("#operations-luminaires-get_luminaires").click()
    expect(page.locator('[data-param-name="limit"]')).to_contain_text("maximum: 1000")


def test_a_signed_in_operator_can_try_out_a_change(site, open_tab, node):
    page = open_reference(open_tab(site))
    operation = page.locator("#operations-luminaires-patch_luminaire")
    operation.click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_placeholder("site").fill("depot")
    operation.get_by_placeholder("node").fill(node)
    operation.locator("textarea").fill('{"name": "By the gate"}')
    operation.get_by_role("button", name="Execute").click()
    expect(operation.locator(".live-responses-table .response .response-col_status")).to_have_text(
        "200"
    )
    assert site.get(f"luminaires/depot/{node}")["name"] == "By the gate"
    assert site.get("changes")["items"][0]["who"] == "ada"
    expect(operation.locator(".curl-command")).not_to_contain_text("CSRF")
