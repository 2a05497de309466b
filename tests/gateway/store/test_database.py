import fcntl
import shutil
import sqlite3

import pytest

from lumenwatch.errors import InputError
from lumenwatch.store import DATABASE_NAME, connect, luminaires, open_store, transaction
from lumenwatch.store.database import SCHEMA, schema_version
from tests.support.servers import lumenwatch

NOW = schema_version()


def next_schema(tmp_path, statements):
    schema = shutil.copytree(SCHEMA, tmp_path / "schema")
    (schema / str(NOW + 1)).mkdir()
    (schema / str(NOW + 1) / "01.sql").write_text(statements)
    return schema


@pytest.fixture
def data(tmp_path):
    luminaires.find_or_add(open_store(tmp_path / "data"), "depot", "pole-17")
    return tmp_path / "data"


def test_an_upgrade_keeps_the_data_and_cannot_be_opened_by_the_older_version(tmp_path, data):
    schema = next_schema(tmp_path, "ALTER TABLE luminaire ADD height_m REAL DEFAULT 8;\n")
    for _ in range(2):
        db = open_store(data, schema)
        assert db.execute("SELECT node, height_m FROM luminaire").fetchall() == [("pole-17", 8)]
    with pytest.raises(InputError, match=f"version {NOW + 1}.*upgrade lumenwatch"):
        open_store(data)


def test_a_long_step_of_an_upgrade_shows_progress(tmp_path, data, monkeypatch, caplog):
    count = "WITH RECURSIVE n (i) AS (SELECT 1 UNION SELECT i + 1 FROM n LIMIT 50000)"
    schema = next_schema(tmp_path, f"SELECT 1;\n{count} SELECT max(i) FROM n;\n")
    monkeypatch.setattr("lumenwatch.store.database._PROGRESS_EVERY_S", 0)
    open_store(data, schema)
    assert caplog.messages.count("upgrading the database: step 2 of 2") > 1


def test_an_upgrade_that_fails_halfway_changes_nothing(tmp_path, data):
    schema = next_schema(tmp_path, "UPDATE luminaire SET node = 'x';\nDROP TABLE absent;\n")
    with pytest.raises(InputError, match="left as it is"):
        open_store(data, schema)
    assert luminaires.find(open_store(data), "depot", "pole-17")


def test_other_files_are_refused_and_left_alone(tmp_path):
    path = tmp_path / DATABASE_NAME
    sqlite3.connect(path).execute("CREATE TABLE invoice (id)").connection.close()
    for cause in ("another program's database", "not a database"):
        before = path.read_bytes()
        with pytest.raises(InputError, match=cause):
            open_store(tmp_path)
        assert path.read_bytes() == before
        path.write_bytes(b"node;name\n" * 500)


def first_format(tmp_path):
    shutil.copytree(SCHEMA / "1", tmp_path / "first" / "1")
    open_store(tmp_path / "old", tmp_path / "first").close()
    return tmp_path / "old"


@pytest.mark.parametrize(
    "command",
    [
        "serve --http 127.0.0.1:0 --mqtt 127.0.0.1:0 --data old",
        "token add script --data old",
        "import poles.csv --site depot --data old",
    ],
)
def test_no_command_upgrades_the_database_under_an_older_gateway(tmp_path, command):
    data = first_format(tmp_path)
    (tmp_path / "poles.csv").write_text("node,zone\npole-17,yard\n")
    with (data / "gateway.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # as a gateway of any version does
        done = lumenwatch(*command.split(), cwd=tmp_path, timeout=60)
    assert (done.returncode, "running" in done.stderr) == (2, True)
    assert sqlite3.connect(data / DATABASE_NAME).execute("PRAGMA user_version").fetchone() == (1,)
    assert open_store(data).execute("PRAGMA user_version").fetchone() == (NOW,)


def test_a_garbled_schema_is_called_damage(tmp_path):
    path = first_format(tmp_path) / DATABASE_NAME
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE gap", b"CREATE \xff\xfeBLE gap"))
    with pytest.raises(InputError, match=r"damaged.*lumenwatch restore"):
        open_store(path.parent)


def test_a_writer_tries_for_the_lock_often_and_as_long_as_its_connection_waits(data, monkeypatch):
    holder, db, pauses_s = connect(data), connect(data), []
    db.execute("PRAGMA busy_timeout = 50")
    holder.execute("BEGIN IMMEDIATE")
    with pytest.raises(sqlite3.OperationalError, match="locked"), transaction(db):
        pass
    assert db.execute("PRAGMA busy_timeout").fetchone() == (50,)

    db.execute("PRAGMA busy_timeout = 30000")
    monkeypatch.setattr("time.sleep", lambda s: (pauses_s.append(s), holder.rollback()))
    with transaction(db):
        assert pauses_s == [pytest.approx(0.005, abs=0.004)]
