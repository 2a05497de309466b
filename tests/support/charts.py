"""The charts in a page's HTML."""

import html
import json
import re

from tests.support.gateways import POLE

_TITLED_PLOT = re.compile(
    r'<h[23]>([^<]*)</h[23]>(?:<b>[^<]*</b></header>)?\s*<line-chart[^>]*data-plot="([^"]*)"'
)


def plots(desk, page=POLE):
    """By title."""
    text = desk.http.get(f"/{page}").raise_for_status().text
    return {title: json.loads(html.unescape(plot)) for title, plot in _TITLED_PLOT.findall(text)}


def rules(plot):
    return {rule["kind"]: rule["value"] for rule in plot["rules"]}


def values(plot, kind="measured"):
    return [y for line in plot["lines"] if line["kind"] == kind for _, y in line["points"]]
