"""Luminaires, their profiles, and what is known of each apart from its readings."""

import json
import sqlite3
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Self

from lumenwatch.errors import NotFoundError
from lumenwatch.profile import Profile, Service
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.store.database import Db, select

# A luminaire without a node has the profile that its inventory names, as its site knows it.
_QUERY = """
SELECT *, (SELECT json FROM profile WHERE id = coalesce(
    fleet.profile_id,
    (SELECT profile_id FROM site_profile WHERE name = fleet.inventory_profile AND site = fleet.site)
)) AS profile_json FROM fleet WHERE id = ?
"""
_NO_SERVICE_TERMS = Service()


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


@dataclass(frozen=True)
class LuminaireRecord:
    row: sqlite3.Row  # of the `fleet` view

    @classmethod
    def of(cls, db: Db, luminaire_id: int) -> Self:
        return cls(select(db, _QUERY, (luminaire_id,))[0])

    @property
    def id(self) -> int:
        return int(self.row["id"])

    @property
    def criteria(self) -> list[str]:
        """Of the open limit states."""
        return str(self.row["criteria"]).split()

    @property
    def profile(self) -> Profile | None:
        text = self.row["profile_json"]
        return None if text is None else parse_profile(text)

    @property
    def service_terms(self) -> Service:
        return profile.service if (profile := self.profile) else _NO_SERVICE_TERMS

    @property
    def installed(self) -> date | None:
        return _date(self.row["installed"])

    @property
    def warranty_until(self) -> date | None:
        """The last day of cover: the inventory's, or else by the profile's years."""
        if stated := _date(self.row["warranty_until"]):
            return stated
        installed, years = self.installed, self.service_terms.warranty_years
        return _years_after(installed, years) if installed and years else None


def _date(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def _years_after(start: date, years: float) -> date:
    whole, fraction = divmod(years, 1)
    if start.year + years >= date.max.year - 1:
        return date.max
    month = date(start.year + int(whole), start.month, 1)  # 29 February may not be there
    return month + timedelta(days=start.day - 1 + round(fraction * YEAR_DAYS))
