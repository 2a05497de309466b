"""Saved MQTT messages as a table of readings, read as the gateway's sources would read them."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from lumenwatch.files import Progress, TableOptions
from lumenwatch.files.cells import Grid, Numeral
from lumenwatch.files.columns import chosen_by
from lumenwatch.files.documents import JsonLines, Message
from lumenwatch.files.records import Fields, Numbered, RecordGrid
from lumenwatch.messages import RefusedError
from lumenwatch.replay.columns import READINGS
from lumenwatch.settings import Source
from lumenwatch.sources.reader import Heard, Reader, TopicParts


class _Form(NamedTuple):
    kind: str
    marks: tuple[str, ...]  # the start of a field that only this kind of device sends
    rest: tuple[str, ...] = ()  # how its topic ends, if that was not saved
    device: str = ""  # the field that names the device


_FORMS = (
    _Form("tasmota", ("ENERGY.", "POWER", "DS18B20", "BH1750.", "TempUnit"), ("SENSOR",)),
    _Form("ttn", ("uplink_message.",), device="end_device_ids.device_id"),
    _Form("chirpstack", ("deviceInfo.",), device="deviceInfo.devEui"),
    _Form("chirpstack", ("devEUI",), device="devEUI"),
    _Form("shelly", ("params.",), ("events", "rpc"), "src"),
    _Form("shelly", ("apower", "aenergy.", "output"), ("status", "switch:0")),
    _Form("zigbee2mqtt", ("linkquality",)),
)
_TIMES = ("Time", "time", "received_at", "publishedAt", "params.ts", "ts", "last_seen", "timestamp")
_READINGS = {column.name for column in READINGS}


def readings_grid(lines: JsonLines, options: TableOptions) -> Grid | None:
    """None if no kind of source finds a reading. `--column` adds a field by its path."""
    wanted = list(options.columns.values())
    grid = RecordGrid(lines.file.label, lambda progress: _rows(lines, wanted, progress))
    return None if _READINGS.isdisjoint(grid.headers) else grid


def _rows(lines: JsonLines, wanted: list[str], progress: Progress | None) -> Iterator[Numbered]:
    dimmed_pct: dict[str, float] = {}  # by device: a message may say "on" and no more
    held: dict[str, dict[str, float]] = {}  # of devices that send only what has changed
    for message in lines.messages(progress):
        fields = message.fields()
        if fields is None and message.must_be_object:
            yield message.line, message.payload
            continue
        fields = fields or {}
        names = list(fields)
        asked = {names[at]: fields[names[at]] for x in wanted for at in chosen_by(names, x, False)}
        time = message.time or next((fields[name] for name in _TIMES if name in fields), "")
        for sample, _ in _heard(message, fields):
            values = sample.known_values
            if "level_pct" in values:
                dimmed_pct[sample.device] = values["level_pct"]
            if "on" in values:
                values["level_pct"] = values["on"] * dimmed_pct.get(sample.device, 100)
            if sample.on_change:
                values = held[sample.device] = held.get(sample.device, {}) | values
            row = {name: Numeral(x) for name, x in values.items() if name in _READINGS} | asked
            if row:
                own = {"node": sample.device} if sample.device else {}
                yield message.line, {"time": time} | own | row


def _heard(message: Message, fields: Fields) -> list[Heard]:
    found = _by_fields(message.topic, fields) or _by_topic(message.topic)
    try:
        return found[0].read(found[1], message.payload.encode(), math.inf) if found else []
    except RefusedError:  # as the gateway would pass over it
        return []


def _by_fields(topic: str | None, fields: Fields) -> tuple[Reader, TopicParts] | None:
    for form in _FORMS:
        if any(name.startswith(form.marks) for name in fields):
            reader, device = _reader(form.kind), fields.get(form.device, "")
            return reader, reader.parts(topic or "") or TopicParts(device, form.rest)
    return None


def _by_topic(topic: str | None) -> tuple[Reader, TopicParts] | None:
    for reader in map(_reader, ("zigbee2mqtt", "esphome")):
        if parts := reader.parts(topic or ""):
            return reader, parts
    return None


@cache
def _reader(kind: str) -> Reader:
    return Reader(Source.model_validate({"kind": kind, "site": "log"}))
