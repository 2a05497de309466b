"""From a path to the grids that it may hold."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path

from lumenwatch.errors import InputError
from lumenwatch.files import encoding, geojson
from lumenwatch.files.cells import Grid
from lumenwatch.files.options import TableOptions
from lumenwatch.files.text import DELIMITERS, TextGrid

MAX_FILE_BYTES = 4 << 30

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


@contextmanager
def open_grids(path: Path, options: TableOptions) -> Iterator[Sequence[Grid]]:
    """A workbook's sheets, or a text file under each delimiter."""
    with ExitStack() as stack:
        try:
            grids = _grids(_rereadable(path, stack), str(path), options)
        except (gzip.BadGzipFile, zlib.error, EOFError):
            raise InputError(f"{path}: a damaged gzip file") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        yield grids


def _rereadable(path: Path, stack: ExitStack) -> Path:
    """The file itself; for a pipe or a gzip file, a temporary copy of its contents."""
    with path.open("rb") as file:
        packed = file.peek(2).startswith(_GZIP)
        if path.is_file() and not packed:
            _check_size(path.stat().st_size, path)
            return path
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "table")
        _copy(gzip.GzipFile(fileobj=file) if packed else file, copy, path)
        return copy


def _copy(source: BufferedIOBase, copy: Path, path: Path) -> None:
    with copy.open("wb") as target:
        while block := source.read(1 << 20):
            target.write(block)
            _check_size(target.tell(), path)


def _check_size(size_bytes: int, path: Path) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 30} GiB")


def _grids(path: Path, label: str, options: TableOptions) -> Sequence[Grid]:
    with path.open("rb") as file:
        start = file.read(8)
        if start.startswith(_ZIP):
            from lumenwatch.files.workbook import sheets

            return sheets(path, label, options.sheet)
        for mark, what in _NOT_TABLES.items():
            if start.startswith(mark):
                raise InputError(f"{label}: this is {what}; save the table as xlsx or CSV")
        codec = encoding.checked(options.encoding) if options.encoding else encoding.detect(file)
    if grid := geojson.features(path, label, codec):
        return [grid]
    guess = codec if encoding.is_guess(codec) and not options.encoding else None
    return [TextGrid(path, label, codec, delimiter, guess) for delimiter in DELIMITERS]
