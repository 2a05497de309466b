"""The charts in a page's HTML."""

import html
import json
import re
from unittest import mock

from lumenwatch.store.queues import WorkQueue
from tests.support.gateways import POLE

_TITLED_PLOT = re.compile(
    r'<h[23]>([^<]*)</h[23]>(?:<b>[^<]*</b></header>)?\s*<line-chart[^>]*data-plot="([^"]*)"'
)


def page_text(desk, page=POLE):
    """A desk runs no jobs, so the page is not to wait for them."""
    with mock.patch.object(WorkQueue, "urgent", return_value=0):
        return desk.http.get(f"/{page}").raise_for_status().text


def plots(desk, page=POLE):
    """By title."""
    text = page_text(desk, page)
    return {title: json.loads(html.unescape(plot)) for title, plot in _TITLED_PLOT.findall(text)}


def rules(plot):
    return {rule["kind"]: rule["value"] for rule in plot["rules"]}


def values(plot, kind="measured"):
    return [y for line in plot["lines"] if line["kind"] == kind for _, y in line["points"]]
