"""Sends one webhook its events: in order, and each until it has been taken.

They are signed as Standard Webhooks specifies: https://www.standardwebhooks.com
"""

import base64
import hmac
import json
import time
from datetime import UTC, datetime
from urllib.parse import unquote_to_bytes

import urllib3
from urllib3.exceptions import HTTPError

from lumenwatch import __version__
from lumenwatch.alerts.listed import Alert
from lumenwatch.errors import RetryableError, first_cause, of_network, of_status
from lumenwatch.maintenance.service_record import Entry
from lumenwatch.settings import Webhook
from lumenwatch.store import Db, Row, events

_EVENTS_AT_ONCE = 200
_STEP_S = 5
_IDLE_S = 0.5
_TIMEOUT_S = 15


class WebhookJob:
    def __init__(self, db: Db, webhook: Webhook, started: float) -> None:
        self._db, self._webhook = db, webhook
        self._http = urllib3.PoolManager(timeout=_TIMEOUT_S, retries=False)
        # The first is ahead while the second cannot be saved, so that a full disk repeats nothing.
        self._done_id = self._saved_id = events.cursor(db, webhook.name, started)

    def run(self, now: float) -> float:
        waiting = events.after(self._db, self._done_id, _EVENTS_AT_ONCE)
        sites, deadline = self._webhook.sites, time.monotonic() + _STEP_S
        try:
            for event in waiting:
                if not sites or event["site"] in sites:
                    self._send(event)
                self._done_id = event["id"]
                if time.monotonic() > deadline:
                    break
        finally:
            if self._done_id != self._saved_id:
                events.save_cursor(self._db, self._webhook.name, self._done_id)
                self._saved_id = self._done_id
        return 0 if waiting else _IDLE_S

    def _send(self, event: Row) -> None:
        """The cause of a failure never quotes the URL, which may hold a secret."""
        url, body = self._webhook.url.get_secret_value(), _body(event)
        headers = self._headers(f"msg_{event['token']}", body)
        if login := urllib3.util.parse_url(url).auth:
            headers["Authorization"] = f"Basic {base64.b64encode(unquote_to_bytes(login)).decode()}"
        try:
            answer = self._http.request(
                "POST", url, body=body, headers=headers, preload_content=False
            )
        except HTTPError as error:
            cause = first_cause(error, of_network) or "gives no answer"
            raise RetryableError(f"it {cause}; its events wait") from None
        answer.close()  # unread: only the status counts
        if not 200 <= answer.status < 300:
            raise RetryableError(f"it {of_status(answer.status)}; its events wait")

    def _headers(self, message_id: str, body: bytes) -> dict[str, str]:
        sent = str(int(time.time()))
        headers = {
            "Content-Type": "application/json",
            "User-Agent": f"lumenwatch/{__version__}",
            "webhook-id": message_id,
            "webhook-timestamp": sent,
        }
        if key := self._webhook.key:
            digest = hmac.digest(key, f"{message_id}.{sent}.".encode() + body, "sha256")
            headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
        return headers


def _body(event: Row) -> bytes:
    row = json.loads(event["json"])
    data = Alert.of(row) if event["type"].startswith("alert.") else Entry.model_validate(row)
    happened = datetime.fromtimestamp(event["time"], UTC).isoformat().replace("+00:00", "Z")
    message = {"type": event["type"], "timestamp": happened, "data": data.model_dump(mode="json")}
    return json.dumps(message, separators=(",", ":")).encode()
