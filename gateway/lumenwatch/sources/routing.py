"""Which source a message goes to, and which luminaires its device is."""

import re
import unicodedata
import zlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lumenwatch.messages import RefusedError, device_key
from lumenwatch.sources.reader import Heard, Reader
from lumenwatch.sources.sample import Sample

NodesOf = Callable[[str, str], list[str]]  # from a site and a device's key

_NODE_CHARACTERS = 55  # which leaves room for a suffix
# A sensor of the weather or of the mains gives these too.
_NOT_OF_A_LAMP = {"ta_c", "rh_pct", "uv", "lux", "mains_v"}


class Routed(NamedTuple):
    reader: Reader
    heard: list[Heard]
    nodes: list[list[str]]  # that name each device
    refusal: RefusedError | None = None

    @property
    def rank(self) -> tuple[bool, ...]:
        """Of sources whose topics overlap, the first of the highest rank gets the message."""
        is_read = any(each.sample.values for each in self.heard)
        return any(self.nodes), is_read and any(self.nodes), bool(self.reader.source.profile)


def route(
    readers: Sequence[Reader], topic: str, payload: bytes, now: float, nodes_of: NodesOf
) -> Routed | None:
    """None if no source has this topic."""
    found = []
    for reader in readers:
        if parts := reader.parts(topic):
            try:
                heard, refusal = reader.read(parts, payload, now), None
            except RefusedError as error:
                heard, refusal = [Heard(Sample(device=parts.device[:200]), [])], error
            nodes = [nodes_of(reader.source.site, device_key(x.sample.device)) for x in heard]
            found.append(Routed(reader, heard, nodes, refusal))
    return max(found, key=lambda each: each.rank) if len(found) > 1 else next(iter(found), None)


def is_of_a_lamp(sample: Sample) -> bool:
    return bool(sample.known_values.keys() - _NOT_OF_A_LAMP)


def node_names(device: str) -> tuple[str, str]:
    """For a device that adds itself: its id as far as a topic allows, and a name that is unique."""
    plain = unicodedata.normalize("NFKD", device).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", plain)
    unique = f"{name.strip('-')[:_NODE_CHARACTERS]}-{zlib.crc32(device_key(device).encode()):08x}"
    is_usable = len(name) <= 64 and name.strip("-")
    return name if is_usable else unique.lstrip("-"), unique.lstrip("-")
