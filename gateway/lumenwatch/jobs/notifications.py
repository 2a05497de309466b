"""Sends one route its alerts and its digest. Its cursor moves only after a delivery."""

import sqlite3
from datetime import UTC, datetime

from apprise import Apprise, NotifyFormat, NotifyType

from lumenwatch.alerts import notification
from lumenwatch.alerts.lifecycle import RANK
from lumenwatch.alerts.notification import Notification
from lumenwatch.errors import RetryableError
from lumenwatch.maintenance.plan import Planner
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Route, Settings
from lumenwatch.store import Db, select, transaction
from lumenwatch.store.alerts import pass_over_cleared

_IDLE_S = 1


class NotificationJob:
    def __init__(self, db: Db, settings: Settings, route: Route) -> None:
        self._db, self._settings, self._route = db, settings, route
        self._service = Apprise(route.url.get_secret_value())

    def run(self, now: float) -> float:
        query = "SELECT announcement_id, digest_sent FROM notify_route WHERE name = ?"
        place = self._db.execute(query, (self._route.name,)).fetchone()
        if place is None:
            self._db.execute(
                "INSERT INTO notify_route VALUES (?, 0, ?)", (self._route.name, int(now))
            )
            return 0
        cursor, digest_sent = place
        self._send_alerts(cursor, now)
        if 0 < self._route.digest_days * DAY_S <= now - digest_sent:
            self._send_digest(now)
        return _IDLE_S

    def _send_alerts(self, cursor: int, now: float) -> None:
        """Waits a moment after the first, so that those with one cause go together."""
        query = "SELECT min(time), max(id) FROM announcement WHERE id > ?"
        first_time, last_id = self._db.execute(query, (cursor,)).fetchone()
        if last_id is None or 0 <= now - first_time < self._settings.alerts.group_s:
            return
        with transaction(self._db):
            pass_over_cleared(self._db, cursor, last_id)
            alerts = self._still_raised(cursor, last_id)
        if alerts:
            failed = alerts[0]["severity"] == "limit_state"
            kind = NotifyType.FAILURE if failed else NotifyType.WARNING
            self._send(notification.about_alerts(alerts, self._settings.public_url), kind)
        self._save("announcement_id", last_id)

    def _still_raised(self, after_id: int, last_id: int) -> list[sqlite3.Row]:
        route = self._route
        rows = select(
            self._db,
            "SELECT alert.site, node, name, severity, sentence FROM announcement"
            " JOIN alert ON alert.id = alert_id LEFT JOIN luminaire ON luminaire.id = luminaire_id"
            " WHERE announcement.id > ? AND announcement.id <= ? AND state = 'raised'"
            f" ORDER BY node IS NOT NULL, {RANK}, alert.site, node",
            (after_id, last_id),
        )
        return [
            row
            for row in rows
            if row["severity"] in route.severities and row["site"] in (route.sites or [row["site"]])
        ]

    def _send_digest(self, now: float) -> None:
        today = datetime.fromtimestamp(now, UTC).date()
        plans = [
            Planner(self._db, today, site=site).page(limit=notification.MOST_LINES)
            for site in self._route.sites or [""]
        ]
        self._send(notification.about_plan(plans, self._settings.public_url), NotifyType.INFO)
        self._save("digest_sent", int(now))

    def _send(self, notification: Notification, kind: NotifyType) -> None:
        if not self._service.notify(notification.body, notification.title, kind, NotifyFormat.TEXT):
            raise RetryableError("the service did not take the message; it is being tried again")

    def _save(self, column: str, value: int) -> None:
        query = f"UPDATE notify_route SET {column} = ? WHERE name = ?"
        self._db.execute(query, (value, self._route.name))
