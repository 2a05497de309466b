"""The nodes that the embedded broker has turned away, for the installer at the pole.

They are kept in memory alone: a node tries again within a minute, and a client without a login
should not be able to make the gateway write to its disk.
"""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from lumenwatch.messages import NAME_PATTERN, TOPIC_ROOT

Cause = Literal["no_login", "unknown_login", "wrong_password", "foreign_login"]

MOST_KEPT = 10_000

_NODE = f"({NAME_PATTERN.pattern}/{NAME_PATTERN.pattern})"
_STATUS_TOPIC, _LOGIN = re.compile(f"{TOPIC_ROOT}/{_NODE}/status"), re.compile(rf"{_NODE}(\.2)?")


class Refusal(NamedTuple):
    """Without the username, which may be a password in the wrong place."""

    time: int
    address: str
    cause: Cause


def node_of(will_topic: str | None, username: str) -> str | None:
    """SITE/NODE. A node's last will names it even if its login is missing or another's."""
    found = _STATUS_TOPIC.fullmatch(will_topic or "") or _LOGIN.fullmatch(username)
    return found[1] if found else None


class Refusals:
    """The last of each node, until it is admitted. One thread writes, and any may read."""

    def __init__(self) -> None:
        self._by_node: dict[str, Refusal] = {}

    def note(self, node: str, refusal: Refusal) -> None:
        if node not in self._by_node and len(self._by_node) >= MOST_KEPT:
            del self._by_node[next(iter(self._by_node))]
        self._by_node[node] = refusal

    def forget(self, node: str) -> None:
        self._by_node.pop(node, None)

    def nodes(self, sites: Collection[str] | None) -> list[str]:
        """Of these sites, or of all."""
        names = sorted(self._by_node.copy())
        return [name for name in names if sites is None or name.partition("/")[0] in sites]

    def of(self, node: str) -> Refusal | None:
        return self._by_node.get(node)
