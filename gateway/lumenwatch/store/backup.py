"""Backups: a compacted copy of the database, then a seal with the format and its SHA-256.

SQLite ignores what follows its last page, so its tools can read a backup as it is. Its own
check would not notice a changed value; the seal does.
"""

import hashlib
import os
import re
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.store import failures
from lumenwatch.store.database import (
    DATABASE_NAME,
    Db,
    checked_version,
    connect,
    require_database,
    schema_version,
)

_FORMAT = 1
_SEAL = re.compile(rb"lumenwatch-backup (\d+) ([^\n]*)\n\Z")  # all formats end so
_LONGEST_SEAL_BYTES = 512
_SQLITE_HEADER = b"SQLite format 3\0"
_CHUNK_BYTES = 1 << 20
_STEPS_BETWEEN_SIGNALS = 1_000_000


class Contents(NamedTuple):
    luminaires: int
    reports: int  # ever stored, those that retention has removed included
    alerts: int
    service_entries: int

    @classmethod
    def of(cls, db: Db) -> "Contents":
        query = (
            "SELECT count(*), coalesce(sum(reports_stored), 0), (SELECT count(*) FROM alert),"
            " (SELECT count(*) FROM service) FROM latest"
        )
        return cls(*db.execute(query).fetchone())


class Seal(NamedTuple):
    taken: int
    database_bytes: int
    sha256: str


def take(data_dir: Path, file: Path, *, replace: bool) -> tuple[Seal, Contents]:
    """One moment of the database. It holds up no writer, and upgrades nothing."""
    source = data_dir / DATABASE_NAME
    require_database(data_dir)
    _check_place(file, replace)
    with _draft_beside(file) as draft:
        taken = int(time.time())
        try:
            with closing(connect(data_dir)) as db:
                checked_version(db, source, schema_version())
                _interruptible(db).execute("VACUUM INTO ?", (str(draft.absolute()),))
            with closing(sqlite3.connect(draft)) as copy:
                verify(copy, source)
                contents = Contents.of(copy)
        except sqlite3.DatabaseError as error:
            cause = failures.explain(error)
            raise InputError(f"{source}: cannot be copied to {file}: {cause}") from None
        seal = _add_seal(draft, taken)
        _check_place(file, replace)  # the copy may have taken minutes
        draft.replace(file)
    sync(file.parent)
    return seal, contents


def unpack(file: Path, database: Path) -> Seal:
    """Writes the database that this backup holds, if it is whole."""
    database.touch(0o600, exist_ok=False)
    with file.open("rb") as source, database.open("wb") as target:
        seal, digest = _read_seal(source, file), hashlib.sha256()
        source.seek(0)
        while chunk := source.read(min(_CHUNK_BYTES, seal.database_bytes - source.tell())):
            digest.update(chunk)
            target.write(chunk)
    if digest.hexdigest() != seal.sha256:
        raise InputError(f"{file}: this backup is damaged: its checksum does not match")
    return seal


def verify(db: Db, name: Path) -> None:
    (verdict,) = _interruptible(db).execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise InputError(f"{name}: the database is damaged: {verdict}")


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _interruptible(db: Db) -> Db:
    """Python acts on Ctrl-C only while it runs code of its own."""
    db.set_progress_handler(lambda: 0, _STEPS_BETWEEN_SIGNALS)
    return db


def _check_place(file: Path, replace: bool) -> None:
    if file.is_dir():
        raise InputError(f"{file}: this is a folder; name a file in it")
    if not file.parent.is_dir():
        raise InputError(f"{file}: there is no folder {file.parent}")
    if not os.path.lexists(file):
        return
    if not _is_sealed(file):
        raise InputError(f"{file}: is there already, and is not a backup; choose another name")
    if not replace:
        raise InputError(f"{file}: is there already; --replace replaces it")


def _is_sealed(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        return _last_line(opened) is not None


@contextmanager
def _draft_beside(file: Path) -> Iterator[Path]:
    """Only its owner can read it."""
    try:
        descriptor, name = tempfile.mkstemp(".partial", ".lumenwatch-", file.parent)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
    os.close(descriptor)
    try:
        yield Path(name)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
    finally:
        for leftover in (name, f"{name}-journal"):
            Path(leftover).unlink(missing_ok=True)


def _add_seal(draft: Path, taken: int) -> Seal:
    with draft.open("r+b") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        seal = Seal(taken, file.tell(), digest)
        file.write(f"lumenwatch-backup {_FORMAT} {taken} {digest}\n".encode())
    sync(draft)
    return seal


def _last_line(file: BinaryIO) -> re.Match[bytes] | None:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_SEAL_BYTES))
    return _SEAL.search(file.read(_LONGEST_SEAL_BYTES))


def _read_seal(file: BinaryIO, name: Path) -> Seal:
    if not file.seekable() or file.read(len(_SQLITE_HEADER)) != _SQLITE_HEADER:
        raise InputError(f"{name}: this is not a lumenwatch backup; if it is packed, unpack it")
    line = _last_line(file)
    if line and int(line[1]) > _FORMAT:
        raise InputError(f"{name}: this backup has the format {int(line[1])}; upgrade lumenwatch")
    fields = line and re.fullmatch(rb"(\d{1,11}) ([0-9a-f]{64})", line[2])
    if not (line and fields):
        cause = "this backup is cut short, or lumenwatch backup did not make it"
        raise InputError(f"{name}: {cause}")
    return Seal(int(fields[1]), file.tell() - len(line[0]), fields[2].decode())
