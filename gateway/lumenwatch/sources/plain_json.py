"""Any JSON, on a topic that the settings give. A DALI line's samples travel in this form too."""

from collections.abc import Sequence

from lumenwatch.sources.kind import Parsed
from lumenwatch.sources.sample import parse_json, table

ON_CHANGE = False


def topics(given: str | None) -> list[str]:
    return [given] if given else []


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    document = parse_json(payload)
    return Parsed(document, time=table(document).get("time"))
