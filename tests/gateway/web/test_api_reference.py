"""The API's schema. tests/browser has the page that is drawn from it."""

import json
import re

import pytest
from fastapi.openapi.models import OpenAPI

from tests.support.gateways import bearer


@pytest.fixture
def schema(desk):
    return desk.http.get("/openapi.json").json()


def operations(schema):
    return [(m, path, each) for path, by in schema["paths"].items() for m, each in by.items()]


def test_operations_have_short_names_of_their_own(schema):
    names = [each["operationId"] for _, _, each in operations(schema)]
    assert len(set(names)) == len(names)
    assert {"get_luminaires", "get_luminaire", "post_alert_close", "get_plan_csv"} < set(names)


def test_every_answer_has_a_type_and_every_reference_a_target(schema):
    OpenAPI.model_validate(schema)
    for _, path, operation in operations(schema):
        for answer in operation["responses"].values():
            for kind, content in answer.get("content", {}).items():
                if kind == "application/json":
                    assert content["schema"].keys() & {"$ref", "items"}, path
    referred = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(schema)))
    assert referred == schema["components"]["schemas"].keys()


def test_the_schema_asks_for_a_token_just_where_the_gateway_does(desk, schema):
    assert schema["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"
    bearer(desk.db)
    for method, path, operation in operations(schema):
        refused = desk.http.request(method, re.sub(r"\{\w+\}", "1", path)).status_code == 401
        assert operation["security"] == ([{"bearer": []}] if refused else []), path


def test_the_page_needs_sign_in(desk):
    token = bearer(desk.db)
    assert desk.http.get("/docs").status_code == 401
    assert desk.http.get("/docs", headers=token).status_code == 200
