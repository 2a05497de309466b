"""A text file's lines, and delimited text as a stream of records."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

from lumenwatch.errors import InputError
from lumenwatch.files.cells import MAX_ROWS, Progress, Record
from lumenwatch.files.encoding import as_text

if TYPE_CHECKING:
    import _csv

MAX_LINE_CHARS = 100_000
DELIMITERS = "\t;|, "  # a comma or a space is often part of a cell, so they come last
_PROGRESS_LINES = 4096
_PADDING = "\0\x1a\ufeff"  # left by a power cut, by DOS, and by joining files


@dataclass(frozen=True)
class TextFile:
    path: Path
    label: str
    codec: str

    @contextmanager
    def opened(self) -> Iterator[tuple[BinaryIO, TextIO]]:
        with self.path.open("rb") as raw, as_text(raw, self.codec) as text:
            try:
                yield raw, text
            except UnicodeError:
                codec = self.codec.removesuffix("-sig")
                cause = f"not valid {codec} text; name its encoding with --encoding"
                raise InputError(f"{self.label}: {cause}") from None

    def lines(self, progress: Progress | None) -> Iterator[str]:
        size = max(1, self.path.stat().st_size)
        with self.opened() as (raw, text):
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE_CHARS), ""), 1):
                if len(line) == MAX_LINE_CHARS or number > MAX_ROWS:
                    raise self._past_limit(number)
                if progress and not number % _PROGRESS_LINES:
                    progress(raw.tell() / size)
                yield line.lstrip(_PADDING)

    def _past_limit(self, line: int) -> InputError:
        limit = (
            f"{MAX_ROWS:,} lines" if line > MAX_ROWS else f"{MAX_LINE_CHARS:,} characters a line"
        )
        return InputError(f"{self.label}, line {line}: past the limit of {limit}")


@dataclass(frozen=True)
class TextGrid:
    file: TextFile
    delimiter: str
    guessed_code_page: str | None
    sheet: None = None

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        reader = self._reader(self.file.lines(progress))
        again, passed = self.file.lines(None), 0
        end = 0
        try:
            for cells in reader:
                start, end = end + 1, reader.line_num
                if end > start:
                    self._check_quotes(islice(again, start - 1 - passed, end - passed), start)
                    passed = end
                yield start, cells
        except csv.Error:
            raise self._unclosed_quote(end + 1) from None

    def _reader(self, lines: Iterator[str], strict: bool = False) -> "_csv.Reader":
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=strict)

    def _check_quotes(self, lines: Iterator[str], start: int) -> None:
        """A record of several lines is either well quoted or has swallowed other rows."""
        try:
            list(self._reader(lines, strict=True))
        except csv.Error:
            raise self._unclosed_quote(start) from None

    def _unclosed_quote(self, line: int) -> InputError:
        return InputError(f'{self.file.label}, line {line}: a quotation mark (") is never closed')
