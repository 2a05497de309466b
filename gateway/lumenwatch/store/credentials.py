"""Users, tokens and broker logins, each a name, a role and a hashed secret; and sessions."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.store.database import Db, Row, as_json, select, select_one, transaction
from lumenwatch.store.scope import Sites


@dataclass(frozen=True)
class Credentials:
    table: str
    noun: str
    name_pattern: str
    name_rule: str

    def check_name(self, name: str) -> None:
        if not re.fullmatch(self.name_pattern, name):
            raise InputError(f"{name!r:.70} cannot name a {self.noun}: use {self.name_rule}")

    def find(self, db: Db, name: str) -> Row | None:
        return select_one(db, f"SELECT * FROM {self.table} WHERE name = ?", (name,))

    def entries(self, db: Db) -> list[Row]:
        return select(db, f"SELECT * FROM {self.table} ORDER BY name")

    def is_empty(self, db: Db) -> bool:
        return db.execute(f"SELECT 1 FROM main.{self.table} LIMIT 1").fetchone() is None

    def check_new(self, db: Db, name: str) -> None:
        self.check_name(name)
        if self.find(db, name):
            raise InputError(f"there is a {self.noun} {name} already; --renew replaces it")

    def add(self, db: Db, name: str, role: str, hashed: str, now: float) -> None:
        self.check_new(db, name)
        query = f"INSERT INTO {self.table} (name, role, hash, created) VALUES (?, ?, ?, ?)"
        db.execute(query, (name, role, hashed, int(now)))

    def confine(self, db: Db, name: str, sites: Iterable[str]) -> None:
        """Of a user or a token. With no sites, it has all."""
        query = f"UPDATE {self.table} SET sites = ? WHERE name = ?"
        db.execute(query, (as_json(sorted(set(sites))), name))

    def remove(self, db: Db, name: str) -> str:
        """Returns the role that it had."""
        self.check_name(name)
        query = f"DELETE FROM {self.table} WHERE name = ? RETURNING role"
        if removed := db.execute(query, (name,)).fetchall():
            return str(removed[0][0])
        raise NotFoundError(f"there is no {self.noun} {name}")


def sites_in(row: Row | None) -> Sites:
    """To which a user or a token is confined."""
    text = row and dict(row).get("sites")
    return tuple(json.loads(text)) if text else None


def scopes(db: Db) -> set[Sites]:
    """Each set of sites to which somebody is confined."""
    query = "SELECT sites FROM (SELECT sites FROM user UNION SELECT sites FROM token)"
    return set(map(sites_in, select(db, f"{query} WHERE sites NOT NULL")))


def set_topics(db: Db, login: str, topics: list[str]) -> None:
    db.execute("UPDATE broker_login SET topics = ? WHERE name = ?", (as_json(topics), login))


def token_with(db: Db, hashed: str) -> Row | None:
    return select_one(db, "SELECT name, role, sites FROM token WHERE hash = ?", (hashed,))


def begin_session(db: Db, user: Row, hashed: str, csrf_token: str, now: float, until: int) -> None:
    """Unless the user's password has been changed since `user` was read."""
    with transaction(db):
        db.execute("DELETE FROM session WHERE expires <= ?", (now,))
        query = "INSERT INTO session SELECT ?, name, ?, ? FROM user WHERE name = ? AND hash = ?"
        db.execute(query, (hashed, csrf_token, until, user["name"], user["hash"]))


def session_with(db: Db, hashed: str, now: float) -> Row | None:
    query = "SELECT name, role, sites, csrf_token FROM session JOIN user ON name = user_name"
    return select_one(db, f"{query} WHERE session.hash = ? AND expires > ?", (hashed, now))


def end_session(db: Db, hashed: str) -> None:
    db.execute("DELETE FROM session WHERE hash = ?", (hashed,))
