import gzip
import hashlib
import json
import os
import resource
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from lumenwatch.access import broker_logins
from lumenwatch.errors import InputError
from lumenwatch.store import DATABASE_NAME, backup, luminaires, open_store
from lumenwatch.store import restore as restoring
from lumenwatch.store.database import schema_version
from lumenwatch.store.lock import sole_user_of
from lumenwatch.store.restore import restore
from tests.support.servers import lumenwatch


def add(data, *nodes):
    with closing(open_store(data)) as db:
        for node in nodes:
            luminaires.find_or_add(db, "depot", node)
    return data


def nodes(data):
    with closing(open_store(data)) as db:
        return [node for (node,) in db.execute("SELECT node FROM luminaire ORDER BY id")]


def files(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def sealed(database, version=1):
    digest = hashlib.sha256(database).hexdigest()
    return database + f"lumenwatch-backup {version} 1735754400 {digest}\n".encode()


def database_of(content):
    return content[: content.rindex(b"lumenwatch-backup")]


def changed(content, statement):
    with closing(sqlite3.connect(":memory:")) as db:
        db.deserialize(database_of(content))
        db.executescript(statement)
        return sealed(db.serialize())


@pytest.fixture
def data(tmp_path):
    return add(tmp_path / "data", "pole-17")


@pytest.fixture
def file(tmp_path, data):
    """Made before pole-18 came."""
    backup.take(data, tmp_path / "monday.backup", replace=False)
    add(data, "pole-18")
    return tmp_path / "monday.backup"


def test_there_and_back_by_the_commands(tmp_path, data):
    name = "file:Депо 100% #1?.backup"
    made = lumenwatch("backup", name, "--data", "data", "--json", cwd=tmp_path, umask=0)
    assert json.loads(made.stdout)["luminaires"] == 1
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600
    add(data, "pole-18")

    done = lumenwatch("restore", name, "--data", "data", "--json", cwd=tmp_path)
    assert nodes(data) == ["pole-17"]
    assert (data / DATABASE_NAME).stat().st_mode & 0o777 == 0o600
    assert nodes(tmp_path / json.loads(done.stdout)["replaced"]) == ["pole-17", "pole-18"]
    with closing(open_store(data)) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)

    with sole_user_of(data):
        refused = lumenwatch("restore", name, "--data", "data", cwd=tmp_path)
    assert refused.returncode == 2
    assert refused.stderr == "lumenwatch: data: a gateway is already running on this folder\n"


def test_sqlite_reads_a_backup_as_it_is(file):
    with closing(sqlite3.connect(file)) as db:
        assert db.execute("SELECT node FROM luminaire").fetchall() == [("pole-17",)]


