"""Whether a request may go on, from its headers alone."""

import hmac
import time
from contextlib import closing
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from lumenwatch.access import accounts
from lumenwatch.access.accounts import Principal
from lumenwatch.addresses import is_loopback
from lumenwatch.settings import Settings
from lumenwatch.store import Db, connect

SESSION_COOKIE = "lumenwatch_session"
SIGN_IN, SIGN_OUT = "/sign-in", "/sign-out"

_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")  # how their names begin


def changes_something(request: Request) -> bool:
    return request.method not in ("GET", "HEAD", "OPTIONS")


def admit(request: Request, settings: Settings) -> None:
    """Raises the refusal, or leaves in `request.state` who is asking."""
    state = request.state
    if changes_something(request) and _is_cross_site(request):
        raise HTTPException(403, "another site sent this request")
    if _is_public(request) and _host_is_loopback(request):
        return  # without the database, whose failure /healthz is there to tell
    with closing(connect(settings.data)) as db:
        if not accounts.exist(db):
            _require_loopback(request, settings)
            state.may_change, state.sites = True, None
        elif not _is_public(request):
            principal = _identify(request, db)
            state.user_name, state.csrf_token = principal.name, principal.csrf_token or ""
            state.may_change, state.sites = principal.role == "operator", principal.sites
            if changes_something(request):
                _authorise_change(request, principal)


def _is_public(request: Request) -> bool:
    path: str = request.scope["path"]
    return path in ("/healthz", SIGN_IN) or path.startswith("/static/")


def _is_cross_site(request: Request) -> bool:
    """Browsers send one of these headers, and pages cannot alter them. Scripts send neither."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _host_is_loopback(request: Request) -> bool:
    host = request.headers.get("host", "")
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def _require_loopback(request: Request, settings: Settings) -> None:
    """The name matters too: a web page can point a name of its own at 127.0.0.1."""
    if not (is_loopback(settings.http.host) and _host_is_loopback(request)):
        raise HTTPException(
            403, "with no user or token, this gateway answers on loopback only: lumenwatch user add"
        )
    if any(name.startswith(_PROXY_HEADERS) for name in request.headers):
        raise HTTPException(
            403, "with no user or token, this gateway answers no proxy: lumenwatch user add"
        )


def _identify(request: Request, db: Db) -> Principal:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        principal = accounts.by_token(db, token.strip())
    else:
        principal = accounts.by_session(db, request.cookies.get(SESSION_COOKIE, ""), time.time())
    if principal is None:
        cause = "sign in, or send a valid token as Authorization: Bearer TOKEN"
        raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
    return principal


def _authorise_change(request: Request, principal: Principal) -> None:
    sent = request.headers.get("x-csrf-token", "")
    if principal.csrf_token and not hmac.compare_digest(
        sent.encode(), principal.csrf_token.encode()
    ):
        raise HTTPException(403, "this page is from an earlier sign-in; reload it")
    if principal.role != "operator" and request.scope["path"] != SIGN_OUT:
        raise HTTPException(403, "a viewer cannot change anything; this needs the operator role")
