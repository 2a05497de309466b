"""The API's reference, drawn from its schema. It needs no script and no other site."""

import json
import re
from collections import defaultdict
from typing import NamedTuple

from fastapi import Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup, escape

from lumenwatch.web.openapi import Schema
from lumenwatch.web.pages.common import page_router
from lumenwatch.web.pages.rendering import render

router = page_router()

_BOUNDS = {
    "minimum": "at least {}",
    "exclusiveMinimum": "above {}",
    "maximum": "at most {}",
    "exclusiveMaximum": "below {}",
    "maxLength": "up to {} characters",
    "maxItems": "up to {} items",
}


class Key(NamedTuple):
    name: str
    required: bool
    type: Markup
    meaning: Markup
    limits: str


class Operation(NamedTuple):
    id: str
    method: str
    path: str
    meaning: Markup
    parameters: list[Key]
    body: Markup | None
    answers: dict[str, Markup]  # by status


class Shape(NamedTuple):
    name: str
    meaning: Markup
    keys: list[Key]


@router.get("/docs")
def api_reference(request: Request) -> HTMLResponse:
    schema = request.app.openapi()
    groups = defaultdict(list)
    refusals: dict[str, str] = {}
    for path, operations in schema["paths"].items():
        for method, each in operations.items():
            groups[each["tags"][0]].append(_operation(method, path, each))
            refusals |= {s: x["description"] for s, x in each["responses"].items() if _refuses(x)}
    return render(
        request,
        "api_reference.html",
        introduction=_prose(schema["info"]),
        groups=groups,
        refusals=sorted(refusals.items()),
        shapes=[_shape(*each) for each in sorted(schema["components"]["schemas"].items())],
    )


def _operation(method: str, path: str, operation: Schema) -> Operation:
    parameters = [
        _key(each["name"], _never_null(each["schema"]), each["required"])
        for each in operation.get("parameters", [])
        if each["in"] != "path"
    ]
    body = _content(operation["requestBody"]) if "requestBody" in operation else None
    answers = {
        s: _content(each) for s, each in operation["responses"].items() if not _refuses(each)
    }
    name = operation["operationId"]
    return Operation(name, method.upper(), path, _prose(operation), parameters, body, answers)


def _never_null(schema: Schema) -> Schema:
    """A query has no null: the parameter is left out."""
    kinds = [each for each in schema.get("anyOf", []) if each != {"type": "null"}]
    return schema | {"anyOf": kinds} if kinds else schema


def _refuses(answer: Schema) -> bool:
    return '/Refusal"' in json.dumps(answer)


def _content(message: Schema) -> Markup:
    return Markup(" or ").join(
        _type(each["schema"]) if kind == "application/json" else kind
        for kind, each in message.get("content", {}).items()
    )


def _shape(name: str, schema: Schema) -> Shape:
    required = schema.get("required", [])
    keys = [_key(key, each, key in required) for key, each in schema.get("properties", {}).items()]
    return Shape(name, _prose(schema), keys)


def _key(name: str, schema: Schema, required: bool) -> Key:
    limits = [
        words.format(f"{each[bound]:,.16g}")
        for each in schema.get("anyOf", [schema])
        for bound, words in _BOUNDS.items()
        if bound in each
    ]
    if schema.get("default") not in (None, "", [], {}):
        limits.append(f"default {json.dumps(schema['default'])}")
    return Key(name, required, _type(schema), _prose(schema), ", ".join(limits))


def _type(schema: Schema) -> Markup:
    if name := schema.get("$ref", "").rpartition("/")[2]:
        return Markup('<a href="#{0}">{0}</a>').format(name)
    if "anyOf" in schema:
        return Markup(" or ").join(map(_type, schema["anyOf"]))
    if values := schema.get("enum", [schema["const"]] if "const" in schema else []):
        return Markup(", ").join(Markup("<code>{}</code>").format(value) for value in values)
    if "prefixItems" in schema:
        return "[" + Markup(", ").join(map(_type, schema["prefixItems"])) + "]"
    if "items" in schema:
        return "list of " + _type(schema["items"])
    if isinstance(inner := schema.get("additionalProperties"), dict):
        return "map of " + _type(inner)
    return escape(schema.get("format") or schema.get("type", "anything"))


def _prose(described: Schema) -> Markup:
    escaped = str(escape(described.get("description", "")))
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", escaped))
