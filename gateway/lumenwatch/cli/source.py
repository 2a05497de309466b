"""`lumenwatch source try`: what the gateway would make of a device's message."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.output import JsonFlag, print_grid, print_json, say
from lumenwatch.cli.serve import ConfigOption
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.settings import Settings
    from lumenwatch.sources.routing import NodesOf, Routed

_EXAMPLE = "lumenwatch source try saved.txt --config lumenwatch.toml"
app = typer.Typer(help=f"Other makers' devices.\n\nExample: {_EXAMPLE}", no_args_is_help=True)

_MOST_BYTES = 4 << 20
_LINE = re.compile(r"(.*?/.*?) (\{.*|\[.*|\S*)")  # a topic may hold spaces too


@app.command("try")
def try_(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="What mosquitto_sub -v printed, or one payload."),
    ],
    config: ConfigOption = None,
    topic: Annotated[str | None, typer.Option(help="If FILE is a payload alone.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="To look devices up in the inventory.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what is read from saved messages, and which criteria that allows. Nothing is stored.

    Example: lumenwatch source try saved.txt --config lumenwatch.toml
    """
    from lumenwatch.settings import load_settings
    from lumenwatch.store import devices, open_store, require_database
    from lumenwatch.store.database import DATABASE_NAME

    settings = load_settings(config, os.environ, {"data": data}, defaults={"data": "."})
    with ExitStack() as stack:
        nodes_of: NodesOf = lambda *_: []  # noqa: E731
        if data or (settings.data / DATABASE_NAME).exists():
            require_database(settings.data)
            db = stack.enter_context(closing(open_store(settings.data)))
            nodes_of = partial(devices.nodes, db)
        found, unread = _tried(file, topic, settings, nodes_of)
    if not found:
        raise InputError(unread[0] if unread else f"{file}: it has no message with readings")
    if as_json:
        print_json({"devices": found, "unread": unread})
        return
    for device in found:
        _print(device)
    if unread:
        say("", *unread[:10])


def _messages(file: Path, topic: str | None) -> Iterator[tuple[str, str, bytes]]:
    """Each with its place in the file."""
    from lumenwatch.files import encoding

    with file.open("rb") as opened:  # it may be a pipe
        raw = opened.read(_MOST_BYTES + 1)
    if len(raw) > _MOST_BYTES:
        raise InputError(f"{file}: it is longer than the limit of {_MOST_BYTES >> 20} MiB")
    try:
        text = encoding.as_text(BytesIO(raw), encoding.detect(BytesIO(raw))).read()
    except UnicodeError:
        raise InputError(f"{file}: it is not text") from None
    if topic:
        yield str(file), topic, text.strip().encode()
        return
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.strip():
            if line.startswith("{") or not (found := _LINE.fullmatch(line)):
                raise InputError(f"{file}: line {number}: it has no topic, so give --topic")
            yield f"{file}: line {number}", found[1].strip(), found[2].encode()


def _tried(
    file: Path, topic: str | None, settings: "Settings", nodes_of: "NodesOf"
) -> tuple[list[dict[str, Any]], list[str]]:
    """The devices, with their messages merged; and why any message was not read."""
    from lumenwatch.sources.reader import Reader
    from lumenwatch.sources.routing import route

    if not settings.source:
        raise InputError("the settings have no [[source]]: name their file with --config")
    readers, now = [Reader(source) for source in settings.source], time.time()
    found: dict[str, dict[str, Any]] = {}
    unread = []
    for place, its_topic, payload in _messages(file, topic):
        if (routed := route(readers, its_topic, payload, now, nodes_of)) is None:
            known = ", ".join(each for reader in readers for each in reader.topics)
            unread.append(f"{place}: no source has the topic {its_topic!r:.200}; they have {known}")
        elif routed.refusal:
            unread.append(f"{place}: {routed.refusal}")
        else:
            _merge(routed, found)
    return list(found.values()), unread


def _merge(routed: "Routed", found: dict[str, dict[str, Any]]) -> None:
    from lumenwatch.messages import device_key
    from lumenwatch.sources.criteria import lacking
    from lumenwatch.sources.holding import readings_of
    from lumenwatch.sources.routing import is_of_a_lamp, node_names

    source = routed.reader.source
    for (sample, notes), nodes in zip(routed.heard, routed.nodes, strict=True):
        new = {"device": sample.device, "kind": source.kind, "site": source.site, "nodes": nodes}
        it = found.setdefault(device_key(sample.device), new | {"read": {}, "notes": []})
        if source.profile and is_of_a_lamp(sample) and not nodes:
            it["nodes"] = [node_names(sample.device)[0]]
        it["read"] |= sample.known_values
        it["notes"] = list(dict.fromkeys(it["notes"] + notes))
        it["time"] = sample.time and datetime.fromtimestamp(sample.time, UTC).isoformat()
        it["readings"], it["criteria_need"] = readings_of(it["read"]), lacking(it["read"])


def _print(it: dict[str, Any]) -> None:
    nodes = ", ".join(f"{it['site']}/{node}" for node in it["nodes"])
    read = ", ".join(f"{name} = {x:.8g}" for name, x in (it["read"] | it["readings"]).items())
    needs = it["criteria_need"]
    print_grid(
        f"{it['device']!r} ({it['kind']})",
        [
            (
                "Luminaire",
                nodes or "none yet: name it in the inventory, or give the source a profile",
            ),
            ("Time", it["time"] or "on arrival: it has no credible time with a zone"),
            ("Read", read or "nothing"),
            *(("Note", note) for note in it["notes"]),
            ("Can be judged", ", ".join(x for x in needs if not needs[x]) or "nothing"),
            *(("Not judged", f"{x}: needs {needs[x]}") for x in needs if needs[x]),
        ],
    )
