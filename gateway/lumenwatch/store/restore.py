"""Putting a backup in a database's place. The database that was there is kept beside it."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.store import (
    DATABASE_NAME,
    Db,
    audit,
    backup,
    connect,
    failures,
    luminaires,
    open_store,
    rollouts,
    transaction,
)
from lumenwatch.store.backup import Contents, Seal
from lumenwatch.store.database import checked_version, gateway_id, schema_version

_STAGE = ".restoring"
_COMPANIONS = ("-wal", "-shm", "-journal")  # SQLite would apply these to the restored database
_OTHERS_END_WITHIN_S = 2
_WHY_PAUSED = "a restore paused it, since it may have been stopped or reverted after the backup"

_NodeLogin = tuple[str, str, int, str]  # name, hash, when it was made, and by which gateway
_NodeKey = tuple[str, str, bytes, int, str]  # site, node, key, when it was made, and by which


class Restored(NamedTuple):
    seal: Seal
    contents: Contents
    node_logins_kept: int
    rollouts_paused: int
    replaced: Path | None  # the folder that now has the old database


def restore(file: Path, data_dir: Path) -> Restored:
    """Call as the folder's sole user. Nothing there changes until the backup has proved good."""
    stage = data_dir / _STAGE
    shutil.rmtree(stage, ignore_errors=True)  # of a restore that lost its power
    stage.mkdir(mode=0o700)
    try:
        seal = _stage(file, stage)
        with closing(open_store(stage)) as db, transaction(db):
            logins, keys = _close_old_database(data_dir)
            logins_kept = _keep_newer(db, logins)
            _keep_newer_keys(db, keys)
            paused = rollouts.pause_all(db, _WHY_PAUSED)
            audit.record_command(db, f"restore {file.name}")
            contents = Contents.of(db)
        backup.sync(stage / DATABASE_NAME)
        replaced = _set_aside(data_dir)
        (stage / DATABASE_NAME).replace(data_dir / DATABASE_NAME)
        failures.forget_damage(data_dir)
        backup.sync(data_dir)
    finally:
        shutil.rmtree(stage)
    return Restored(seal, contents, logins_kept, paused, replaced)


def _stage(file: Path, stage: Path) -> Seal:
    try:
        seal = backup.unpack(file, stage / DATABASE_NAME)
        with closing(connect(stage)) as db:
            checked_version(db, file, schema_version())
            backup.verify(db, file)
            db.execute("PRAGMA journal_mode = WAL")
    except (sqlite3.DatabaseError, OSError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{file}: cannot be restored to {stage.parent}: {cause}") from None
    return seal


def _close_old_database(data_dir: Path) -> tuple[list[_NodeLogin], list[_NodeKey]]:
    """Folds its log into it, and returns its nodes' secrets, as far as it can still be read."""
    logins, keys = list[_NodeLogin](), list[_NodeKey]()
    path = data_dir / DATABASE_NAME
    if not path.exists() or not path.stat().st_size:  # SQLite deletes an empty database's log
        return logins, keys
    try:
        with closing(sqlite3.connect(path, _OTHERS_END_WITHIN_S)) as db:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            logins = db.execute(
                "SELECT broker_login.name, hash, created, value FROM broker_login, setting"
                " WHERE role = 'node' AND setting.name = 'gateway_id'"
            ).fetchall()
            keys = db.execute(
                "SELECT site, node, key, created, value FROM node_key, setting JOIN luminaire"
                " ON id = luminaire_id WHERE setting.name = 'gateway_id'"
            ).fetchall()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"{path}: another program has it open; end that first") from None
    return logins, keys


def _keep_newer(db: Db, logins: list[_NodeLogin]) -> int:
    """A node that was mounted after the backup cannot be given another password."""
    return db.executemany(
        "INSERT INTO broker_login (name, role, hash, created) SELECT ?, 'node', ?, ? FROM setting"
        " WHERE name = 'gateway_id' AND value = ?"
        " ON CONFLICT DO UPDATE SET hash = excluded.hash, created = excluded.created"
        " WHERE excluded.created >= created AND excluded.hash != hash",
        logins,
    ).rowcount


def _keep_newer_keys(db: Db, keys: list[_NodeKey]) -> None:
    ours = gateway_id(db)
    for site, node, key, created, made_by in keys:
        if made_by == ours:
            db.execute(
                "INSERT INTO node_key (luminaire_id, key, created) VALUES (?, ?, ?)"
                " ON CONFLICT DO UPDATE SET key = excluded.key, created = excluded.created"
                " WHERE excluded.created >= created",
                (luminaires.find_or_add(db, site, node), key, created),
            )


def _set_aside(data_dir: Path) -> Path | None:
    database = data_dir / DATABASE_NAME
    companions = [path for end in _COMPANIONS if (path := Path(f"{database}{end}")).exists()]
    if not (companions or database.exists()):
        return None
    prefix = time.strftime("replaced-%Y%m%d-%H%M%S-", time.gmtime())
    folder = data_dir / Path(tempfile.mkdtemp(prefix=prefix, dir=data_dir)).name
    for path in companions:
        path.rename(folder / path.name)
    with suppress(FileNotFoundError):
        try:
            os.link(database, folder / DATABASE_NAME)  # so there is no moment without one
        except OSError:
            database.rename(folder / DATABASE_NAME)
    backup.sync(folder)
    backup.sync(data_dir)
    return folder
