"""Profiles and configuration: TOML, checked against a pydantic model."""

from __future__ import annotations

import difflib
import io
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from lumenwatch.errors import InputError
from lumenwatch.files import encoding

if TYPE_CHECKING:  # pydantic is slow to import, and every command imports this package
    from pydantic import BaseModel
    from pydantic_core import ErrorDetails

    from lumenwatch.profile import Profile

MAX_TOML_BYTES = 1 << 20
_FAULTS_SHOWN = 3

Model = TypeVar("Model", bound="BaseModel")
_Location = Sequence[int | str]


def load_profile(path: Path | str) -> Profile:
    from lumenwatch.profile import Profile

    return load_toml(path, Profile)


def load_toml(path: Path | str, model: type[Model]) -> Model:
    return validate(read_toml(path), model, str(path))


def read_toml(path: Path | str) -> dict[str, Any]:
    """The file's tables, unchecked."""
    try:
        return _parsed(toml_text(path))
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def validate(data: dict[str, Any], model: type[Model], source: str) -> Model:
    """`data` as a `model`, or an error that names `source`, the key and the cause."""
    from pydantic import ValidationError

    _refuse_newer_format(data, model, source)
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = list(_faults(error.errors(), model))
    more = f"; and {len(faults) - _FAULTS_SHOWN} more" if len(faults) > _FAULTS_SHOWN else ""
    raise InputError(f"{source}: {'; '.join(faults[:_FAULTS_SHOWN])}{more}")


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # text copied from a web page has no-break spaces
        return tomllib.loads(text.replace("\u00a0", " "))


def toml_text(path: Path | str) -> str:
    try:
        with open(path, "rb") as file:
            raw = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_TOML_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_TOML_BYTES >> 20} MiB")
    codec = encoding.detect(io.BytesIO(raw))
    try:
        return encoding.as_text(io.BytesIO(raw), codec).read()
    except UnicodeError:
        raise InputError(f"{path}: not text in a known encoding; save it as UTF-8") from None


def _refuse_newer_format(data: dict[str, Any], model: type[BaseModel], source: str) -> None:
    field = model.model_fields.get("format")
    found = data.get("format")
    if (
        field
        and isinstance(field.default, int)
        and isinstance(found, int)
        and found > field.default
    ):
        raise InputError(
            f"{source}: format {found} is newer than this version reads ({field.default});"
            " upgrade lumenwatch"
        )


def _faults(errors: list[ErrorDetails], model: type[BaseModel]) -> Iterator[str]:
    """Unknown keys first: a misspelt key also explains why the right one is missing."""
    meant = set()
    for error in errors:
        if error["type"] == "extra_forbidden":
            *table, key = error["loc"]
            right = _nearest(str(key), _keys_at(model, table))
            meant.add((*table, right))
            yield f"unknown key {_dotted(error['loc'])}{_advice(str(key), right, table, model)}"
    for error in errors:
        if error["type"] != "extra_forbidden" and tuple(error["loc"]) not in meant:
            yield _described(error)


def _advice(key: str, right: str | None, table: _Location, model: type[BaseModel]) -> str:
    homes = [home for home, keys in _tables(model, ()) if key in keys]
    if homes:
        places = (f"under [{_dotted(home)}]" if home else "above the first table" for home in homes)
        return f" (it belongs {' or '.join(places)})"
    if right:
        return f" (did you mean {right}?)"
    known = _keys_at(model, table)
    return f" (known: {', '.join(known)})" if known else ""


def _nearest(key: str, known: list[str]) -> str | None:
    key = key.lower()[:100].replace("-", "_").replace(" ", "_")
    without_unit = [each for each in known if each.startswith(key + "_")]
    return next(iter(without_unit or difflib.get_close_matches(key, known, 1)), None)


def _described(error: ErrorDetails) -> str:
    key = _dotted(error["loc"])
    if error["type"] == "missing":
        return f"{key} is missing"
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if error["type"] == "model_type":
        cause = "should be a table"
    is_secret = key.endswith(("password", "token", ".url"))
    if not (isinstance(error["input"], dict | list) or error["type"] == "value_error" or is_secret):
        key += f" = {error['input']!r:.40}"
    return f"{key}: {cause}" if key else cause


def _dotted(location: _Location) -> str:
    """As in `led.lm80[2].alpha`, counting from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part:.60}" for part in location)
    return "".join(parts).removeprefix(".")


def _keys_at(model: type[BaseModel], table: _Location) -> list[str]:
    names = tuple(part for part in table if isinstance(part, str))
    return [key for home, keys in _tables(model, ()) if home == names for key in keys]


def _tables(
    model: type[BaseModel], home: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """Every table of a model, with its keys."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    yield home, list(fields)
    for name, field in fields.items():
        if name not in home:  # a model may hold itself
            for inner in _models_in(field.annotation):
                yield from _tables(inner, (*home, name))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and hasattr(annotation, "model_fields"):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
