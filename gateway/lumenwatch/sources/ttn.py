"""The Things Stack: uplinks, with the result of the application's payload formatter."""

from collections.abc import Sequence

from lumenwatch.messages import RefusedError
from lumenwatch.sources.kind import Parsed
from lumenwatch.sources.sample import parse_object, table

ON_CHANGE = False


def topics(given: str | None) -> list[str]:
    return [given or "v3/+/devices/{device}/up"]


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    message = parse_object(payload)
    uplink = table(message.get("uplink_message"))
    if "decoded_payload" not in uplink and uplink.get("frm_payload"):
        raise RefusedError("malformed", "the uplink was not decoded: give it a payload formatter")
    time = message.get("received_at") or uplink.get("received_at")
    return Parsed(uplink.get("decoded_payload"), time=time)
