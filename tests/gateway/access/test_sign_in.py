import json
import time

import pytest

from lumenwatch.access import accounts
from lumenwatch.access.rate_limit import RateLimit
from tests.support.gateways import PASSWORD, POLE, add_user
from tests.support.servers import lumenwatch


def sign_in(desk, name="night-shift", password=PASSWORD, **more):
    form = {"name": name, "password": password, **more}
    return desk.http.post("/sign-in", data=form, follow_redirects=False)


def is_signed_in(desk):
    return desk.http.get("/api/v1/fleet").is_success


@pytest.fixture
def staffed(desk):
    add_user(desk.db, "night-shift")
    return desk


def test_a_session_changes_things_only_with_its_csrf_token_and_ends_at_sign_out(staffed):
    cookie = sign_in(staffed).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    secret = staffed.http.cookies["lumenwatch_session"]
    token = {"X-CSRF-Token": accounts.by_session(staffed.db, secret, 0).csrf_token}
    assert staffed.http.patch(f"/api/v1/{POLE}", json={}).status_code == 403
    assert staffed.http.patch(f"/api/v1/{POLE}", json={}, headers=token).status_code == 200
    assert accounts.by_session(staffed.db, secret, time.time() + 15 * 86_400) is None
    staffed.http.post("/sign-out", headers=token)
    staffed.http.cookies["lumenwatch_session"] = secret
    assert not is_signed_in(staffed)


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/plan?zone=a", "/plan?zone=a"), ("//x.example", "/"), ("/\\x.example", "/"), ("/\t/x", "/")],
)
def test_sign_in_leads_only_to_this_site(staffed, wanted, reached):
    assert sign_in(staffed, next=wanted).headers["location"] == reached


def test_five_wrong_passwords_shut_out_the_right_one(staffed):
    statuses = [sign_in(staffed, "Night-Shift", "guess").status_code for _ in range(6)]
    assert statuses == [401] * 5 + [429]
    assert (sign_in(staffed).status_code, is_signed_in(staffed)) == (429, False)


def test_attempts_are_limited_by_address_and_by_name_and_are_forgotten():
    attempts = RateLimit()
    assert sum(attempts.admit(f"name {n}", "one", 0) for n in range(50)) == 30
    assert sum(attempts.admit("admin", f"address {n}", 0) for n in range(150)) == 100
    assert attempts.admit("name 1", "another", 0)
    assert (attempts.admit("admin", "one", 899), attempts.admit("admin", "one", 900)) == (
        False,
        True,
    )
    for _ in range(10):
        assert attempts.admit("clumsy", "two", 900)
        attempts.forgive("clumsy", "two")


def run(desk, *words, stdin=""):
    return lumenwatch(*words, "--data", desk.settings.data, "--json", input=stdin)


def test_the_commands_reach_a_running_gateway_and_store_no_secret(desk):
    made_up = json.loads(run(desk, "user", "add", "night-shift", "--role", "viewer").stdout)
    token = json.loads(run(desk, "token", "add", "script").stdout)["token"]
    sign_in(desk, password=made_up["password"])
    assert is_signed_in(desk)

    renewed = run(desk, "user", "add", "night-shift", "--renew", stdin="cafe\u0301 noir\r\n")
    assert json.loads(renewed.stdout) == {"name": "night-shift", "role": "viewer"}
    assert not is_signed_in(desk)
    assert sign_in(desk, password="caf\u00e9 noir").status_code == 303

    stored = b"".join(file.read_bytes() for file in desk.settings.data.iterdir())
    session = desk.http.cookies["lumenwatch_session"]
    assert [x for x in (token, made_up["password"], "noir", session) if x.encode() in stored] == []

    desk.http.headers["Authorization"] = f"Bearer {token}"
    assert "user renew night-shift" in [change["what"] for change in desk.get("changes")["items"]]
    run(desk, "token", "remove", "script")
    assert not is_signed_in(desk)


@pytest.mark.parametrize(
    ("words", "stdin", "cause"),
    [
        (["user", "add", "NIGHT-SHIFT"], "", "--renew"),
        (["user", "add", "day-shift"], "short\n", "8 to"),
        (["user", "add", "<b>"], "", "cannot name a user"),
        (["token", "remove", "nobody"], "", "no token nobody"),
    ],
)
def test_bad_input_is_one_line_and_changes_nothing(staffed, words, stdin, cause):
    result = run(staffed, *words, stdin=stdin)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, cause in line) == (2, True)
    assert [user["name"] for user in accounts.USERS.entries(staffed.db)] == ["night-shift"]
