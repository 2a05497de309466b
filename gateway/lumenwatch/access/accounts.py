"""Users, their sessions, and API tokens."""

import hashlib
import secrets
import threading
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Literal

from pwdlib import PasswordHash

from lumenwatch.errors import InputError
from lumenwatch.store import Db, credentials
from lumenwatch.store.credentials import Credentials, sites_in
from lumenwatch.store.scope import Sites

Role = Literal["viewer", "operator"]

SESSION_S = 14 * 86_400
_PASSWORD_LENGTHS = range(8, 1025)
_NAMES = r"\w[\w.@' -]{0,62}[\w.]|\w", "up to 64 letters, digits, spaces and . @ ' _ -"

USERS = Credentials("user", "user", *_NAMES)
TOKENS = Credentials("token", "token", *_NAMES)

_argon2 = PasswordHash.recommended()
_one_check_at_a_time = threading.Lock()  # each takes 64 MiB and a core


@dataclass(frozen=True)
class Principal:
    name: str
    role: Role
    sites: Sites
    csrf_token: str | None = None  # of a session, whose cookie any site could have sent


def exist(db: Db) -> bool:
    return not (USERS.is_empty(db) and TOKENS.is_empty(db))


def hash_password(password: str) -> str:
    if len(password) not in _PASSWORD_LENGTHS:
        raise InputError("a password has 8 to 1,024 characters")
    return _argon2.hash(_normalised(password))


def add_token(db: Db, name: str, role: str, now: float) -> str:
    token = "lw_" + secrets.token_urlsafe(32)
    TOKENS.add(db, name, role, _sha256(token), now)
    return token


def by_token(db: Db, token: str) -> Principal | None:
    row = credentials.token_with(db, _sha256(token))
    return Principal(f"{row[0]} (token)", row[1], sites_in(row)) if row else None


def sign_in(db: Db, name: str, password: str, now: float) -> str | None:
    """The new session's secret. An unknown name takes as long to refuse as a wrong password."""
    user = USERS.find(db, name)
    with _one_check_at_a_time:
        matches = _argon2.verify(_normalised(password), user["hash"] if user else _decoy())
    if not (user and matches):
        return None
    secret = secrets.token_urlsafe(32)
    csrf_token, until = secrets.token_urlsafe(24), int(now) + SESSION_S
    credentials.begin_session(db, user, _sha256(secret), csrf_token, now, until)
    return secret


def by_session(db: Db, secret: str, now: float) -> Principal | None:
    row = credentials.session_with(db, _sha256(secret), now)
    return Principal(row[0], row[1], sites_in(row), row["csrf_token"]) if row else None


def sign_out(db: Db, secret: str) -> None:
    credentials.end_session(db, _sha256(secret))


def _normalised(password: str) -> bytes:
    """Keyboards differ in how they compose a letter such as é."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def _sha256(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@cache
def _decoy() -> str:
    return _argon2.hash(secrets.token_bytes())
