"""What the database knows of one luminaire, apart from its readings."""

import sqlite3
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

from lumenwatch.forecast.results import YEAR_DAYS
from lumenwatch.profile import Profile, Service
from lumenwatch.store import Db, luminaires, select

# A luminaire without a node has the profile that its inventory names, as its site knows it.
_QUERY = """
SELECT *, (SELECT json FROM profile WHERE id = coalesce(
    fleet.profile_id,
    (SELECT profile_id FROM site_profile WHERE name = fleet.inventory_profile AND site = fleet.site)
)) AS profile_json FROM fleet WHERE id = ?
"""
_NO_SERVICE_TERMS = Service()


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
        return None if text is None else luminaires.parse_profile(text)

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
