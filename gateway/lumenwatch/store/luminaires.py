"""Luminaires and their profiles."""

import json
from functools import lru_cache

from lumenwatch.errors import NotFoundError
from lumenwatch.profile import Profile
from lumenwatch.store.database import Db


def find(db: Db, site: str, node: str) -> int | None:
    query = "SELECT id FROM luminaire WHERE site = ? AND node = ?"
    row = db.execute(query, (site, node)).fetchone()
    return None if row is None else int(row[0])


def require(db: Db, site: str, node: str) -> int:
    if (luminaire_id := find(db, site, node)) is None:
        raise NotFoundError(f"there is no luminaire {site}/{node}")
    return luminaire_id


def find_or_add(db: Db, site: str, node: str) -> int:
    insert = "INSERT INTO luminaire (site, node) VALUES (?, ?) RETURNING id"
    return find(db, site, node) or int(db.execute(insert, (site, node)).fetchone()[0])


def profile_of(db: Db, luminaire_id: int) -> Profile | None:
    text = profile_json(db, luminaire_id)
    return None if text is None else parse_profile(text)


def profile_json(db: Db, luminaire_id: int) -> str | None:
    row = db.execute(
        "SELECT json FROM luminaire JOIN profile ON profile.id = profile_id WHERE luminaire.id = ?",
        (luminaire_id,),
    ).fetchone()
    return None if row is None else str(row[0])


@lru_cache(maxsize=1024)
def parse_profile(text: str) -> Profile:
    return Profile.model_validate_json(text)


def to_json(profile: Profile) -> str:
    return json.dumps(profile.for_node(), separators=(",", ":"))


def set_profile(db: Db, luminaire_id: int, text: str) -> None:
    name = parse_profile(text).name
    db.execute("INSERT OR IGNORE INTO profile (name, json) VALUES (?, ?)", (name, text))
    db.execute(
        "UPDATE luminaire SET profile_id = (SELECT id FROM profile WHERE json = ?) WHERE id = ?",
        (text, luminaire_id),
    )
