"""All that a user's program can depend on, as lines of text.

At a release, store them: python -m tests.support.surface > tests/surface/COMMIT.txt
A line that begins with "needs" is something that callers must give.
"""

import inspect
import tempfile
from pathlib import Path

import typer.main
from fastapi.openapi.utils import get_openapi

from lumenwatch import cli, reliability
from lumenwatch.profile import Profile
from lumenwatch.settings import Settings


def _commands(command, name):
    yield f"command {name}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        is_argument = each in arguments
        names = [f"argument {arguments.index(each)}"] if is_argument else each.opts
        yield from (f"command {name} | {flag}" for flag in names + each.secondary_opts)
        if each.required:
            yield f"needs command {name} | {names[0]}"
    for word, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{name} {word}")


def _keys(schema, definitions, path=""):
    """Each dotted key, and whether it must be given."""
    schema = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    inner = [schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())]
    for each in inner:
        if isinstance(each, dict):
            yield from _keys(each, definitions, path)
    for key, each in schema.get("properties", {}).items():
        yield path + key, not path and key in schema.get("required", ())
        yield from _keys(each, definitions, f"{path}{key}.")


def _json_schema(part):
    return part.get("content", {}).get("application/json", {}).get("schema", {})


def _operation(name, operation, definitions):
    yield f"route {name}"
    given = [(f"{x['in']} {x['name']}", x["required"]) for x in operation.get("parameters", ())]
    body = _keys(_json_schema(operation.get("requestBody", {})), definitions)
    for key, is_required in given + [(f"body {key}", needed) for key, needed in body]:
        yield f"route {name} | {key}"
        if is_required:
            yield f"needs route {name} | {key}"
    for status, answer in operation["responses"].items():
        if status < "300":
            keys = _keys(_json_schema(answer), definitions)
            yield from (f"route {name} | {status} {key}" for key, _ in keys)


def _routes(app):
    schema = get_openapi(title="surface", version="0", routes=app.routes)
    definitions = schema["components"]["schemas"]
    yield from (f"schema {name}" for name in definitions)
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            yield from _operation(f"{method.upper()} {path}", operation, definitions)


def _signature(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"python {name} | {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"python {name} | {each.name} is argument {place}"
        if each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"needs python {name} | {each.name}"


def _library():
    for name in reliability.__all__:
        yield f"python {name}"
        found = getattr(reliability, name)
        if inspect.isfunction(found) or (inspect.isclass(found) and "__init__" in vars(found)):
            yield from _signature(name, found)
        for member, value in vars(found).items() if inspect.isclass(found) else ():
            if not member.startswith("_"):
                yield f"python {name}.{member}"
                if inspect.isroutine(value):
                    yield from _signature(f"{name}.{member}", getattr(found, member))


def _file_keys(kind, model):
    schema = model.model_json_schema()
    return (f"{kind} {key}" for key, _ in _keys(schema, schema.get("$defs", {})))


def lines(app):
    return {
        *_commands(typer.main.get_command(cli.app), "lumenwatch"),
        *_routes(app),
        *_library(),
        *_file_keys("setting", Settings),
        *_file_keys("profile", Profile),
    }


if __name__ == "__main__":
    from tests.support.gateways import Desk

    with tempfile.TemporaryDirectory() as folder:
        print(*sorted(lines(Desk(Path(folder)).http.app)), sep="\n")
