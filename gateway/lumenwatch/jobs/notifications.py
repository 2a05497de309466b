"""Sends one route its alerts and its digest. Its cursor moves only after a delivery."""

from datetime import UTC, datetime

from apprise import Apprise, NotifyFormat, NotifyType

from lumenwatch.alerts import notification
from lumenwatch.alerts.notification import Notification
from lumenwatch.errors import RetryableError
from lumenwatch.maintenance.plan import Planner
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Route, Settings
from lumenwatch.store import Db, Row, notifications

_IDLE_S = 1


class NotificationJob:
    def __init__(self, db: Db, settings: Settings, route: Route) -> None:
        self._db, self._settings, self._route = db, settings, route
        self._service = Apprise(route.url.get_secret_value())

    def run(self, now: float) -> float:
        db, route = self._db, self._route
        cursor, digest_sent = notifications.progress(db, route.name, now)
        if announced := notifications.announced_after(db, cursor):
            first_time, last_id = announced
            # It waits a moment after the first, so that those with one cause go together.
            if not 0 <= now - first_time < self._settings.alerts.group_s:
                self._send_alerts(notifications.to_send(db, cursor, last_id))
                notifications.save_progress(db, route.name, cursor := last_id, digest_sent)
        if 0 < route.digest_days * DAY_S <= now - digest_sent:
            self._send_digest(now)
            notifications.save_progress(db, route.name, cursor, int(now))
        return _IDLE_S

    def _send_alerts(self, raised: list[Row]) -> None:
        severities, sites = self._route.severities, self._route.sites
        alerts = [x for x in raised if x["severity"] in severities]
        if alerts := [x for x in alerts if not sites or x["site"] in sites]:
            failed = alerts[0]["severity"] == "limit_state"
            kind = NotifyType.FAILURE if failed else NotifyType.WARNING
            self._send(notification.about_alerts(alerts, self._settings.public_url), kind)

    def _send_digest(self, now: float) -> None:
        today = datetime.fromtimestamp(now, UTC).date()
        plans = [
            Planner(self._db, today, site=site).page(limit=notification.MOST_LINES)
            for site in self._route.sites or [""]
        ]
        self._send(notification.about_plan(plans, self._settings.public_url), NotifyType.INFO)

    def _send(self, message: Notification, kind: NotifyType) -> None:
        if not self._service.notify(message.body, message.title, kind, NotifyFormat.TEXT):
            raise RetryableError("the service did not take the message; it is being tried again")
