"""The write-ahead log, while a writer never pauses and readers overlap."""

import threading

import pytest

from lumenwatch.store import connect, open_store, wal

MOST_BYTES = 200_000


def write(db):
    db.execute("REPLACE INTO setting VALUES ('filler', randomblob(100000))")


def size(folder):
    return (folder / "lumenwatch.db-wal").stat().st_size


def reading(folder):
    reader = connect(folder)
    reader.execute("BEGIN")
    reader.execute("SELECT count(*) FROM setting").fetchall()
    return reader


def test_it_is_emptied_once_the_reader_of_the_moment_has_finished(tmp_path, monkeypatch):
    monkeypatch.setattr(wal, "_WAIT_MS", 60_000)
    db, keeper = open_store(tmp_path), wal.WalKeeper(tmp_path, MOST_BYTES)
    reader = reading(tmp_path)
    for _ in range(3):
        write(db)
    threading.Timer(0.05, reader.close).start()
    keeper.keep_bounded()
    assert size(tmp_path) == 0
    assert db.execute("SELECT length(value) FROM setting WHERE name = 'filler'").fetchone() == (
        1e5,
    )


@pytest.mark.parametrize(("writes", "is_emptied"), [(1, False), (3, True)])
def test_after_a_long_reader_it_tries_again_only_when_the_log_has_grown(
    tmp_path, monkeypatch, writes, is_emptied
):
    monkeypatch.setattr(wal, "_WAIT_MS", 1)
    db, keeper = open_store(tmp_path), wal.WalKeeper(tmp_path, MOST_BYTES)
    backup = reading(tmp_path)
    for _ in range(3):
        write(db)
    keeper.keep_bounded()
    assert size(tmp_path) > MOST_BYTES
    for _ in range(writes):
        write(db)
    backup.close()
    keeper.keep_bounded()
    assert (size(tmp_path) == 0) is is_emptied
