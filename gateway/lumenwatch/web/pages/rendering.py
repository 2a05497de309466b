"""From a template and its values to a response."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from lumenwatch import __version__
from lumenwatch.web.pages import formats, labels

_THEME_COOKIE = "lumenwatch_theme"  # set by static/main.js


def render(request: Request, template: str, /, status: int = 200, **values: Any) -> HTMLResponse:
    theme = request.cookies.get(_THEME_COOKIE)
    frame = {
        "request": request,
        "theme": theme if theme in ("light", "dark") else None,
        "csrf_token": getattr(request.state, "csrf_token", None) or "",
        "user_name": getattr(request.state, "user_name", None),
        "may_change": getattr(request.state, "may_change", False),
        "offered": getattr(request.state, "offered", None),
        "new_alerts": getattr(request.state, "new_alerts", 0),
        "is_refused": getattr(request.state, "is_refused", lambda node: None),
    }
    page = _templates.get_template(template).render(frame | values)
    return HTMLResponse(page.encode(errors="replace"), status)


@pass_context
def _query(context: Context, **changes: object) -> str:
    """This page's query with some values changed. None drops one; paging starts again."""
    values = {**context["request"].query_params, "offset": None, "after": None, **changes}
    return "?" + urlencode({key: value for key, value in values.items() if value is not None})


_templates = Environment(
    loader=PackageLoader("lumenwatch.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters.update({each.__name__: each for each in formats.FILTERS})
_templates.globals.update(labels=labels, query=_query, version=__version__, zip=zip)