def test_only_an_earlier_backup_is_replaced_and_only_on_request(tmp_path, data, file):
    before = files(tmp_path)
    for target, replace, cause in [
        (file, False, "--replace"),
        (data / DATABASE_NAME, True, "is not a backup"),
        (data, True, "a folder"),
        (tmp_path / "absent" / "a", True, "no folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            backup.take(data, target, replace=replace)
    with pytest.raises(InputError, match="not a gateway's data folder"):
        backup.take(tmp_path, file, replace=True)
    assert files(tmp_path) == before
    assert backup.take(data, file, replace=True)[1].luminaires == 2


def test_a_full_disk_leaves_the_earlier_backup_and_the_database(tmp_path, data, file):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    (data / "gateway.lock").touch()
    before = files(tmp_path)
    for command in (["backup", "--replace"], ["restore"]):
        result = lumenwatch(*command, file, "--data", data, preexec_fn=little_room)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
        assert files(tmp_path) == before


def test_a_damaged_database_does_not_replace_a_good_backup(data, file):
    database, before = data / DATABASE_NAME, file.read_bytes()
    database.write_bytes(database.read_bytes().replace(b"pole-18", b"pole-17"))
    with pytest.raises(InputError, match=r"damaged|cannot be copied"):
        backup.take(data, file, replace=True)
    assert file.read_bytes() == before


SPOILT = {
    "empty": (lambda good: b"", "not a lumenwatch backup"),
    "packed": (gzip.compress, "unpack it"),
    "cut short": (lambda good: good[:-5000], "cut short"),
    "a value changed": (lambda good: good.replace(b"pole-17", b"pole-16"), "checksum"),
    "sent as text": (lambda good: good.replace(b"\n", b"\r\n"), "cut short"),
    "a bare database": (database_of, "did not make it"),
    "unsound": (lambda good: sealed(database_of(good).replace(b"-17", b"-16", 1)), "is damaged"),
    "foreign": (lambda good: changed(good, "PRAGMA application_id = 7"), "another program's"),
    "newer seal": (lambda good: sealed(database_of(good), 2), "format 2; upgrade"),
    "newer schema": (
        lambda good: changed(good, f"PRAGMA user_version = {schema_version() + 1}"),
        "upgrade lumenwatch",
    ),
}


@pytest.mark.parametrize("fault", SPOILT)
def test_a_bad_file_is_refused_and_nothing_changes(data, file, fault):
    spoil, cause = SPOILT[fault]
    file.write_bytes(spoil(file.read_bytes()))
    before = files(data)
    with pytest.raises(InputError, match=f"monday.backup: .*{cause}"):
        restore(file, data)
    assert files(data) == before


def killed_copy(data, folder):
    """As a power cut leaves it: pole-19 is only in the write-ahead log."""
    folder.mkdir()
    with closing(open_store(data)) as db:
        luminaires.find_or_add(db, "depot", "pole-19")
        for path in data.iterdir():
            (folder / path.name).write_bytes(path.read_bytes())
    assert (folder / f"{DATABASE_NAME}-wal").stat().st_size
    return folder


def test_the_old_log_stays_with_the_old_database(tmp_path, data, file):
    folder = killed_copy(data, tmp_path / "killed")
    replaced = restore(file, folder).replaced
    assert (nodes(folder), nodes(replaced)) == (["pole-17"], ["pole-17", "pole-18", "pole-19"])


@pytest.mark.parametrize("remains", [None, b"", b"rubbish" * 1000])
def test_a_ruined_database_is_replaced_and_kept(tmp_path, data, file, remains):
    folder = killed_copy(data, tmp_path / "killed")
    (folder / DATABASE_NAME).unlink()
    if remains is not None:
        (folder / DATABASE_NAME).write_bytes(remains)
    before = {path.name: content for path, content in files(folder).items()}
    replaced = restore(file, folder).replaced
    assert nodes(folder) == ["pole-17"]
    for name in before.keys() - {f"{DATABASE_NAME}-shm"}:
        assert (replaced / name).read_bytes() == before[name]


def test_a_restore_that_fails_at_its_last_step_leaves_the_database(data, file, monkeypatch):
    def fail(*_):
        raise OSError("the disk has gone")

    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(OSError, match="gone"):
        restore(file, data)
    assert nodes(data) == ["pole-17", "pole-18"]


def test_a_database_that_is_open_elsewhere_is_left_alone(data, file, monkeypatch):
    monkeypatch.setattr(restoring, "_OTHERS_END_WITHIN_S", 0)
    with closing(open_store(data)), pytest.raises(InputError, match="has it open"):
        restore(file, data)
    assert nodes(data) == ["pole-17", "pole-18"]


def test_nodes_mounted_since_the_backup_keep_their_logins(tmp_path, data):
    def enrol(folder, name, role="node"):
        with closing(open_store(folder)) as db:
            return broker_logins.add(db, name, role, 0)

    def logins(folder):
        lines = (folder / "mosquitto" / "passwords").read_text().splitlines()
        return dict(line.split(":") for line in lines)

    passwords = {"depot/old": enrol(data, "depot/old")}
    backup.take(data, file := tmp_path / "a.backup", replace=False)
    passwords["depot/new"] = enrol(data, "depot/new")
    enrol(data, "later", "gateway")
    done = lumenwatch("restore", file, "--data", data, "--json")
    assert json.loads(done.stdout)["node_logins_kept"] == 1
    assert logins(data).keys() == passwords.keys()
    assert all(broker_logins.matches(passwords[name], logins(data)[name]) for name in passwords)

    enrol(other := tmp_path / "another gateway", "depot/stranger")
    lumenwatch("restore", file, "--data", other)
    assert list(logins(other)) == ["depot/old"]


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_does_not_restore_into_the_services_folder(data, file):
    os.chown(data, 65534, 65534)
    result = lumenwatch("restore", file, "--data", data)
    assert (result.returncode, "sudo -u '#65534'" in result.stderr) == (2, True)
    assert nodes(data) == ["pole-17", "pole-18"]
