"""Opening the database, and bringing it up to this version's schema."""

import logging
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from msgspec import json

from lumenwatch.errors import InputError
from lumenwatch.store import failures, lock, released_rules, search_text

log = logging.getLogger(__name__)

Db = sqlite3.Connection
Row = sqlite3.Row
DatabaseError = sqlite3.DatabaseError
OperationalError = sqlite3.OperationalError

DATABASE_NAME = "lumenwatch.db"
WAL_BYTES = 256 << 20

# Folder N holds the statements that take version N − 1 to N. A released folder never changes.
SCHEMA = Path(__file__).parent / "schema"

_APPLICATION_ID = 0x4C554D57  # "LUMW"
_BUSY_TIMEOUT_S, _TRY_EVERY_S = 30, 0.004
_CHECKPOINT_EVERY_PAGES = 50_000  # many batches, so a page that each changes is copied once
_PROGRESS_EVERY_S, _PROGRESS_OPCODES = 2, 100_000
_OLDER_GATEWAY = "an older gateway is running on this folder; restart it with this version first"

# Python looks for an adapter for each null that it binds, and takes far longer to find none.
sqlite3.register_adapter(type(None), lambda _: None)


def open_store(data_dir: Path, schema: Path = SCHEMA) -> Db:
    """Creates or upgrades the database in this folder, and connects to it."""
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = data_dir / DATABASE_NAME
    try:
        db = connect(data_dir)
        try:
            _migrate(db, path, schema)
        except BaseException:
            db.close()
            raise
    except sqlite3.DatabaseError as error:
        cause = failures.explain(error)
        raise InputError(f"{path}: cannot be opened, and was left as it is: {cause}") from error
    return db


def require_database(data_dir: Path) -> None:
    if not (data_dir / DATABASE_NAME).is_file():
        raise InputError(f"{data_dir}: this is not a gateway's data folder")


def connect(data_dir: Path, kind: type[Db] = Db) -> Db:
    """A connection for one thread at a time, to a database that `open_store` has prepared."""
    path = data_dir / DATABASE_NAME
    db = kind(path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
    try:
        db.execute("PRAGMA synchronous = FULL")  # the first to read the schema
    except UnicodeDecodeError:  # SQLite's complaint quotes the garbled text
        raise sqlite3.DatabaseError("malformed database schema") from None
    db.execute("PRAGMA foreign_keys = ON")
    db.execute(f"PRAGMA journal_size_limit = {WAL_BYTES}")
    db.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_EVERY_PAGES}")
    return db


@contextmanager
def transaction(db: Db) -> Iterator[None]:
    """Takes the write lock, which ingest then waits for: keep it short. Joins an open one."""
    if db.in_transaction:
        yield
        return
    _begin(db)
    try:
        yield
        db.execute("COMMIT")
    finally:
        db.rollback()


def _begin(db: Db) -> None:
    """A busy ingest frees the lock for a moment after each batch. SQLite's own wait tries for it
    only ten times a second, and would mostly miss that."""
    timeout_ms = scalar(db, "PRAGMA busy_timeout")
    deadline = time.monotonic() + timeout_ms / 1000
    db.execute("PRAGMA busy_timeout = 0")
    try:
        while not db.in_transaction:
            try:
                db.execute("BEGIN IMMEDIATE")
            except OperationalError as error:
                if "BUSY" not in error.sqlite_errorname or time.monotonic() >= deadline:
                    raise
                time.sleep(_TRY_EVERY_S)
    finally:
        db.execute(f"PRAGMA busy_timeout = {timeout_ms}")


@contextmanager
def impatient(db: Db, wait_s: float) -> Iterator[None]:
    """Waits only so long for the write lock."""
    timeout_ms = scalar(db, "PRAGMA busy_timeout")
    db.execute(f"PRAGMA busy_timeout = {round(1000 * wait_s)}")
    try:
        yield
    finally:
        db.execute(f"PRAGMA busy_timeout = {timeout_ms}")


@contextmanager
def snapshot(db: Db) -> Iterator[None]:
    """Several queries see one moment, and hold up no writer. Joins an open transaction."""
    if db.in_transaction:
        yield
        return
    db.execute("BEGIN")
    try:
        yield
    finally:
        db.rollback()


