"""Synchronous writes to InfluxDB, and what each of its answers means for the data."""

import re
import time
from typing import NamedTuple

from influxdb_client import InfluxDBClient, WriteService
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError, NewConnectionError, ProtocolError

from lumenwatch.errors import RetryableError
from lumenwatch.settings import InfluxDb

_TIMEOUT_MS = 30_000
_LONGEST_WAIT_S = 600
_WRITTEN = 204
_BAD_LINES_STATUSES = (400, 413, 422)
_HINTS = {
    401: "check the token",
    403: "the token may not write to this bucket",
    404: "check the org and the bucket; InfluxDB must be 1.8 or later",
}
_TOO_OLD = re.compile(r"partial write.* (beyond|outside).* retention policy")
_DIFFERS_EACH_TIME = re.compile(r"<[^>]*>[:,] |\w+\(host=[^)]*\): |remoteAddr: [^;]*; ")


class GoneError(RetryableError):
    """The server has stopped, perhaps with writes that it had confirmed still in memory."""


class Refused(NamedTuple):
    line: str
    reason: str


class Writer:
    def __init__(self, settings: InfluxDb) -> None:
        self._settings = settings
        self._token = settings.token.get_secret_value() if settings.token else ""
        if settings.ca and not settings.ca.is_file():
            raise RetryableError(f"ca: {settings.ca}: there is no such file")
        ca = settings.ca and str(settings.ca)
        # The write API does not keep its client open.
        self._client = InfluxDBClient(
            settings.url, self._token, timeout=_TIMEOUT_MS, org=settings.org, ssl_ca_cert=ca
        )
        self._api = WriteService(self._client.api_client)  # unlike write_api, it gives the status
        self._wait_until, self._last_problem = 0.0, ""

    def write(self, lines: str, now: float) -> list[Refused]:
        """Returns the lines that will never be taken. Raises if trying again may help."""
        if not lines or (reason := self._post(lines)) is None:
            return []
        # A wrong org or scheme is answered with 400 too, and must not cost the data.
        if refusal := self._post(f"lumenwatch_probe ok=true {int(now * 1000)}"):
            raise RetryableError(self._problem(f"refuses every write: {refusal}"))
        return self._find_refused(lines.split("\n"), reason)

    def _find_refused(self, lines: list[str], reason: str) -> list[Refused]:
        """By halving, which also writes the good ones."""
        if len(lines) == 1 or _TOO_OLD.search(reason):  # the bucket has kept those that it wants
            return [Refused("\n".join(lines), reason)]
        refused = []
        for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
            if refusal := self._post("\n".join(half)):
                refused += self._find_refused(half, refusal)
        return refused

    def _post(self, lines: str) -> str | None:
        """Why the server objects to these lines, if it does."""
        if time.monotonic() < self._wait_until:
            raise RetryableError(self._last_problem)
        try:
            _, status, _ = self._api.post_write_with_http_info(
                self._settings.org,
                self._settings.bucket,
                lines.encode(),
                precision="ms",
                content_type="text/plain; charset=utf-8",
            )
        except ApiException as answer:
            return self._reason_or_raise(answer)
        except (NewConnectionError, ProtocolError) as error:
            raise GoneError(self._problem(f"cannot be reached: {self._short(error)}")) from None
        except (HTTPError, OSError) as error:
            raise RetryableError(self._problem(f"does not answer: {self._short(error)}")) from None
        if status != _WRITTEN:  # a web page, such as a login form, answers anything with 200
            hint = "is url the server's own, without a page's path?"
            raise RetryableError(self._problem(f"answers {status}, and not {_WRITTEN} ({hint})"))
        return None

    def _reason_or_raise(self, answer: ApiException) -> str:
        if not answer.status:
            raise RetryableError(self._problem(f"fails in TLS: {self._short(answer.reason)}"))
        said = f"{answer.status} {self._short(answer.message)}"
        if answer.status in _BAD_LINES_STATUSES:
            return said
        hint = f" ({_HINTS[answer.status]})" if answer.status in _HINTS else ""
        self._last_problem = self._problem(f"answers {said}{hint}")
        if (wait_s := answer.retry_after or "").isdecimal():
            self._wait_until = time.monotonic() + min(float(wait_s), _LONGEST_WAIT_S)
        raise RetryableError(self._last_problem)

    def _problem(self, what: str) -> str:
        return f"{self._settings.url} {what}; reports are kept for it"

    def _short(self, said: object) -> str:
        """One short line, the same each time, and without the token, which a proxy may echo."""
        text = said.decode(errors="replace") if isinstance(said, bytes) else str(said)
        for secret in filter(None, (self._token, self._token.partition(":")[2])):
            text = text.replace(secret, "…")
        return " ".join(_DIFFERS_EACH_TIME.sub("", text).split())[:250]
