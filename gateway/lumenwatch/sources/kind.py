"""What the module of each kind of source provides."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

Channels = dict[int, dict[str, Any]]  # by number, from 1: raw values under our names


class Parsed(NamedTuple):
    document: Any = None  # what the paths of `[source.readings]` look into
    channels: Mapping[int, dict[str, Any]] = {}  # what the kind reads without any path
    assumed: Mapping[str, str] = {}  # readings of the first channel that are guesses, and why
    time: Any = None
    offline: bool = False
    device: str | None = None  # if it is more than the topic's `{device}`


OFFLINE = Parsed(offline=True)


class Kind(Protocol):
    ON_CHANGE: bool  # its devices send a value only when it changes

    def topics(self, given: str | None) -> list[str]:
        """All that its devices publish on, from the one that the settings give, if any."""

    def parse(self, device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
        """`rest` has the topic's levels after the device's. None if it is not about readings."""


def up_to_device(topic: str | None) -> str:
    """For a kind whose topics all begin with the device's prefix."""
    return (topic or "").partition("{device}")[0] + "{device}"
