"""An analysis as one printable HTML file that needs no other."""

import hashlib
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from lumenwatch import __version__
from lumenwatch.life.analysis import Analysis, printable, sentence
from lumenwatch.life.plots import svg
from lumenwatch.life.russian import in_russian

MAX_ROWS = 200


def write(path: Path, analysis: Analysis) -> None:
    path.write_text(render(analysis), encoding="utf-8", errors="replace")


def render(analysis: Analysis) -> str:
    pages = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(
        svg=lambda plot: Markup(svg(plot)), sentence=sentence, sha256=_sha256, printable=printable
    )
    pages.filters["worded"] = in_russian if analysis.language == "ru" else str
    template = pages.get_template("report.html")
    return template.render(analysis=analysis, version=__version__, max_rows=MAX_ROWS)


def _sha256(path: Path) -> str:
    """So that a reader can tell which file the figures came from. A pipe cannot be read twice."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
