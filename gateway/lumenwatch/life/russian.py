"""The declaration in Russian, the standard's language. The phrases are in russian.toml."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files

from lumenwatch.life.analysis import Analysis, Figure, Grid, Section, Verbatim

_NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_GAP = re.compile(r"(\{\w*\})")
_FILLED_BY = {"{}": _NUMBER, "{text}": ".*", "{phrase}": ".+?"}


def translated(analysis: Analysis) -> Analysis:
    sections = [_section(each) for each in analysis.sections]
    return replace(analysis, title=in_russian(analysis.title), sections=sections, language="ru")


def in_russian(text: str) -> str:
    """A phrase that the catalogue lacks stays in English, so that no caution is ever lost."""
    if isinstance(text, Verbatim):
        return text
    for pattern, gaps, russian in _catalogue():
        if found := pattern.fullmatch(text):
            return russian.format(*map(_filling, gaps, found.groups()))
    return "; ".join(map(in_russian, text.split("; "))) if "; " in text else text


def _filling(gap: str, text: str) -> str:
    if gap == "{}":
        return text.replace(",", "\u00a0").replace(".", ",")
    return in_russian(text) if gap == "{phrase}" else text


@cache
def _catalogue() -> list[tuple[re.Pattern[str], list[str], str]]:
    phrases = tomllib.loads(files(__package__).joinpath("russian.toml").read_text("utf-8"))
    return [
        (
            re.compile("".join(map(_pattern, _GAP.split(english))), re.DOTALL),
            _GAP.findall(english),
            russian,
        )
        for english, russian in phrases.items()
    ]


def _pattern(part: str) -> str:
    return f"({_FILLED_BY[part]})" if part in _FILLED_BY else re.escape(part)


def _section(section: Section) -> Section:
    grid = section.grid
    return replace(
        section,
        title=in_russian(section.title),
        figures=[Figure(*_each(figure)) for figure in section.figures],
        grid=grid and Grid(_each(grid.headers), list(map(_each, grid.rows))),
        warnings=_each(section.warnings),
        text=_each(section.text),
    )


def _each(texts: Sequence[str]) -> list[str]:
    return list(map(in_russian, texts))
