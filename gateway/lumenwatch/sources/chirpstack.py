"""ChirpStack 3 and 4: uplink events, with the result of the device profile's codec."""

from collections.abc import Sequence

from lumenwatch.messages import RefusedError
from lumenwatch.sources.kind import Parsed
from lumenwatch.sources.sample import parse_json, parse_object, table

ON_CHANGE = False


def topics(given: str | None) -> list[str]:
    return [given or "application/+/device/{device}/event/up"]


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    if payload.startswith(b"\n") and b"{" not in payload[:4]:
        raise RefusedError("malformed", "this looks like Protobuf: set ChirpStack to send JSON")
    event = parse_object(payload)
    decoded = event.get("object")
    if isinstance(text := event.get("objectJSON"), str) and text:  # version 3
        decoded = parse_json(text.encode())
    if decoded is None and event.get("data"):
        raise RefusedError("malformed", "the uplink was not decoded: give its profile a codec")
    heard = event.get("rxInfo")
    first = table(heard[0]) if heard and isinstance(heard, list) else {}
    return Parsed(decoded, time=event.get("time") or event.get("publishedAt") or first.get("time"))
