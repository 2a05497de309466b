"""Sending a notification to the services of a route, and saying why one did not take it.

Apprise gives the cause only in its log, whose text can hold the URL's secrets. So none of that
text is passed on: the cause is put together from a status code, or from the system's own error.
"""

import logging
import math
import re
import smtplib
import sys
from contextvars import ContextVar

from apprise import Apprise, NotifyBase, NotifyFormat, NotifyType, OverflowMode

from lumenwatch.alerts.notification import Notification, shortened
from lumenwatch.errors import first_cause, of_network, of_status
from lumenwatch.settings import Route

_STATUS = re.compile(r"\b(?:error|status|code|HTTP)[=: ]+([1-5]\d\d)\b", re.IGNORECASE)
_TITLE_JOINT = 4  # the most that Apprise puts around a title which it moves into the body

_causes: ContextVar[list[str]] = ContextVar("causes")  # of the delivery that is under way


def _note_cause(record: logging.LogRecord) -> bool:
    """A filter that lets nothing through."""
    if cause := first_cause(sys.exception(), _of_error) or _of_status(record.getMessage()):
        _causes.get([]).append(cause)
    return False


logging.getLogger("apprise").setLevel(logging.WARNING)
logging.getLogger("apprise").addFilter(_note_cause)


class Service:
    """One of those that a route's URL names."""

    def __init__(self, plugin: NotifyBase, name: str, key: str) -> None:
        self._plugin, self.name = plugin, name
        self.key = key  # under which its progress is stored

    def send(self, message: Notification, kind: NotifyType = NotifyType.INFO) -> str | None:
        """Why it failed, if it did."""
        title, body = self._fitted(message)
        causes: list[str] = []
        _causes.set(causes)
        if Apprise(self._plugin).notify(body, title, kind, NotifyFormat.TEXT):
            return None
        return f"{self.name} {causes[0] if causes else 'did not take the message'}"

    def _fitted(self, message: Notification) -> tuple[str, str]:
        plugin = self._plugin
        if plugin.overflow_mode == OverflowMode.SPLIT:  # the URL asks for several messages
            return message.title, message.body(math.inf, math.inf)
        room, lines = plugin.body_maxlen, plugin.body_max_line_count or math.inf
        has_title = plugin.title_maxlen > 0
        title = shortened(message.title, plugin.title_maxlen if has_title else room // 3)
        if not has_title or plugin.overflow_amalgamate_title:
            room -= len(title) + _TITLE_JOINT
        return title, message.body(room, lines - (not has_title))


def services(route: Route) -> list[Service]:
    plugins = list(Apprise(route.url.get_secret_value()))
    return [
        Service(
            plugin,
            f"{plugin.service_name}{f' (service {number})' * (len(plugins) > 1)}",
            f"{route.name} {number}" if number > 1 else route.name,
        )
        for number, plugin in enumerate(plugins, 1)
    ]


def _of_status(message: str) -> str | None:
    found = _STATUS.search(message)
    return found and of_status(int(found[1]))


def _of_error(error: BaseException) -> str | None:
    match error:
        case smtplib.SMTPAuthenticationError():
            return "refuses the login"
        case smtplib.SMTPRecipientsRefused():
            return "refuses the recipients"
        case smtplib.SMTPResponseException():
            return f"answers {error.smtp_code}"
    return of_network(error)
