"""Refusals, for a reader with a browser."""

from fastapi import Request
from fastapi.responses import HTMLResponse

from lumenwatch.web.pages.rendering import render

_TITLES = {
    401: "Sign in first",
    403: "This is not allowed",
    404: "There is no such page",
    422: "This address has a mistake",
    429: "Too many attempts",
    503: "The gateway cannot answer",
}


def wants_page(request: Request) -> bool:
    """Scripts get JSON, and so does anyone who asks the API."""
    is_api = request.url.path.startswith("/api/")
    return not is_api and "text/html" in request.headers.get("accept", "")


def error_page(request: Request, status: int, cause: str) -> HTMLResponse:
    title = _TITLES.get(status, "Something went wrong")
    return render(request, "error.html", status, title=title, code=status, cause=cause)
