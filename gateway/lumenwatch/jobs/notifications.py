"""Sends one route its alerts, its digest and its monthly reports.

Each of the route's services has a cursor of its own, which moves only after a delivery.
"""

from datetime import UTC, datetime
from math import inf

from apprise import NotifyType

from lumenwatch.alerts import delivery, notification
from lumenwatch.alerts.delivery import Service
from lumenwatch.alerts.notification import Notification
from lumenwatch.errors import RetryableError
from lumenwatch.maintenance import monthly_report, survey
from lumenwatch.maintenance.plan import Planner
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Route, Settings
from lumenwatch.store import Db, Row, alerts, fleet, notifications, transaction
from lumenwatch.store.notifications import Progress

_IDLE_S = 1
_REPORT_AFTER_S = 32 * 3600  # on the morning of the 2nd: nodes have had a night to catch up
_LOOK_FOR_REPORTS_S = 600


class NotificationJob:
    def __init__(self, db: Db, settings: Settings, route: Route) -> None:
        self._db, self._settings, self._route = db, settings, route
        self._services = delivery.services(route)
        self.problem: str | None = None  # from a failure until the next delivery
        # These wait here until they can be saved, so that a full disk repeats no message.
        self._unsaved: dict[str, Progress] = {}
        self._attempts: dict[str, str | None] = {}  # why the last one failed, if it did
        self._missed: set[int] = set()  # alerts that cleared before their message could go
        self._reported: dict[tuple[str, str], str] = {}  # by service and site, the month
        self._none_due_at: dict[str, float] = {}  # by service: when it last had no report to send

    def run(self, now: float) -> float:
        db = self._db
        # A service that is added to a route starts where the route's first one is.
        first = notifications.progress(db, self._route.name, Progress(0, int(now)))
        starts = [notifications.progress(db, each.key, first) for each in self._services]
        for service, stored in zip(self._services, starts, strict=True):
            self._serve(service, stored, now)
        has_failed = any(self._attempts.values())
        self._save()
        causes = [x for each in self._services if (x := notifications.failure(db, each.key))]
        self.problem = f"notify {self._route.name}: {'; '.join(causes)}" if causes else None
        if has_failed:
            raise RetryableError(f"{'; '.join(causes)}; it is being tried again")
        return _IDLE_S

    def _serve(self, service: Service, stored: Progress, now: float) -> None:
        progress = self._unsaved.get(service.key, stored)
        if announced := notifications.announced_after(self._db, progress.announcement_id):
            first_time, last_id = announced
            # It waits a moment after the first, so that those with one cause go together.
            if not 0 <= now - first_time < self._settings.alerts.group_s:
                rows = notifications.announced(self._db, progress.announcement_id, last_id)
                if not self._send_alerts(service, [x for x in rows if x["state"] == "raised"]):
                    return
                self._missed |= {each["id"] for each in rows if each["cleared"] is not None}
                progress = self._unsaved[service.key] = progress._replace(announcement_id=last_id)
        is_due = 0 < self._route.digest_days * DAY_S <= now - progress.digest_sent
        if is_due and self._send(service, self._digest(now)):
            self._unsaved[service.key] = progress._replace(digest_sent=int(now))
        has_looked = 0 <= now - self._none_due_at.get(service.key, -inf) < _LOOK_FOR_REPORTS_S
        if self._route.monthly_report and not has_looked:
            self._send_a_report(service, now)

    def _send_a_report(self, service: Service, now: float) -> None:
        """One at a time, so that alerts need not wait for those of many sites."""
        db, sent = self._db, notifications.reports_sent(self._db, service.key)
        for site in (x for x in fleet.size(db).sites if x in (self._route.sites or [x])):
            month = monthly_report.last_month(db, site, now - _REPORT_AFTER_S)
            if self._reported.get((service.key, site), sent.get(site, "")) < str(month):
                report = survey.monthly_report_of(db, site, month, now)
                message = notification.about_month(report, self._settings.public_url)
                if not report.luminaires or self._send(service, message):
                    self._reported[service.key, site] = str(month)
                return
        self._none_due_at[service.key] = now

    def _save(self) -> None:
        if not (self._unsaved or self._attempts or self._reported):
            return
        with transaction(self._db):
            for key, progress in self._unsaved.items():
                notifications.save_progress(self._db, key, *progress)
            for key, cause in self._attempts.items():
                notifications.note_attempt(self._db, key, cause)
            for (key, site), month in self._reported.items():
                notifications.note_report_sent(self._db, key, site, month)
            alerts.note_unsent(self._db, self._missed)
        self._unsaved, self._attempts, self._missed, self._reported = {}, {}, set(), {}

    def _send_alerts(self, service: Service, raised: list[Row]) -> bool:
        """False if they must be tried again."""
        severities, sites = self._route.severities, self._route.sites
        own = [x for x in raised if x["severity"] in severities]
        if not (own := [x for x in own if not sites or x["site"] in sites]):
            return True
        failed = any(each["severity"] == "limit_state" for each in own)
        kind = NotifyType.FAILURE if failed else NotifyType.WARNING
        return self._send(service, notification.about_alerts(own, self._settings.public_url), kind)

    def _send(
        self, service: Service, message: Notification, kind: NotifyType = NotifyType.INFO
    ) -> bool:
        cause = self._attempts[service.key] = service.send(message, kind)
        return cause is None

    def _digest(self, now: float) -> Notification:
        today = datetime.fromtimestamp(now, UTC).date()
        plans = [
            Planner(self._db, today, site=site).page(limit=notification.MOST_LINES)
            for site in self._route.sites or [""]
        ]
        return notification.about_plan(plans, self._settings.public_url)
