"""The Home Assistant job: keeps each luminaire's retained device and readings up to date."""

from lumenwatch.broker.connection import Message
from lumenwatch.errors import RetryableError
from lumenwatch.export import home_assistant
from lumenwatch.jobs.job import Context
from lumenwatch.store import Row, deletion, luminaires, reports, transaction
from lumenwatch.store import home_assistant as devices
from lumenwatch.store.home_assistant import Name

_MOST_PER_RUN = 100
_REPORTS_PER_RUN = 500
_IDLE_S = 0.5
_MOST_REMEMBERED = 100_000  # topics; a forgotten message is only sent again


class HomeAssistantJob:
    def __init__(self, context: Context) -> None:
        self._db, self._settings = context.db, context.settings
        self._status_topic = f"lumenwatch/gateway/{context.gateway_id}/status"
        will, birth = (self._status_topic, b"offline"), [home_assistant.STARTED[0]]
        self._mqtt = context.mqtt("ha", will=will, subscriptions=birth)
        self._connection = self._last_change = self._last_report_id = self._last_deleted = 0
        self._has_started = False
        self._published: dict[str, int] = {}  # hashes: most changes leave the message as it was

    def run(self, now: float) -> float:
        mqtt = self._mqtt
        mqtt.poll()
        self._has_started |= home_assistant.STARTED in mqtt.inbox
        mqtt.acknowledge()
        if mqtt.problem:  # ingest tells the operator
            mqtt.poll(_IDLE_S)
            return 0
        if self._connection != (connection := mqtt.connections):
            self._last_change, self._published = 0, {}  # the broker may have lost what it retained
            self._last_report_id = devices.last_report_id(self._db)
            self._retain([(self._status_topic, b"online")])
            self._connection = connection
        busy = self._follow_changes(), self._follow_reports(), self._follow_deletions()
        return 0 if any(busy) or self._remove_again() else _IDLE_S

    def _follow_changes(self) -> bool:
        if not (changed := luminaires.changed_after(self._db, self._last_change, _MOST_PER_RUN)):
            return False
        heard = [row for row in changed if row["reports_stored"]]
        shown = [row for row in heard if self._is_shown(row)]
        with transaction(self._db):
            devices.note_announced(self._db, map(_name, shown))
        self._retain([*map(self._config, shown), *map(self._readings, shown)])
        self._remove([_name(row) for row in heard if not self._is_shown(row)])
        self._last_change = changed[-1]["change"]
        return True

    def _follow_reports(self) -> bool:
        after_id, newest_id = self._last_report_id, devices.last_report_id(self._db)
        last_id = min(newest_id, after_id + _REPORTS_PER_RUN)
        reported = devices.reported_between(self._db, after_id, last_id)
        self._retain([self._readings(row) for row in reported if self._is_shown(row)])
        self._last_report_id = last_id
        return last_id < newest_id

    def _follow_deletions(self) -> bool:
        if deleted := deletion.still_gone(self._db, self._last_deleted, _MOST_PER_RUN):
            self._remove([(each.site, each.node) for each in deleted])
            self._last_deleted = deleted[-1].id
        return bool(deleted)

    def _remove(self, names: list[Name]) -> None:
        if names:
            self._retain([each for name in names for each in home_assistant.removal(*name)])
            with transaction(self._db):
                devices.note_removed(self._db, names)

    def _remove_again(self) -> bool:
        """Once Home Assistant has started, since it may have been down the first time."""
        if names := self._has_started and devices.removed(self._db, _MOST_PER_RUN):
            self._deliver([each for name in names for each in home_assistant.late_removal(*name)])
            with transaction(self._db):
                devices.forget(self._db, names)
        self._has_started = bool(names)
        return self._has_started

    def _is_shown(self, luminaire: Row) -> bool:
        sites = self._settings.home_assistant.sites
        return not luminaire["retired"] and (not sites or luminaire["site"] in sites)

    def _config(self, luminaire: Row) -> Message:
        config = home_assistant.config(luminaire, self._status_topic, self._settings.public_url)
        return home_assistant.config_topic(*_name(luminaire)), config

    def _readings(self, luminaire: Row) -> Message:
        """Of the newest report that the gateway has accepted, whatever came after it."""
        place = reports.place_of_newest(self._db, luminaire["id"])
        report = reports.last_in(self._db, *place[:2]) if place else None
        return home_assistant.readings(*_name(luminaire), report)

    def _retain(self, messages: list[Message]) -> None:
        news = [each for each in messages if self._published.get(each[0]) != hash(each)]
        self._deliver(news, retain=True)
        if len(self._published) > _MOST_REMEMBERED:
            self._published.clear()
        self._published.update((each[0], hash(each)) for each in news)

    def _deliver(self, messages: list[Message], *, retain: bool = False) -> None:
        if messages and not self._mqtt.deliver(messages, retain=retain):
            raise RetryableError("the broker has not confirmed the messages for Home Assistant")


def _name(luminaire: Row) -> Name:
    return luminaire["site"], luminaire["node"]
