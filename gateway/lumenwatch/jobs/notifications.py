"""Sends one route its alerts and its digest.

Each of the route's services has a cursor of its own, which moves only after a delivery.
"""

from datetime import UTC, datetime

from apprise import NotifyType

from lumenwatch.alerts import delivery, notification
from lumenwatch.alerts.delivery import Service
from lumenwatch.errors import RetryableError
from lumenwatch.maintenance.plan import Planner
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Route, Settings
from lumenwatch.store import Db, Row, notifications

_IDLE_S = 1


class NotificationJob:
    def __init__(self, db: Db, settings: Settings, route: Route) -> None:
        self._db, self._settings, self._route = db, settings, route
        self._services = {
            f"{route.name} {number}" if number > 1 else route.name: service
            for number, service in enumerate(delivery.services(route), 1)
        }

    def run(self, now: float) -> float:
        # A service that is added to a route starts where the route's first one is.
        first = notifications.progress(self._db, self._route.name, (0, int(now)))
        starts = {key: notifications.progress(self._db, key, first) for key in self._services}
        causes = [self._serve(key, *start, now) for key, start in starts.items()]
        if any(causes):
            raise RetryableError(f"{'; '.join(filter(None, causes))}; it is being tried again")
        return _IDLE_S

    def _serve(self, key: str, cursor: int, digest_sent: int, now: float) -> str | None:
        """Why it failed, if it did."""
        db, service = self._db, self._services[key]
        if announced := notifications.announced_after(db, cursor):
            first_time, last_id = announced
            # It waits a moment after the first, so that those with one cause go together.
            if not 0 <= now - first_time < self._settings.alerts.group_s:
                if cause := self._send_alerts(service, notifications.to_send(db, cursor, last_id)):
                    return cause
                notifications.save_progress(db, key, cursor := last_id, digest_sent)
        if 0 < self._route.digest_days * DAY_S <= now - digest_sent:
            if cause := self._send_digest(service, now):
                return cause
            notifications.save_progress(db, key, cursor, int(now))
        return None

    def _send_alerts(self, service: Service, raised: list[Row]) -> str | None:
        severities, sites = self._route.severities, self._route.sites
        alerts = [x for x in raised if x["severity"] in severities]
        if not (alerts := [x for x in alerts if not sites or x["site"] in sites]):
            return None
        failed = any(each["severity"] == "limit_state" for each in alerts)
        kind = NotifyType.FAILURE if failed else NotifyType.WARNING
        return service.send(notification.about_alerts(alerts, self._settings.public_url), kind)

    def _send_digest(self, service: Service, now: float) -> str | None:
        today = datetime.fromtimestamp(now, UTC).date()
        plans = [
            Planner(self._db, today, site=site).page(limit=notification.MOST_LINES)
            for site in self._route.sites or [""]
        ]
        return service.send(notification.about_plan(plans, self._settings.public_url))
