"""CSV for spreadsheets, in which users' text can never become a formula."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

_FORMULA_STARTS = ("=", "+", "-", "@")
# A spreadsheet set to another delimiter starts a new cell after any of these.
_CELL_BREAKS = ";\t\r\n"


def csv_lines(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """The file, a row at a time, to be written as UTF-8. Its BOM tells Excel so."""
    buffer = io.StringIO()
    buffer.write("\ufeff")
    writer = csv.writer(buffer)
    for row in chain([headers], rows):
        writer.writerow(map(_cell, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def _cell(value: object) -> object:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    return value if isinstance(value, int | float) else _inert(str(value))


def _inert(text: str) -> str:
    """With an apostrophe wherever a cell could start with a formula."""
    letters = []
    at_start = True
    for letter in text:
        if at_start and unicodedata.normalize("NFKC", letter) in _FORMULA_STARTS:
            letters.append("'")
        letters.append(letter)
        is_ignored = letter.isspace() or letter == '"' or not letter.isprintable()
        at_start = letter in _CELL_BREAKS or (at_start and is_ignored)
    return "".join(letters)
