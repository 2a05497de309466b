"""From a path to the grids that it may hold."""

import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from lumenwatch.errors import InputError
from lumenwatch.files import documents, encoding, features
from lumenwatch.files.cells import Grid
from lumenwatch.files.columns import listed
from lumenwatch.files.options import TableOptions
from lumenwatch.files.records import RecordGrid
from lumenwatch.files.text import DELIMITERS, TextFile, TextGrid

MAX_FILE_BYTES = 4 << 30

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_SHAPEFILE = b"\0\0\x27\x0a"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".geojson", ".kml", ".osm", ".spdx")
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture",
    rb"SQLite format 3": "a GeoPackage or another SQLite database",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"PAR1": "a Parquet file",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"MATLAB \d": "a MATLAB file",
    rb"TDSm": "a TDMS file",
    rb"RIFF....WAVE": "a WAV recording",
    rb"\0\0\0.\n\tOSMHeader": "OpenStreetMap's PBF",
    rb"AC10\d\d\0|\s*0\r?\nSECTION": "a CAD drawing",
    rb"\{\\rtf": "an RTF document",
    rb"IESNA|IES:LM-63": "an IES photometric file",
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "an archive other than zip or gzip",
}
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")
_HEAD_BYTES = 4096


@contextmanager
def open_grids(path: Path, options: TableOptions) -> Iterator[Sequence[Grid]]:
    """A workbook's sheets, a document's records, or a text file under each delimiter."""
    with ExitStack() as stack:
        try:
            grids = _grids(_rereadable(path, stack), str(path), options, stack)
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
            _check_size(path.stat().st_size, str(path))
            return path
        return _copied(gzip.GzipFile(fileobj=file) if packed else file, str(path), stack)


def _copied(source: IO[bytes] | gzip.GzipFile, label: str, stack: ExitStack) -> Path:
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "table")
    with copy.open("wb") as target:
        while block := source.read(1 << 20):
            target.write(block)
            _check_size(target.tell(), label)
    return copy


def _check_size(size_bytes: int, label: str) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(f"{label}: larger than the limit of {MAX_FILE_BYTES >> 30} GiB")


def _not_read(label: str, what: str) -> InputError:
    return InputError(f"{label}: this is {what}; save the table as xlsx or CSV")


def _grids(path: Path, label: str, options: TableOptions, stack: ExitStack) -> Sequence[Grid]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(_ZIP):
        return _in_zip(path, label, options, stack)
    if head.startswith(_SHAPEFILE):
        beside = {x.suffix.lower(): x for x in path.parent.iterdir() if x.stem == path.stem}
        parts = {suffix: x for suffix, x in beside.items() if suffix in _SHAPEFILE_PARTS}
        _check_shapefile_size(sum(x.stat().st_size for x in parts.values()), label)
        return _shapefile({suffix: x.read_bytes() for suffix, x in parts.items()}, label, options)
    return _in_text(path, label, options)


def _in_text(path: Path, label: str, options: TableOptions) -> Sequence[Grid]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        for mark, what in _NOT_READ.items():
            if re.match(mark, head, re.DOTALL):
                raise _not_read(label, what)
        codec = encoding.checked(options.encoding) if options.encoding else encoding.detect(file)
    is_wide = codec.startswith(("utf-16", "utf-32"))
    if not is_wide and len(_CONTROL_BYTES.findall(head)) > max(3, len(head) / 50):
        raise _not_read(label, "a binary file of an unknown format")
    text = TextFile(path, label, codec)
    if grid := documents.document_grid(text):
        return [grid]
    guess = codec if encoding.is_guess(codec) and not options.encoding else None
    return [TextGrid(text, delimiter, guess) for delimiter in DELIMITERS]


def _in_zip(path: Path, label: str, options: TableOptions, stack: ExitStack) -> Sequence[Grid]:
    """A workbook, a shapefile, or one file of text, as a KMZ is."""
    from lumenwatch.files.workbook import sheets

    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                PurePosixPath(each.filename): each
                for each in archive.infolist()
                if not each.is_dir() and "__MACOSX" not in each.filename
            }
            if PurePosixPath("xl/workbook.xml") in members:
                return sheets(path, label, options.sheet)
            chosen = _only_table(list(members), label, options.sheet)
            if chosen.suffix.lower() != ".shp":
                _check_size(members[chosen].file_size, label)
                with archive.open(members[chosen]) as member:
                    return _in_text(_copied(member, label, stack), label, options)
            parts = {
                name.suffix.lower(): member
                for name, member in members.items()
                if name.with_suffix("") == chosen.with_suffix("")
                and name.suffix.lower() in _SHAPEFILE_PARTS
            }
            _check_shapefile_size(sum(each.file_size for each in parts.values()), label)
            return _shapefile({x: archive.read(each) for x, each in parts.items()}, label, options)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{label}: a damaged workbook or zip file, or one with a password"
        ) from None


def _only_table(names: list[PurePosixPath], label: str, wanted: str | None) -> PurePosixPath:
    if PurePosixPath("content.xml") in names:
        raise _not_read(label, "an OpenDocument file")
    if PurePosixPath("[Content_Types].xml") in names:
        raise _not_read(label, "an Office document, but no xlsx workbook")
    tables = [name for name in names if name.suffix.lower() == ".shp"]
    tables = tables or [name for name in names if name.suffix.lower() in _TABLE_SUFFIXES]
    if not tables:
        raise _not_read(label, f"a zip file of {listed((x.name for x in names), 4) or 'nothing'}")
    chosen = [name for name in tables if wanted in (None, name.name, name.stem)]
    if len(chosen) != 1:
        raise InputError(f"{label}: it holds {listed(x.name for x in tables)}; choose with --sheet")
    return chosen[0]


def _check_shapefile_size(size_bytes: int, label: str) -> None:
    if size_bytes > documents.MAX_BYTES:
        limit = f"a shapefile is limited to {documents.MAX_BYTES >> 20} MiB"
        raise InputError(f"{label}: {limit}; save it as CSV")


def _shapefile(parts: dict[str, bytes], label: str, options: TableOptions) -> Sequence[Grid]:
    codec = options.encoding and encoding.checked(options.encoding)
    return [RecordGrid.of(label, features.of_shapefile(parts, label, codec))]