def select(db: Db, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> list[Row]:
    """Rows that can be read by column name."""
    cursor = db.execute(sql, values)
    cursor.row_factory = sqlite3.Row
    return cursor.fetchall()


def select_one(db: Db, sql: str, values: Sequence[Any] | Mapping[str, Any]) -> Row | None:
    return next(iter(select(db, sql, values)), None)


def scalar(db: Db, sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> int:
    """The one integer that a query such as a count gives; 0 for null."""
    return int(db.execute(sql, values).fetchone()[0] or 0)


def folder_of(db: Db) -> Path:
    return Path(db.execute("PRAGMA database_list").fetchone()[2]).parent


def size_bytes(db: Db) -> int:
    return scalar(db, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")


def rank(column: str, names: Sequence[str]) -> str:
    """SQL for the position of a column's value among these names, to sort by."""
    cases = " ".join(f"WHEN '{name}' THEN {n}" for n, name in enumerate(names))
    return f"CASE {column} {cases} END"


def as_json(value: list[str] | dict[str, str] | None) -> str | None:
    return json.encode(value).decode() if value else None


def load_values(db: Db, *names: str) -> list[Any]:
    """From the `setting` table, in which the gateway keeps single values. One not there is 0."""
    query = f"SELECT name, value FROM setting WHERE name IN ({', '.join('?' * len(names))})"
    found = dict(db.execute(query, names))
    return [found.get(name, 0) for name in names]


def save_values(db: Db, **values: int | str) -> None:
    rows = ", ".join(["(?, ?)"] * len(values))
    db.execute(f"REPLACE INTO setting VALUES {rows}", [x for row in values.items() for x in row])


def gateway_id(db: Db) -> str:
    return str(load_values(db, "gateway_id")[0])


def make_disposable(db: Db) -> None:
    """For data that need not outlast a power cut."""
    db.execute("PRAGMA synchronous = OFF")


def set_cache_size(db: Db, size_kib: int) -> None:
    db.execute(f"PRAGMA cache_size = -{size_kib}")


@contextmanager
def savepoint(db: Db) -> Iterator[None]:
    """Within a transaction: an error undoes only this part of it."""
    db.execute("SAVEPOINT part")
    try:
        yield
    except Exception as error:
        if db.in_transaction and not failures.is_of_storage(error):
            db.execute("ROLLBACK TO part")
            db.execute("RELEASE part")
        raise
    db.execute("RELEASE part")


def schema_version(schema: Path = SCHEMA) -> int:
    return max(int(folder.name) for folder in schema.iterdir() if folder.name.isdigit())


def is_up_to_date(db: Db) -> bool:
    return scalar(db, "PRAGMA user_version") == schema_version()


def _migrate(db: Db, path: Path, schema: Path) -> None:
    wanted = schema_version(schema)
    found = checked_version(db, path, wanted)
    if found == wanted:
        return
    is_safe = not found or lock.is_ours(path.parent)  # no gateway runs on an empty database
    with nullcontext() if is_safe else lock.sole_user_of(path.parent, _OLDER_GATEWAY):
        _upgrade(db, path, schema, wanted)


def _upgrade(db: Db, path: Path, schema: Path, wanted: int) -> None:
    db.execute("PRAGMA journal_mode = WAL")
    db.create_function("released_rules", 1, released_rules.as_json)
    db.create_function("searched", 5, search_text.searched)
    with transaction(db):  # all steps or none, and only one process takes them
        versions = range(checked_version(db, path, wanted) + 1, wanted + 1)
        scripts = [each for n in versions for each in sorted((schema / str(n)).glob("*.sql"))]
        _run_steps(db, [x for each in scripts for x in _statements(each.read_text("utf-8"))])
        db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {wanted}")


def _run_steps(db: Db, statements: list[str]) -> None:
    """An upgrade that takes a while says so, also in the middle of a step."""
    done, due = 0, time.monotonic() + _PROGRESS_EVERY_S

    def show_progress() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_EVERY_S
            log.warning("upgrading the database: step %d of %d", done + 1, len(statements))

    db.set_progress_handler(show_progress, _PROGRESS_OPCODES)
    for statement in statements:
        show_progress()
        db.execute(statement)
        done += 1
    db.set_progress_handler(None, 0)


def checked_version(db: Db, path: Path, newest: int) -> int:
    application_id, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_schema)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and application_id != _APPLICATION_ID:
        raise InputError(f"{path}: this is another program's database")
    if version > newest:
        raise InputError(
            f"{path}: its format is version {version}, and this lumenwatch reads up to "
            f"{newest}; upgrade lumenwatch"
        )
    return int(version)


def _statements(script: str) -> Iterator[str]:
    """`executescript` would commit the open transaction."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
