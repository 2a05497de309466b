"""The Home Assistant job: keeps each luminaire's retained discovery message up to date."""

from lumenwatch.broker.connection import Message
from lumenwatch.errors import RetryableError
from lumenwatch.export import home_assistant
from lumenwatch.jobs.job import Context
from lumenwatch.store import Row, deletion, luminaires

_MOST_PER_RUN = 100
_IDLE_S = 0.5


class HomeAssistantJob:
    def __init__(self, context: Context) -> None:
        self._db, self._settings = context.db, context.settings
        self._status_topic = f"lumenwatch/gateway/{context.gateway_id}/status"
        self._mqtt = context.mqtt("ha", will=(self._status_topic, b"offline"))
        self._connection = self._last_change = self._last_deleted = 0
        self._published: dict[str, int] = {}  # hashes: most changes leave the message as it was

    def run(self, now: float) -> float:
        mqtt = self._mqtt
        mqtt.poll()
        if mqtt.problem:  # ingest tells the operator
            mqtt.poll(_IDLE_S)
            return 0
        if self._connection != (connection := mqtt.connections):
            self._last_change, self._published = 0, {}  # the broker may have lost what it retained
            self._deliver([(self._status_topic, b"online")])
            self._connection = connection
        if deleted := deletion.still_gone(self._db, self._last_deleted, _MOST_PER_RUN):
            self._deliver([(home_assistant.config_topic(x.site, x.node), b"") for x in deleted])
            self._last_deleted = deleted[-1].id
            return 0
        if not (changed := luminaires.changed_after(self._db, self._last_change, _MOST_PER_RUN)):
            return _IDLE_S
        messages = [self._message(row) for row in changed if row["reports_stored"]]
        self._deliver([each for each in messages if self._published.get(each[0]) != hash(each)])
        self._last_change = changed[-1]["change"]
        return 0

    def _message(self, luminaire: Row) -> Message:
        """An empty one removes the device."""
        topic = home_assistant.config_topic(luminaire["site"], luminaire["node"])
        sites = self._settings.home_assistant.sites
        if luminaire["retired"] or (sites and luminaire["site"] not in sites):
            return topic, b""
        url = self._settings.public_url
        return topic, home_assistant.config(luminaire, self._status_topic, url)

    def _deliver(self, messages: list[Message]) -> None:
        if not self._mqtt.deliver(messages, retain=True):
            raise RetryableError("the broker has not confirmed the discovery messages")
        self._published.update((each[0], hash(each)) for each in messages)
