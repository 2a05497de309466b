"""Signing in and out."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse

from lumenwatch.access import accounts
from lumenwatch.access.rate_limit import WINDOW_S, RateLimit
from lumenwatch.store import Db, audit, connect
from lumenwatch.web.access.policy import SESSION_COOKIE, SIGN_IN, SIGN_OUT
from lumenwatch.web.pages.rendering import render

log = logging.getLogger(__name__)

router = APIRouter(include_in_schema=False)

_Field = Annotated[str, Form()]
_ON_THIS_SITE = re.compile(r"/(?![/\\])[!-~]*")


def _accounts(request: Request) -> Iterator[Db]:
    """Not confined: whoever signs in has no sites yet."""
    with closing(connect(request.app.state.gateway.settings.data)) as db:
        yield db


_Accounts = Annotated[Db, Depends(_accounts)]


@router.get(SIGN_IN)
def form(request: Request, db: _Accounts, next: str = "/") -> Response:
    if not accounts.exist(db):
        return RedirectResponse("/", 303)
    return render(request, "sign_in.html", error=None, name="", next=next)


@router.post(SIGN_IN)
def sign_in(
    request: Request, db: _Accounts, name: _Field = "", password: _Field = "", next: _Field = "/"
) -> Response:
    attempts: RateLimit = request.app.state.attempts
    name, address = name.strip(), request.client.host if request.client else ""
    if not attempts.admit(name, address, time.monotonic()):
        error = f"Too many attempts. Try again in {WINDOW_S // 60} minutes."
        return render(request, "sign_in.html", status=429, error=error, name=name, next=next)
    secret = accounts.sign_in(db, name, password, time.time())
    if secret is None:
        log.warning("a sign-in from %r failed", address)  # the name may be a misplaced password
        error = "The name or the password is wrong."
        return render(request, "sign_in.html", status=401, error=error, name=name, next=next)
    attempts.forgive(name, address)
    audit.record(db, name, "signed in", address)
    response = RedirectResponse(next if _ON_THIS_SITE.fullmatch(next) else "/", 303)
    secure = request.url.scheme == "https"
    response.set_cookie(SESSION_COOKIE, secret, accounts.SESSION_S, secure=secure, httponly=True)
    return response


@router.post(SIGN_OUT)
def sign_out(request: Request, db: _Accounts) -> Response:
    accounts.sign_out(db, request.cookies.get(SESSION_COOKIE, ""))
    response = Response(status_code=204)
    response.delete_cookie(SESSION_COOKIE)
    return response
