"""What a failing disk does to a database."""

import sqlite3
from contextlib import closing


def spoil(data, table):
    """Overwrites the first page of a table and of its indexes. Open connections may not see it
    until they read from the file again."""
    path = data / "lumenwatch.db"
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0
        (size,) = db.execute("PRAGMA page_size").fetchone()
        query = "SELECT rootpage FROM sqlite_schema WHERE tbl_name = ? AND rootpage"
        pages = [page for (page,) in db.execute(query, (table,))]
    assert pages
    with path.open("r+b") as file:
        for page in pages:
            file.seek((page - 1) * size)
            file.write(b"\xa5" * size)
