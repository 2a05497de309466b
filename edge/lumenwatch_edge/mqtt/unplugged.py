"""Stands where the client would, on a node that must measure without a network."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Unplugged:
    connected = busy = link_up = False
    connections = in_flight = memory_failures = 0
    broker_url = ""

    def __init__(self, cause: str) -> None:
        self.last_error = "no network: " + cause
        self.on_message: Callable[[str, bytes, bool], None] | None = None

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        return False

    def poll(self, now_ms: int) -> None:
        pass

    def close(self) -> None:
        pass
