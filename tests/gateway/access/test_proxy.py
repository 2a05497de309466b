"""A gateway that has lost its last account is not open to a proxy's visitors."""

import json
import re

import pytest

from tests.support.gateways import add_user, bearer
from tests.support.servers import ROOT, lumenwatch

FORWARDED = {"X-Forwarded-For": "203.0.113.7"}


@pytest.mark.parametrize(
    "header", ["X-Forwarded-For", "X-Forwarded-Proto", "Forwarded", "X-Real-IP", "Via"]
)
def test_without_accounts_a_forwarded_request_is_refused(desk, header):
    for path in ("/", "/api/v1/fleet", "/metrics"):
        assert desk.http.get(path, headers={header: "203.0.113.7"}).status_code == 403
    assert desk.http.get("/healthz", headers={header: "203.0.113.7"}).status_code == 200


def test_removing_the_last_account_says_what_it_has_done(desk):
    add_user(desk.db, "ann")
    token, data = bearer(desk.db), desk.settings.data
    assert lumenwatch("user", "remove", "ann", "--data", data).stderr == ""
    assert desk.http.get("/api/v1/fleet", headers=FORWARDED | token).status_code == 200
    removed = lumenwatch("token", "remove", "script", "--data", data, "--json")
    assert "No user or token is left" in removed.stderr
    assert json.loads(removed.stdout)["warning"]
    assert "answers no proxy" in desk.http.get("/api/v1/fleet", headers=FORWARDED).json()["detail"]


def test_the_sample_proxy_says_that_it_is_one(desk):
    sample = (ROOT / "deploy/nginx/lumenwatch.conf").read_text()
    headers = dict.fromkeys(set(re.findall(r"proxy_set_header (\S+)", sample)) - {"Host"}, "x")
    assert desk.http.get("/", headers=headers).status_code == 403
