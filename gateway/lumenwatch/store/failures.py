"""What can go wrong with the database, and what an operator can do about it.

The first of a gateway's processes to meet damaged pages leaves a note in the data folder, which
the others and /healthz read. It stands until the gateway is started again.
"""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

log = logging.getLogger(__name__)

_RESTORE = "stop the gateway and run: lumenwatch restore BACKUP --data DIR"

_NOTE = "damaged.txt"
_unwritten: dict[Path, str] = {}  # notes that the disk would not take


def is_damage(error: BaseException) -> bool:
    """Of the file's pages. Python has no class for that, and uses the bare base class."""
    is_operational = isinstance(error, sqlite3.OperationalError)
    is_garbled = is_operational and str(error).startswith("Could not decode to UTF-8")
    return type(error) is sqlite3.DatabaseError or is_garbled


def is_unreadable_value(error: BaseException) -> bool:
    """Such as a day's summary. A message that does not decode is refused, and raises neither."""
    return isinstance(error, msgspec.DecodeError | UnicodeDecodeError)


def is_of_storage(error: BaseException) -> bool:
    """The file, its disk or its locks have failed, and not one statement or value."""
    is_of_statement = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR
    return is_damage(error) or (isinstance(error, sqlite3.OperationalError) and not is_of_statement)


def explain(error: BaseException) -> str:
    if is_damage(error) or is_unreadable_value(error):
        detail = str(error).partition(" with text ")[0]  # which would show what is stored
        return f"the database is damaged ({detail}); {_RESTORE}"
    if getattr(error, "sqlite_errorname", "").startswith("SQLITE_READONLY"):
        return f"{error}; let the gateway's user write its data folder, and restart it"
    return str(error)


def note_damage(data_dir: Path, error: BaseException) -> None:
    if damage(data_dir):
        return
    try:
        with (data_dir / _NOTE).open("x", encoding="utf-8") as note:
            note.write(explain(error))
    except FileExistsError:
        return  # another process has only just found it too
    except OSError:
        _unwritten[data_dir] = explain(error)
    log.error("%s", explain(error))


@contextmanager
def noting_damage(db: sqlite3.Connection) -> Iterator[None]:
    """For work that has nobody to tell, and is simply done again."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        note_damage(Path(db.execute("PRAGMA database_list").fetchone()[2]).parent, error)


def damage(data_dir: Path) -> str | None:
    try:
        cause = (data_dir / _NOTE).read_text("utf-8", "replace")
        return cause or f"the database is damaged; {_RESTORE}"  # a full disk leaves it empty
    except OSError:
        return _unwritten.get(data_dir)


def forget_damage(data_dir: Path) -> None:
    (data_dir / _NOTE).unlink(missing_ok=True)
