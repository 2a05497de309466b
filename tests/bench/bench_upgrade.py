"""The first release's database of 10,000 nodes is upgraded, and killed on the way."""

import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from lumenwatch.store.database import DATABASE_NAME, schema_version
from tests.support import released

KILLED_AT = (0.3, 0.5, 0.7)  # of the whole time
_GROW = """
from pathlib import Path
from tests.support.load.city import Town
Town(Path()).grow(Path("data"), 10_000)
"""
_OPEN = "import pathlib, sys, lumenwatch.store as s; s.open_store(pathlib.Path(sys.argv[1]))"


def upgrade(data):
    return subprocess.Popen([sys.executable, "-c", _OPEN, data])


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
        copy, started = shutil.copytree(data, old / "copy"), time.monotonic()
        assert upgrade(copy).wait() == 0
        whole_s = time.monotonic() - started
        print(f"{counts['report']:,} reports upgraded in {whole_s:.1f} s", flush=True)
        for share in KILLED_AT:
            with upgrade(data) as process:
                time.sleep(share * whole_s)
                process.kill()
            version, found = contents(data)
            print(f"Killed after {share * whole_s:.1f} s: version {version}", flush=True)
            assert found == counts
        assert upgrade(data).wait() == 0
        assert contents(data) == contents(copy) == (schema_version(), counts)


if __name__ == "__main__":
    main()
