"""From an error to its answer: JSON for a program, a page for a browser."""

from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from msgspec import DecodeError
from starlette.exceptions import HTTPException

from lumenwatch.errors import ForbiddenError, InputError, NotFoundError, UnlikelyError
from lumenwatch.store import DatabaseError, OperationalError, failures
from lumenwatch.web.access.policy import SIGN_IN
from lumenwatch.web.pages.rendering import render

_TITLES = {
    401: "Sign in first",
    403: "This is not allowed",
    404: "There is no such page",
    422: "This address has a mistake",
    429: "Too many attempts",
    503: "The gateway cannot answer",
}

_TO_CONFIRM = "if that is right, send it again with ?confirm=true"

REFUSED = (HTTPException, InputError, RequestValidationError, DatabaseError, DecodeError)


def _wants_page(request: Request) -> bool:
    """Scripts get JSON, and so does anyone who asks the API."""
    is_api = request.url.path.startswith("/api/")
    return not is_api and "text/html" in request.headers.get("accept", "")


def refuse(request: Request, error: Exception) -> Response:
    if failures.is_damage(error):
        failures.note_damage(request.app.state.gateway.settings.data, error)
    status, cause = _explain(error)
    cause = cause.encode(errors="replace").decode()
    if isinstance(error, UnlikelyError):
        return JSONResponse({"detail": f"{cause}; {_TO_CONFIRM}", "unlikely": True}, status)
    if not _wants_page(request):
        return JSONResponse({"detail": cause}, status, getattr(error, "headers", None))
    if status == 401:
        wanted = f"{request.url.path}?{request.url.query}".removesuffix("?")
        return RedirectResponse(f"{SIGN_IN}?{urlencode({'next': wanted})}", 303)
    title = _TITLES.get(status, "Something went wrong")
    return render(request, "error.html", status, title=title, code=status, cause=cause)


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return 422, f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    if isinstance(error, InputError):
        return {NotFoundError: 404, ForbiddenError: 403}.get(type(error), 422), str(error)
    if failures.is_damage(error) or failures.is_unreadable_value(error):
        return 503, failures.explain(error)
    if isinstance(error, OperationalError):
        return 503, f"the database cannot be used just now: {failures.explain(error)}"
    raise error  # a fault of our own, for the log
