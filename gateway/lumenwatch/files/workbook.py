"""Excel workbooks, with each cell as the text that a CSV file would hold."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from lumenwatch.errors import InputError
from lumenwatch.files.cells import Numeral, Progress, Record

MAX_UNPACKED_BYTES = 1 << 30
MAX_CELLS = 30_000_000  # of the rectangle from A1 to the last value, which is held in memory

_PROGRESS_ROWS = 4096
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c ([^<>]*[^<>/])>(?!</)")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,7})(\d{1,10})""")
_STYLE = re.compile(rb"""\bs=["'](\d{1,9})""")


@dataclass(frozen=True)
class SheetGrid:
    sheet: str
    _cells: CalamineSheet
    _percentages: dict[int, set[int]]  # column → the lines formatted as a percentage
    delimiter: None = None
    guessed_code_page: None = None

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        if self._cells.start is None:
            return
        margin = [""] * self._cells.start[1]
        for line, values in enumerate(self._cells.iter_rows(), 1):
            cells = margin + [_text(value) for value in values]
            for column, lines in self._percentages.items():
                if line in lines and column < len(cells) and isinstance(cells[column], Numeral):
                    cells[column] = Numeral(f"{float(cells[column]) * 100:.15g}%")
            if progress and not line % _PROGRESS_ROWS:
                progress(line / self._cells.total_height)
            yield line, cells


def _text(value: object) -> str:
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, float | int):
        return Numeral(repr(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)  # a date or a time, in ISO 8601


def sheets(path: Path, label: str, wanted: str | None) -> list[SheetGrid]:
    """The sheet that was asked for, or else every visible one."""
    with _damage_reported(label), zipfile.ZipFile(path) as archive, path.open("rb") as file:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{label}: unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB")
        parts, styles = _sheet_parts(archive), _percent_styles(archive)
        book = CalamineWorkbook.from_filelike(file)
        grids = []
        for name in _names(book, label, wanted):
            percentages = _survey(archive, parts[name], styles, f"{label}, sheet {name!r}")
            grids.append(SheetGrid(name, book.get_sheet_by_name(name), percentages))
        return grids


@contextmanager
def _damage_reported(label: str) -> Iterator[None]:
    damage = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError, EOFError)
    try:
        yield
    except InputError:
        raise
    except (*damage, LookupError, ValueError, RuntimeError, OSError):
        raise InputError(
            f"{label}: damaged, or not an xlsx workbook; save it as xlsx or CSV"
        ) from None


def _names(book: CalamineWorkbook, label: str, wanted: str | None) -> list[str]:
    if wanted is None:
        return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if named := [name for name in book.sheet_names if name.casefold() == wanted.casefold()]:
        return named
    raise InputError(
        f"{label}: no sheet {wanted!r}; it has {', '.join(map(repr, book.sheet_names))}"
    )


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Sheet name → its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: PurePosixPath("/xl", link.attrib["Target"]) for link in links}
    return {
        sheet.attrib["name"]: str(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", each.get("formatCode", ""))
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, style in cell_styles if style.get("numFmtId") in formats}


def _survey(
    archive: zipfile.ZipFile, part: str, percent_styles: set[int], label: str
) -> dict[int, set[int]]:
    """Check a sheet's size before calamine allocates it, and find its percentages.

    A cell that shows 5 % holds 0.05, and calamine does not pass formats on.
    """
    percentages: dict[int, set[int]] = {}
    width = height = 0
    for attributes in _filled_cells(archive, part):
        if reference := _REFERENCE.search(attributes):
            column, line = _column_number(reference[1]), int(reference[2])
            width, height = max(width, column), max(height, line)
            if width * height > MAX_CELLS:
                cell = (reference[1] + reference[2]).decode()
                raise InputError(f"{label}, cell {cell}: past the limit of {MAX_CELLS:,} cells")
            if percent_styles and (s := _STYLE.search(attributes)) and int(s[1]) in percent_styles:
                percentages.setdefault(column - 1, set()).add(line)
    return percentages


def _filled_cells(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as file:
        rest = b""
        while block := file.read(1 << 20):
            whole, mark, tail = (rest + block).rpartition(b"</")
            yield from _FILLED_CELL.findall(whole + mark)
            rest = tail[-4096:]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
