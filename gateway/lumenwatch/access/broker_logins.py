"""Broker logins and the topics that each may use, for the embedded broker and for Mosquitto."""

import base64
import hashlib
import hmac
import json
import os
import secrets
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from paho.mqtt.client import topic_matches_sub

from lumenwatch.errors import InputError
from lumenwatch.messages import NAME_PATTERN, TOPIC_ROOT
from lumenwatch.store import Db, Row
from lumenwatch.store.credentials import Credentials, set_topics

Use = Literal["read", "write"]

_NAME = NAME_PATTERN.pattern
# Mosquitto knows one password for each name. So while a node moves to a new password it has two
# logins, and its name alternates between SITE/NODE and this second form.
_SECOND = ".2"
LOGINS = Credentials(
    "broker_login",
    "broker login",
    rf"{_NAME}(/{_NAME}(\{_SECOND})?)?",
    "1 to 64 letters, digits, _ and -",
)

_EVERYTHING = ["lumenwatch/#", "homeassistant/#"]
_FROM_NODES = "report", "info", "status", "ack", "pull", "sample"
_TOPICS: dict[str, dict[Use, list[str]]] = {  # %u is the login's name, as in Mosquitto
    "node": {
        "read": [f"{TOPIC_ROOT}/%u/{leaf}" for leaf in ("cmd", "push")],
        "write": [f"{TOPIC_ROOT}/%u/{leaf}" for leaf in _FROM_NODES],
    },
    "reader": {"read": _EVERYTHING, "write": ["homeassistant/status"]},
    "gateway": {"read": ["#"], "write": _EVERYTHING},  # a source may have any topic
}
_ROUNDS = 101  # Mosquitto's own number: these passwords are random, and too long to guess


def add(db: Db, name: str, role: str, now: float, topics: Sequence[str] = ()) -> str:
    """Returns the new password. The role `device` has these topics, and no others."""
    for topic in topics:
        _check_device_topic(topic)
    password = secrets.token_hex(16)
    LOGINS.add(db, name, role, _hash(password, secrets.token_bytes(12), _ROUNDS), now)
    set_topics(db, name, list(topics))
    return password


def _check_device_topic(topic: str) -> None:
    levels = topic.removesuffix("/#").split("/")
    is_whole = not any("#" in x or "%" in x or ("+" in x and x != "+") for x in levels)
    if not (is_whole and topic.isprintable() and topic == topic.strip() and 0 < len(topic) < 500):
        raise InputError(f"--topic {topic!r:.70}: write it as tele/lamp-1/# or zigbee2mqtt/#")
    is_a_sample = topic.startswith(f"{TOPIC_ROOT}/") and topic.endswith("/sample")
    if levels[0] in ("+", "lumenwatch") and not is_a_sample:
        raise InputError(f"--topic {topic}: it could publish as a node or as the gateway")


def topics_of(login: Row | None) -> list[str]:
    """Of a device."""
    return list(json.loads(login["topics"] or "[]")) if login else []


def names_of_node(login: str) -> tuple[str, str]:
    """The two that its login can have."""
    first = login.removesuffix(_SECOND)
    return first, first + _SECOND


def of_node(db: Db, name: str) -> list[str]:
    """Those of the two that exist."""
    return [each for each in names_of_node(name) if LOGINS.find(db, each)]


def remove(db: Db, name: str) -> None:
    """Of a node, both."""
    for each in of_node(db, name) or [name]:
        LOGINS.remove(db, each)


def matches(password: str, hashed: str) -> bool:
    _, _, rounds, salt, _ = hashed.split("$")
    return hmac.compare_digest(_hash(password, base64.b64decode(salt), int(rounds)), hashed)


def may(role: str, name: str, use: Use, topic: str, own: Sequence[str] = ()) -> bool:
    """`own` are a device's topics."""
    return any(topic_matches_sub(each, topic) for each in _allowed(role, name, own)[use])


def _allowed(role: str, name: str, own: Sequence[str]) -> dict[Use, Sequence[str]]:
    if role == "device":
        return {"read": own, "write": own}
    name = name.removesuffix(_SECOND)
    return {use: [x.replace("%u", name) for x in topics] for use, topics in _TOPICS[role].items()}


def write_mosquitto_files(db: Db, data_dir: Path) -> Path:
    """Returns their folder. Call within the transaction, so that two commands cannot race."""
    folder = data_dir / "mosquitto"
    folder.mkdir(exist_ok=True)
    logins = LOGINS.entries(db)
    write_secret(folder / "passwords", "".join(f"{x['name']}:{x['hash']}\n" for x in logins))
    others = [each for each in logins if not _fits_patterns(each)]
    write_secret(folder / "acl", "\n".join(_acl(others)) + "\n")
    return folder


def _fits_patterns(login: Row) -> bool:
    return login["role"] == "node" and not login["name"].endswith(_SECOND)


def _acl(logins: list[Row]) -> Iterator[str]:
    """One set of patterns serves all nodes, so the file does not grow with the fleet."""
    yield "# Written by lumenwatch, and replaced whenever a login changes."
    yield from _rules("pattern", _allowed("node", "%u", ()))
    for login in logins:
        yield f"\nuser {login['name']}"
        yield from _rules("topic", _allowed(login["role"], login["name"], topics_of(login)))


def _rules(keyword: str, allowed: dict[Use, Sequence[str]]) -> list[str]:
    return [f"{keyword} {use} {topic}" for use, topics in allowed.items() for topic in topics]


def _hash(password: str, salt: bytes, rounds: int) -> str:
    key = hashlib.pbkdf2_hmac("sha512", password.encode(errors="replace"), salt, rounds)
    return f"$7${rounds}${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"


def write_secret(path: Path, text: str) -> None:
    """Only its owner may read the file. It is written whole or not at all."""
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)
