"""Checking a message before anything is believed."""

import re
from functools import lru_cache
from typing import Any

import msgspec
from pydantic import ValidationError

from lumenwatch.messages import (
    MAX_PAYLOAD_BYTES,
    NAME_PATTERN,
    TOPIC_ROOT,
    Ack,
    Info,
    RefusedError,
    Report,
)
from lumenwatch.profile import Profile
from lumenwatch.store.luminaires import to_json
from lumenwatch.words.refusals import of_parser

_DECODERS: dict[str, msgspec.json.Decoder[Any]] = {
    "report": msgspec.json.Decoder(Report),
    "info": msgspec.json.Decoder(Info),
    "ack": msgspec.json.Decoder(Ack),
}
LEAVES = ("info", "status", "report", "ack", "sample")  # a profile is best known before the reports
_NAME = NAME_PATTERN.pattern
_TOPIC = re.compile(f"{TOPIC_ROOT}/({_NAME})/({_NAME})/({'|'.join(LEAVES)})")

_STATUS = {b"online": True, b"offline": False}
_BOM = b"\xef\xbb\xbf"


def split_topic(topic: str) -> tuple[str, str, str]:
    """Site, node and leaf."""
    if found := _TOPIC.fullmatch(topic):
        return found[1], found[2], found[3]
    parts = topic.removeprefix(TOPIC_ROOT + "/").split("/")
    if len(parts) != 3 or parts[2] not in LEAVES:
        raise RefusedError("malformed", "the topic is not one that nodes publish")
    raise RefusedError("malformed", "site and node must be 1 to 64 letters, digits, _ or -")


def decode(leaf: str, payload: bytes) -> Report | Info | Ack | bool:
    """A status comes back as whether the node is online."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise RefusedError("oversized", f"{len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    if leaf == "status":
        if (online := _STATUS.get(payload.strip())) is None:
            raise RefusedError("malformed", "a status is the plain word online or offline")
        return online
    try:
        message: Report | Info | Ack = _parse(leaf, payload.removeprefix(_BOM))
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        out_of_range = ">=" in str(error) or "<=" in str(error)
        raise RefusedError(
            "impossible" if out_of_range else "malformed", of_parser(error)
        ) from error
    if isinstance(message, Report) and message.lit_s > message.powered_s:
        raise RefusedError(
            "impossible", "it has been lit for longer than it has had power (lit_s, powered_s)"
        )
    return message


def _parse(leaf: str, text: bytes) -> Any:
    try:
        return _DECODERS[leaf].decode(text)
    except msgspec.ValidationError as error:
        if "got `float`" not in str(error):
            raise
    values = msgspec.json.decode(text)  # some senders have only one kind of number
    if isinstance(values, dict):
        values = {key: _whole(key, value) for key, value in values.items()}
    return msgspec.convert(values, _DECODERS[leaf].type)


def _whole(key: str, value: Any) -> Any:
    is_whole = isinstance(value, float) and (value.is_integer() or key in ("time", "uptime_s"))
    return int(value) if is_whole else value


def profile_in(info: Info) -> str | None:
    """In its stored form."""
    return None if info.profile is None else _checked_profile(msgspec.json.encode(info.profile))


@lru_cache(maxsize=1024)  # a city has many nodes and few profiles
def _checked_profile(text: bytes) -> str:
    try:
        return to_json(Profile.model_validate_json(text, extra="ignore"))
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(["profile", *map(str, first["loc"])])
        cause = first["msg"].removeprefix("Input ").replace("Field required", "is missing")
        raise RefusedError("impossible", f"its profile cannot be used: {key} {cause}") from error
