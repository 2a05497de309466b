"""What users, tokens and broker logins have in common: a name, a role and a hashed secret."""

import re
import sqlite3
from dataclasses import dataclass

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.store import Db, select


@dataclass(frozen=True)
class Register:
    table: str
    noun: str
    name_pattern: str
    name_rule: str

    def check_name(self, name: str) -> None:
        if not re.fullmatch(self.name_pattern, name):
            raise InputError(f"{name!r:.70} cannot name a {self.noun}: use {self.name_rule}")

    def find(self, db: Db, name: str) -> sqlite3.Row | None:
        found = select(db, f"SELECT * FROM {self.table} WHERE name = ?", (name,))
        return found[0] if found else None

    def entries(self, db: Db) -> list[sqlite3.Row]:
        return select(db, f"SELECT * FROM {self.table} ORDER BY name")

    def is_empty(self, db: Db) -> bool:
        return db.execute(f"SELECT 1 FROM {self.table} LIMIT 1").fetchone() is None

    def check_new(self, db: Db, name: str) -> None:
        self.check_name(name)
        if self.find(db, name):
            raise InputError(f"there is a {self.noun} {name} already; --renew replaces it")

    def add(self, db: Db, name: str, role: str, hashed: str, now: float) -> None:
        self.check_new(db, name)
        db.execute(f"INSERT INTO {self.table} VALUES (?, ?, ?, ?)", (name, role, hashed, int(now)))

    def remove(self, db: Db, name: str) -> str:
        """Returns the role that it had."""
        self.check_name(name)
        query = f"DELETE FROM {self.table} WHERE name = ? RETURNING role"
        if removed := db.execute(query, (name,)).fetchall():
            return str(removed[0][0])
        raise NotFoundError(f"there is no {self.noun} {name}")
