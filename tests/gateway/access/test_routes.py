"""Every route, found by walking the application, against every kind of visitor."""

import re

import pytest
from fastapi import routing

from lumenwatch.access import accounts
from tests.support.gateways import POLE, Desk, bearer, info

OPEN = {"/healthz", "/sign-in"}
EXAMPLES = {"site": "depot", "node": "pole-17"}


def routes(desk):
    found = [
        (method, re.sub(r"\{(\w+)[^}]*\}", lambda name: EXAMPLES.get(name[1], "1"), route.path))
        for route in routing.iter_route_contexts(desk.http.app.routes)
        for method in route.methods or ()
        if route.path not in OPEN and not route.path.startswith("/static/")
    ]
    assert {("GET", "/"), ("GET", "/openapi.json"), ("POST", f"/api/v1/{POLE}/service")} < {*found}
    return found


@pytest.fixture
def pole(desk):
    desk.take("info", info())
    return desk


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer lw_wrong"}])
def test_each_route_needs_sign_in(pole, headers):
    bearer(pole.db)
    for method, path in [*routes(pole), ("GET", "/no-such-route"), ("GET", "/static/../metrics")]:
        response = pole.http.request(method, path, headers=headers, follow_redirects=False)
        sent_to_sign_in = response.headers.get("location", "").startswith("/sign-in?")
        assert response.status_code == 401 or sent_to_sign_in, (method, path)
    assert pole.http.get("/healthz").status_code == 200


def test_each_change_needs_an_operator_and_a_viewer_reads_the_rest(pole):
    viewer, operator = bearer(pole.db, "wall", "viewer"), bearer(pole.db)
    for method, path in routes(pole):
        as_viewer, as_operator = (
            pole.http.request(method, path, headers=who).status_code for who in (viewer, operator)
        )
        is_change = method not in ("GET", "HEAD") and path != "/sign-out"
        assert as_operator not in (401, 403, 500), (method, path)
        assert as_viewer == (403 if is_change else as_operator), (method, path)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]:8000", 200),
        ("127.0.0.2", 200),
        ("lamps.example", 403),
        ("127.0.0.1.example", 403),
        ("lamps.example@127.0.0.1", 403),
        ("[", 403),
        ("", 403),
    ],
)
def test_with_no_account_only_a_loopback_host_is_answered(desk, host, status):
    for path in ("/api/v1/fleet", "/healthz"):
        assert desk.http.get(path, headers={"Host": host}).status_code == status


def test_with_an_account_any_host_is_answered(desk):
    headers = bearer(desk.db) | {"Host": "lamps.example"}
    assert desk.http.get("/api/v1/fleet", headers=headers).status_code == 200


def test_removing_the_last_account_does_not_open_a_gateway_that_is_on_the_network(tmp_path):
    desk = Desk(tmp_path, http="0.0.0.0:8000")  # never listens
    bearer(desk.db)
    accounts.TOKENS.remove(desk.db, "script")
    assert desk.http.get("/api/v1/fleet").status_code == 403


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Origin": "http://127.0.0.1"}, 403),
        ({"Origin": "http://127.0.0.1"}, 200),
        ({"Sec-Fetch-Site": "same-origin", "Origin": "https://behind-a-proxy.example"}, 200),
    ],
)
def test_another_site_cannot_change_even_a_gateway_with_no_account(desk, headers, status):
    assert desk.http.patch(f"/api/v1/{POLE}", json={}, headers=headers).status_code == status


def test_a_long_body_is_refused(desk):
    response = desk.http.patch(f"/api/v1/{POLE}", json={"name": "x" * 70_000})
    assert (response.status_code, "65,536" in response.json()["detail"]) == (413, True)


def test_changes_are_logged_with_who_made_them_and_refusals_are_not(pole):
    pole.http.headers.update(bearer(pole.db, "work-orders"))
    pole.post(f"{POLE}/service", action="clean")
    pole.post(f"{POLE}/service", action="polish")
    (change,) = pole.get("changes")["items"]
    assert (change["who"], change["what"], change["detail"]) == (
        "work-orders (token)",
        f"POST /api/v1/{POLE}/service",
        '{"action":"clean"}',
    )
    assert pole.get(f"{POLE}/service")[0]["author"] == "work-orders (token)"
