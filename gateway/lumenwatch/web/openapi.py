"""The API's schema: FastAPI's own, with the token that routes need and short, stable names."""

import json
import re
from functools import cache
from typing import Any

from fastapi import FastAPI

Schema = dict[str, Any]

_OPEN = ("/healthz",)
_DESCRIPTION = (
    "Once the gateway has a user or a token, send `Authorization: Bearer TOKEN`;"
    " `lumenwatch token add` makes one. A viewer may read, and a change needs the operator role."
    " Times are ISO 8601 in UTC unless they are integers, which are Unix seconds."
    " Later versions may add keys to any answer."
)
_BEARER = {"type": "http", "scheme": "bearer", "description": "From `lumenwatch token add`"}


def describe(app: FastAPI) -> None:
    generate = app.openapi
    app.openapi = cache(lambda: _finished(generate()))  # type: ignore[method-assign]


def _finished(generated: Schema) -> Schema:
    schema: Schema = json.loads(re.sub(r"\bPage_(\w+)_\b", r"\1Page", json.dumps(generated)))
    schema["info"]["description"] = _DESCRIPTION
    schema["components"]["securitySchemes"] = {"bearer": _BEARER}
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            operation["operationId"] = _operation_id(method, path)
            operation["security"] = [] if path in _OPEN else [{"bearer": []}]
            del operation["summary"]  # the Python function's name
    return schema


def _operation_id(method: str, path: str) -> str:
    """From the route alone, so it lasts as long: `post_alert_close`, `get_luminaire_days`."""
    singular = re.sub(r"s?(/\{\w+\})+", "", path.removeprefix("/api/v1"))
    return method + re.sub(r"\W", "_", singular)
