"""`lumenwatch source try`: what the gateway would make of a device's message."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lumenwatch.cli.output import JsonFlag, print_grid, print_json, say
from lumenwatch.cli.serve import ConfigOption
from lumenwatch.errors import InputError

if TYPE_CHECKING:
    from lumenwatch.settings import Source
    from lumenwatch.sources.sample import Sample
    from lumenwatch.store import Db

_EXAMPLE = "lumenwatch source try saved.txt --config lumenwatch.toml"
app = typer.Typer(help=f"Other makers' devices.\n\nExample: {_EXAMPLE}", no_args_is_help=True)

_MOST_BYTES = 4 << 20
_MOST_NOTES = 20
_NO_LUMINAIRE = "none: it needs a lamp's readings, and a tie or a source with a profile"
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
    from lumenwatch.messages import RefusedError
    from lumenwatch.settings import load_settings
    from lumenwatch.store import require_database

    settings = load_settings(config, os.environ, {"data": data}, defaults={"data": "."})
    if data:
        require_database(data)
    with _inventory(settings.data) as db:
        trial, unread = _Trial(settings.source, db), []
        for place, its_topic, payload in _messages(file, topic):
            try:
                trial.take(its_topic, payload)
            except RefusedError as refusal:
                unread.append(f"{place}: {refusal}")
    found = list(trial.devices.values())
    if not found:
        raise InputError(unread[0] if unread else f"{file}: it has no message with readings")
    if as_json:
        print_json({"devices": found, "unread": unread})
        return
    for device in found:
        _print(device)
    if unread:
        say("", *unread[:10])


@contextmanager
def _inventory(data: Path) -> "Iterator[Db | None]":
    """An older database names no devices, and trying a message must not upgrade it."""
    from lumenwatch.store.database import DATABASE_NAME, connect, is_up_to_date

    if not (data / DATABASE_NAME).is_file():
        yield None
        return
    with closing(connect(data)) as db:
        yield db if is_up_to_date(db) else None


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


class _Trial:
    def __init__(self, sources: "list[Source]", db: "Db | None") -> None:
        from lumenwatch.sources.reader import Reader

        self._readers, self._db = [Reader(source) for source in sources], db
        self.devices: dict[tuple[str, str], dict[str, Any]] = {}  # with their messages merged

    def take(self, topic: str, payload: bytes) -> None:
        """Raises `RefusedError` if it cannot be read."""
        from lumenwatch.ingest.decode import split_topic
        from lumenwatch.ingest.devices import node_for_untied
        from lumenwatch.messages import TOPIC_ROOT, RefusedError
        from lumenwatch.sources.routing import route
        from lumenwatch.sources.sample import read_sample

        if topic.startswith(f"{TOPIC_ROOT}/") and topic.endswith("/sample"):
            (site, node, _), notes = split_topic(topic), list[str]()
            sample = read_sample(payload, time.time(), notes)
            sample.device = node
            self._merge("sample", site, [node], sample, notes)
            return
        if (routed := route(self._readers, topic, payload, time.time(), self._nodes)) is None:
            known = ", ".join(each for reader in self._readers for each in reader.topics)
            hint = f"they have {known}" if known else "name their settings with --config"
            raise RefusedError("malformed", f"no source has the topic {topic!r:.200}; {hint}")
        if routed.refusal:
            raise routed.refusal
        source = routed.reader.source
        for (sample, notes), nodes in zip(routed.heard, routed.nodes, strict=True):
            if not nodes and (new := node_for_untied(self._db, source, sample)):
                nodes.append(new)
            self._merge(source.kind, source.site, nodes, sample, notes)

    def _nodes(self, site: str, key: str) -> list[str]:
        from lumenwatch.store import devices

        return devices.nodes(self._db, site, key) if self._db else []

    def _merge(
        self, kind: str, site: str, nodes: list[str], sample: "Sample", notes: list[str]
    ) -> None:
        from lumenwatch.messages import device_key
        from lumenwatch.sources.criteria import lacking
        from lumenwatch.sources.holding import readings_of

        new = {"device": sample.device, "kind": kind, "site": site, "nodes": nodes, "notes": []}
        it = self.devices.setdefault((site, device_key(sample.device)), new)
        it["nodes"] = it["nodes"] or nodes
        it["read"] = dict(sorted((it.get("read", {}) | sample.known_values).items()))
        it["notes"] = list(dict.fromkeys(it["notes"] + notes))[:_MOST_NOTES]
        it["time"] = sample.time and datetime.fromtimestamp(sample.time, UTC).isoformat()
        it["readings"], it["criteria_need"] = readings_of(it["read"]), lacking(it["read"])


def _print(it: dict[str, Any]) -> None:
    nodes = ", ".join(f"{it['site']}/{node}" for node in it["nodes"])
    read = ", ".join(f"{name} = {x:.8g}" for name, x in (it["read"] | it["readings"]).items())
    needs = it["criteria_need"]
    print_grid(
        f"{it['device']!r} ({it['kind']})",
        [
            ("Luminaire", nodes or _NO_LUMINAIRE),
            ("Time", it["time"] or "on arrival: it has no credible time with a zone"),
            ("Read", read or "nothing"),
            *(("Note", note) for note in it["notes"]),
            ("Can be judged", ", ".join(x for x in needs if not needs[x]) or "nothing"),
            *(("Not judged", f"{x}: needs {needs[x]}") for x in needs if needs[x]),
        ],
    )
