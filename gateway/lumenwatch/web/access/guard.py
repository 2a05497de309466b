"""Applies the policy, bounds the body, records changes and sets the protective headers."""

import logging
from contextlib import closing
from typing import Any

from fastapi import HTTPException, Request
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lumenwatch.settings import Settings
from lumenwatch.store import DatabaseError, audit, connect
from lumenwatch.web.access import policy, repeats
from lumenwatch.web.dependencies import LOCAL_USER
from lumenwatch.web.errors import refuse

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 65_536

CONTENT_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

_HEADERS = {
    "Content-Security-Policy": CONTENT_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class _Names(BaseModel):
    """The keys by which a request's body says what it concerns."""

    site: str | None = None
    luminaires: list[str] | None = None
    alerts: list[int] | None = None


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif scope["type"] == "http":
            await self._serve(Request(scope, receive), send)

    async def _serve(self, request: Request, send: Send) -> None:
        request.state.user_name, request.state.csrf_token = None, ""
        request.state.may_change = request.state.is_repeat = False
        request.state.sites = ()  # none, until it is known who is asking
        answer, body = self._app, b""
        try:
            await run_in_threadpool(policy.admit, request, _settings(request))
            body = await _read_body(request)
            if _may_be_repeated(request):
                answer = await repeats.answering(answer, request, body, _settings(request).data)
        except (HTTPException, DatabaseError) as error:
            answer = refuse(request, error)
        except ClientDisconnect:
            return
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive() -> Message:
            return unread.pop() if unread else await request.receive()

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                _protect(request, MutableHeaders(scope=message))
                if policy.changes_something(request) and message["status"] < 300:
                    await run_in_threadpool(self._record, request, body)
            await send(message)

        await answer(request.scope, receive, send_guarded)

    def _record(self, request: Request, body: bytes) -> None:
        path = request.scope["path"]
        if path in (policy.SIGN_IN, policy.SIGN_OUT) or request.state.is_repeat:
            return
        who, what = request.state.user_name or LOCAL_USER, f"{request.method} {path}"
        query = request.scope["query_string"]  # it may name a type, or confirm an unlikely value
        detail = (b"?%s %s" % (query, body) if query else body).decode(errors="replace")
        detail = getattr(request.state, "to_record", detail)  # in place of a body with secrets
        try:
            with closing(connect(_settings(request).data)) as db:
                sites = audit.sites_named(db, _keys_of(body) | request.path_params)
                if (own := request.state.sites) is not None:  # it can have changed no other
                    sites = sites.intersection(own) or set(own)
                audit.record(db, who, what, detail, sites)
        except DatabaseError as error:  # the change itself has been made
            log.error("not recorded in the log of changes (%s): %r by %r", error, what, who)


def _keys_of(body: bytes) -> dict[str, Any]:
    """A route that takes no body has let anything pass."""
    try:
        return dict(_Names.model_validate_json(body))
    except ValidationError:
        return {}


def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.gateway.settings
    return settings


def _may_be_repeated(request: Request) -> bool:
    is_change = request.scope["path"].startswith("/api/") and policy.changes_something(request)
    return is_change and bool(request.headers.get("Idempotency-Key"))


async def _read_body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise HTTPException(413, f"a request may hold {MAX_BODY_BYTES:,} bytes")
    return bytes(body)


def _protect(request: Request, headers: MutableHeaders) -> None:
    for name, value in _HEADERS.items():
        headers.setdefault(name, value)
    is_static = request.url.path.startswith("/static/")
    headers.setdefault("Cache-Control", "no-cache" if is_static else "no-store")
