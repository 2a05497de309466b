"""The first release's database of 10,000 nodes is upgraded, and killed on the way."""

import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from lumenwatch.store.database import DATABASE_NAME, schema_version
from tests.support import released

KILLED_BEFORE = ("CREATE TABLE ledger_profile", "CREATE TABLE tile", "COMMIT")
_GROW = """
from pathlib import Path
from tests.support.load.city import Town
Town(Path()).grow(Path("data"), 10_000)
"""
_OPEN = """
import os, pathlib, signal, sys
from lumenwatch.store import database
def die_at(statement):
    if any(words in statement for words in sys.argv[2:]):
        os.kill(os.getpid(), signal.SIGKILL)
def watched(folder, connect=database.connect):
    db = connect(folder)
    db.set_trace_callback(die_at if sys.argv[2:] else None)
    return db
database.connect = watched
database.open_store(pathlib.Path(sys.argv[1])).close()
"""


def upgrade(data, *killed_before):
    return subprocess.call([sys.executable, "-c", _OPEN, data, *killed_before])


def contents(data):
    """Its version, and what must not change."""
    with closing(sqlite3.connect(data / DATABASE_NAME)) as db:
        assert db.execute("PRAGMA quick_check").fetchall() == [("ok",)]
        tables = "report", "day", "limit_state", "service"
        counts = {name: db.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in tables}
        return db.execute("PRAGMA user_version").fetchone()[0], counts


def main():
    with tempfile.TemporaryDirectory() as name:
        old = released.check_out(Path(name), ("edge", "gateway", "tests"))
        environment = released.environment(old)
        subprocess.run([sys.executable, "-c", _GROW], cwd=old, env=environment, check=True)
        data, (_, counts) = old / "data", contents(old / "data")
        for statement in KILLED_BEFORE:
            assert upgrade(data, statement) == -signal.SIGKILL
            assert contents(data) == (1, counts)
            print(f"Killed before {statement}: as it was", flush=True)
        started = time.monotonic()
        assert upgrade(data) == 0
        print(f"{counts['report']:,} reports upgraded in {time.monotonic() - started:.1f} s")
        assert contents(data) == (schema_version(), counts)


if __name__ == "__main__":
    main()
