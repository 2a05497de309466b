"""One `[[source]]` at work: which topics are its own, and what a message on one of them says."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jmespath
from jmespath.exceptions import JMESPathError

from lumenwatch.messages import RefusedError
from lumenwatch.settings import Source
from lumenwatch.sources import chirpstack, esphome, plain_json, shelly, tasmota, ttn, zigbee2mqtt
from lumenwatch.sources.kind import Kind, Parsed
from lumenwatch.sources.sample import (
    TEMPERATURES,
    Sample,
    credible_time,
    in_our_names,
    sample_of,
    scaled,
    table,
)

_KINDS: dict[str, Kind] = {
    "tasmota": tasmota,
    "shelly": shelly,
    "zigbee2mqtt": zigbee2mqtt,
    "esphome": esphome,
    "chirpstack": chirpstack,
    "ttn": ttn,
    "json": plain_json,
    "dali": plain_json,
}
_MOST_CHANNELS = 128
_LONGEST_ID = 200
_PLAIN_KEY = re.compile(r"\w+")


class Heard(NamedTuple):
    """What a message says of one device, or of one channel of it."""

    sample: Sample
    notes: list[str]  # what was assumed, and what could not be used


class TopicParts(NamedTuple):
    device: str
    rest: Sequence[str]  # the levels after the device's


class Reader:
    def __init__(self, source: Source) -> None:
        self.source, self._kind = source, _KINDS[source.kind]
        self.topics = self._kind.topics(source.dali_topic or source.topic)
        self._patterns = [_pattern(topic) for topic in self.topics]
        self._paths = {
            name: (_compiled(each.path), each.scale)
            for name, each in source.readings.items()
            if each.path
        }
        self._each = _compiled(source.each) if source.each else None
        self._channel = _compiled(source.channel) if source.channel else None
        self._time = _compiled(source.time) if source.time else None

    def parts(self, topic: str) -> TopicParts | None:
        """None if the topic is not this source's."""
        for pattern in self._patterns:
            if found := pattern.fullmatch(topic):
                return TopicParts(found[1], topic[found.end(1) :].split("/")[1:])
        return None

    def read(self, parts: TopicParts, payload: bytes, now: float) -> list[Heard]:
        """Raises `RefusedError` if it cannot be read. An empty one only clears a retained one."""
        parsed = self._kind.parse(*parts, payload) if payload else None
        if parsed is None:
            return []
        device = parsed.device or parts.device
        stated = self._time(parsed.document) if self._time else parsed.time
        time, heard = credible_time(stated, now), []
        for channel, raw, notes in self._channels(parsed):
            sample = sample_of(raw, notes)
            sample.device = f"{device}/{channel}" if channel else device
            if len(sample.device) > _LONGEST_ID:
                raise RefusedError("oversized", f"a device's id has over {_LONGEST_ID} characters")
            sample.time, sample.offline = time, parsed.offline
            sample.report_s, sample.on_change = self.source.report_s, self._kind.ON_CHANGE
            heard.append(Heard(sample, notes))
        return heard

    def _channels(self, parsed: Parsed) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
        """Each with its raw values and its notes. The first has no name: it is the device."""
        if self._each and isinstance(items := self._each(parsed.document), list):
            for n, item in enumerate(items[:_MOST_CHANNELS], 1):
                name = self._channel(item) if self._channel else n
                yield str(n if name is None else name), *self._by_names_and_paths(item)
        elif parsed.channels:
            yield from self._known_channels(parsed)
        else:
            yield "", *self._by_names_and_paths(parsed.document)

    def _known_channels(self, parsed: Parsed) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
        unwanted = set(self.source.readings)
        if not unwanted.isdisjoint(TEMPERATURES):  # a path to one probe turns off all guesses
            unwanted |= parsed.assumed.keys() & TEMPERATURES
        known = {
            n: {name: value for name, value in raw.items() if name not in unwanted}
            for n, raw in sorted(parsed.channels.items())
        }
        first = known.pop(1, {}) | self._by_paths(parsed.document)
        if first or not known:
            yield "", first, [why for name, why in parsed.assumed.items() if name not in unwanted]
        yield from ((str(n), raw, []) for n, raw in known.items())

    def _by_names_and_paths(self, document: Any) -> tuple[dict[str, Any], list[str]]:
        named = in_our_names(document).items()
        found = {name: value for name, value in named if name not in self.source.readings}
        found |= self._by_paths(document)
        fields = "" if found else ", ".join(table(document))
        return found, [f"nothing was read from the fields {fields:.300}"] if fields else []

    def _by_paths(self, document: Any) -> dict[str, Any]:
        found = {}
        for name, (path, scale) in self._paths.items():
            if (value := path(document)) is not None:
                found[name] = value if scale == 1 else scaled(value, scale)
        return found


def subscriptions(sources: Sequence[Source]) -> list[str]:
    topics = (topic for source in sources for topic in Reader(source).topics)
    return list(dict.fromkeys(re.sub(r"[^/]*\{device}[^/]*", "+", topic) for topic in topics))


def _compiled(path: str) -> Callable[[Any], Any]:
    """What finds this JMESPath in a document, or else gives None."""
    if _PLAIN_KEY.fullmatch(path):  # as most are; JMESPath would take a tenth of ingest's time
        return lambda document: table(document).get(path)
    expression = jmespath.compile(path)

    def search(document: Any) -> Any:
        try:
            return expression.search(document)
        except (JMESPathError, TypeError, ValueError):  # as a function does with a field left out
            return None

    return search


def _pattern(topic: str) -> re.Pattern[str]:
    wildcards = {"{device}": "([^/]+)", "+": "[^/]*", "/#": "(?:/.*)?"}
    parts = re.split(r"(\{device}|\+|/#)", topic)
    return re.compile("".join(wildcards.get(part) or re.escape(part) for part in parts))
