"""Turning devices' messages, and scripts', into samples for luminaires.

What comes out is again messages, on each luminaire's `sample` topic and in one checked form, so
that a luminaire's failure is confined in the same way as a node's.
"""

import logging
from collections.abc import Sequence
from functools import partial

import msgspec

from lumenwatch.broker.connection import Message, Retained
from lumenwatch.ingest.decode import split_topic
from lumenwatch.messages import TOPIC_ROOT, RefusedError, device_key, topic
from lumenwatch.settings import Source
from lumenwatch.sources.reader import Reader
from lumenwatch.sources.routing import Routed, is_of_a_lamp, node_names, route
from lumenwatch.sources.sample import Sample, read_sample
from lumenwatch.store import Db, devices, failures, luminaires, rejected
from lumenwatch.store.devices import LastMessage

log = logging.getLogger(__name__)

_OUR_TOPICS = f"{TOPIC_ROOT}/"
_SHARED = ("power_w", "current_a", "energy_kwh")
_encode = msgspec.json.Encoder().encode


class Devices:
    def __init__(self, db: Db, sources: Sequence[Source]) -> None:
        self._db = db
        self._readers: dict[str | None, list[Reader]] = {}  # by their own broker
        for source in sources:
            self._readers.setdefault(source.broker_name, []).append(Reader(source))
        self._nodes_of = partial(devices.nodes, db)
        self._has_logged = False

    def translate(self, messages: list[Message], now: float, broker: str | None) -> list[Message]:
        """Call within a transaction. Nodes' messages pass as they are."""
        passed: list[Message] = []
        last: list[LastMessage] = []
        readers = self._readers.get(broker, [])
        for message in messages:
            is_ours = broker is None and message[0].startswith(_OUR_TOPICS)
            if is_ours and not message[0].endswith("/sample"):
                passed.append(message)
                continue
            routed = None
            try:
                if is_ours:
                    passed += _from_script(*message, now)
                elif routed := route(readers, *message, now, self._nodes_of):
                    passed += self._from_device(routed, message, now, last)
            except Exception as error:  # noqa: BLE001 - one message never stops the others
                self._set_aside(message, error, now, routed.reader.source.site if routed else "")
        if last:
            devices.save(self._db, last)
        if not all(each.tied for each in last):
            devices.forget_oldest_untied(self._db)
        return passed

    def _from_device(
        self, routed: Routed, message: Message, now: float, last: list[LastMessage]
    ) -> list[Message]:
        source, samples = routed.reader.source, []
        problem = str(routed.refusal) if routed.refusal else None
        for (sample, notes), named in zip(routed.heard, routed.nodes, strict=True):
            nodes = named or self._tie(source, sample)
            if not sample.offline:
                device = source.site, device_key(sample.device), sample.device, source.kind
                read = _encode(sample.known_values).decode(), _encode(notes).decode()
                last.append(LastMessage(*device, bool(nodes), int(now), *message, *read, problem))
            if nodes and (sample.values or sample.offline):
                sample.retained = isinstance(message[1], Retained)
                payload = _encode(_share(sample, len(nodes)))
                samples += [(topic(source.site, node, "sample"), payload) for node in nodes]
        if routed.refusal:
            raise routed.refusal
        return samples

    def _tie(self, source: Source, sample: Sample) -> list[str]:
        if node := node_for_untied(self._db, source, sample):
            luminaires.tie_itself(self._db, source.site, node, sample.device, source.profile)
        return [node] if node else []

    def _set_aside(self, message: Message, error: Exception, now: float, site: str) -> None:
        if failures.is_of_storage(error):
            raise error
        if not isinstance(error, RefusedError):
            if not self._has_logged:
                log.error("a message on %.200r could not be read", message[0], exc_info=error)
            error, self._has_logged = RefusedError("unprocessable", repr(error)), True
        rejected.set_aside(self._db, now, *message, error.kind, str(error), site)


def node_for_untied(db: Db | None, source: Source, sample: Sample) -> str | None:
    """A luminaire that is named as the device is, or a new one if the source adds any."""
    if not is_of_a_lamp(sample):
        return None
    name, unique = node_names(sample.device)
    node = luminaires.untied_node(db, source.site, name) if db else None
    if node is None and source.profile:
        node = unique if db and luminaires.find(db, source.site, name) else name
    return node


def _from_script(its_topic: str, payload: bytes, now: float) -> list[Message]:
    split_topic(its_topic)
    if not payload:
        return []  # someone cleared a retained message
    sample = read_sample(payload, now, [])
    sample.retained = isinstance(payload, Retained)
    return [(its_topic, _encode(sample))]


def _share(sample: Sample, luminaires_on_it: int) -> Sample:
    """Luminaires behind one meter are taken to draw alike."""
    for name in _SHARED if luminaires_on_it > 1 else ():
        if value := sample.values.get(name):
            sample.values[name] = value / luminaires_on_it
    return sample
