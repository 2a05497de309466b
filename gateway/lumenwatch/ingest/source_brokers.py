"""The brokers that sources have of their own. Each has a thread, so none holds up the others."""

import threading
from collections.abc import Callable, Sequence

from lumenwatch.broker.connection import Brokers, Message, MqttConnection
from lumenwatch.settings import Source
from lumenwatch.sources.reader import subscriptions

_POLL_S = 0.5


class SourceBroker:
    def __init__(self, name: str, mqtt: MqttConnection) -> None:
        self.name, self._mqtt = name, mqtt
        self._has_messages, self._is_stored = threading.Event(), threading.Event()
        threading.Thread(target=self._listen, name=name, daemon=True).start()

    @property
    def problem(self) -> str | None:
        return self._mqtt.problem

    def hand_over(self, store: Callable[[list[Message], str], None]) -> bool:
        """The messages that wait are acknowledged once `store` has returned. False if none did."""
        if not self._has_messages.is_set():
            return False
        store(self._mqtt.inbox, self.name)
        self._has_messages.clear()
        self._is_stored.set()
        return True

    def _listen(self) -> None:
        while True:
            self._mqtt.poll(_POLL_S)
            if self._mqtt.inbox:
                self._has_messages.set()
                self._is_stored.wait()
                self._is_stored.clear()
                self._mqtt.acknowledge()


def connect(sources: Sequence[Source], gateway_id: str) -> list[SourceBroker]:
    """Sources with the same broker and login share a connection."""
    found = []
    for n, name in enumerate(dict.fromkeys(filter(None, (x.broker_name for x in sources)))):
        own = [source for source in sources if source.broker_name == name]
        mqtt = MqttConnection(
            Brokers(own[0].broker_urls(), own[0].broker_ca),
            f"lumenwatch-{gateway_id}-s{n}",
            subscriptions=subscriptions(own),
            keep_session=True,
        )
        found.append(SourceBroker(name, mqtt))
    return found
