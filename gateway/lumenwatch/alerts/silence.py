"""Nodes, and whole sites, that have been quiet for longer than their usual dark spell."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lumenwatch.alerts import lifecycle
from lumenwatch.alerts.lifecycle import Cause, Subject
from lumenwatch.rules import DAY_S, Day
from lumenwatch.store import Db, luminaires, transaction, uptime

UNKNOWN_DARK_S = 4 * DAY_S  # a long weekend, until it has shown a whole week

_WEEK_DAYS = 8
_REGULAR_WITHIN_S = 5400

_QUIET_SHARE = 0.9  # of a site's nodes; then it is dark as a whole, on schedule or not
_OVERDUE_SHARE = 0.5
_STRAGGLERS_WITHIN_S = 900
_AT_ONCE = 500
_SILENT = (
    "The node has missed a time at which it usually reports. The luminaire may have lost power."
)

# Those that have no alert of their own. Only time in which ingest was listening counts.
_NODES = f"""
SELECT site, id, received,
    :until - received > max(:after_s, 3 * coalesce(report_s, 0)) AS quiet,
    :until - max(received, :since)
        > max(:after_s, 3 * coalesce(report_s, 0)) + coalesce(dark_s, {UNKNOWN_DARK_S}) AS overdue
FROM luminaire JOIN latest ON latest.luminaire_id = id LEFT JOIN usual_dark USING (luminaire_id)
WHERE received IS NOT NULL AND NOT retired AND id NOT IN (
    SELECT luminaire_id FROM alert
    WHERE cleared IS NULL AND severity = 'silent' AND luminaire_id IS NOT NULL)
"""


def usual_dark_s(days: Sequence[Day]) -> int:
    """From the latest days, oldest first. The first and the last may be only parts of a day."""
    if len(days) < 4 or days[-1].day - days[0].day < _WEEK_DAYS:
        return UNKNOWN_DARK_S
    off_s = [
        max(0, DAY_S - (day.powered_s - before.powered_s)) for before, day in pairwise(days[:-1])
    ]
    days_off = max(day.day - before.day - 1 for before, day in pairwise(days))
    if not days_off and max(off_s) - min(off_s) <= _REGULAR_WITHIN_S:
        return max(off_s)
    # One dark spell may take in the end of one day, whole days, and the start of another.
    return days_off * DAY_S + 2 * max(off_s)


class _Site(NamedTuple):
    name: str
    nodes: int
    quiet: int
    overdue: int
    last_heard: int

    @property
    def is_dark(self) -> bool:
        return self.nodes > 1 and self.quiet >= _QUIET_SHARE * self.nodes


class Silence:
    def __init__(self, db: Db, after_s: float) -> None:
        self._db, self._after_s = db, after_s
        self._dark_at: dict[str, float] = {}  # by site

    def sweep(self, now: float) -> None:
        self._clear_those_heard(now)
        values = uptime.span(self._db)._asdict() | {"after_s": self._after_s}
        query = (
            "SELECT site, count(*), sum(quiet), sum(overdue), max(iif(quiet, received, 0))"
            f" FROM ({_NODES}) GROUP BY site"
        )
        sites = {row[0]: _Site(*row) for row in self._db.execute(query, values).fetchall()}
        in_outage = self._sites_in_outage()
        for name in sites.keys() | in_outage:
            site = sites.get(name) or _Site(name, 0, 0, 0, 0)
            if site.is_dark or name not in self._dark_at:
                self._dark_at[name] = now
            self._judge(site, name in in_outage, values, now)

    def _judge(self, site: _Site, in_outage: bool, values: dict[str, float], now: float) -> None:
        """While a site is dark, and just after, one node's silence cannot be told from the rest."""
        if site.is_dark:
            if not in_outage and site.overdue >= _OVERDUE_SHARE * site.nodes:
                self._begin_outage(site, values, now)
        elif in_outage:
            self._end_outage(site.name, now)
        elif site.overdue and now - self._dark_at[site.name] >= self._stragglers_s:
            self._raise_each(site.name, values, now)

    @property
    def _stragglers_s(self) -> float:
        return min(self._after_s, _STRAGGLERS_WITHIN_S)

    def _sites_in_outage(self) -> set[str]:
        query = "SELECT site FROM alert WHERE luminaire_id IS NULL AND cleared IS NULL"
        return {site for (site,) in self._db.execute(query)}

    def _begin_outage(self, site: _Site, values: dict[str, float], now: float) -> None:
        sentence = (
            f"{site.quiet:,} of the site's {site.nodes:,} nodes have been silent for "
            f"{_hours(now - site.last_heard)} or more, which is not their habit. "
            "Check its power and its network."
        )
        finding = Cause("silent", "site_silent", sentence, int(now))
        with transaction(self._db):
            lifecycle.reconcile(self._db, Subject(site.name), ["silent"], [finding], now)
            quiet = self._db.execute(
                "SELECT id FROM luminaire WHERE attention IS NULL"
                f" AND id IN (SELECT id FROM ({_NODES}) WHERE site = :site AND quiet)",
                {**values, "site": site.name},
            ).fetchall()
            luminaires.set_attention(self._db, (key for (key,) in quiet), "silent")

    def _end_outage(self, site: str, now: float) -> None:
        with transaction(self._db):
            lifecycle.reconcile(self._db, Subject(site), ["silent"], [], now)
            heard = self._db.execute(
                "SELECT id FROM luminaire WHERE site = ? AND attention = 'silent'"
                " AND NOT EXISTS (SELECT 1 FROM alert WHERE luminaire_id = luminaire.id"
                " AND severity = 'silent' AND cleared IS NULL)",
                (site,),
            ).fetchall()
            luminaires.set_attention(self._db, (key for (key,) in heard), None)

    def _raise_each(self, site: str, values: dict[str, float], now: float) -> None:
        query = f"SELECT id, received FROM ({_NODES}) WHERE site = :site AND overdue"
        overdue = self._db.execute(query, {**values, "site": site}).fetchall()
        for start in range(0, len(overdue), _AT_ONCE):
            with transaction(self._db):
                for luminaire_id, received in overdue[start : start + _AT_ONCE]:
                    finding = Cause("silent", "silent", _SILENT, received)
                    lifecycle.reconcile(self._db, Subject(site, luminaire_id), [], [finding], now)

    def _clear_those_heard(self, now: float) -> None:
        heard = self._db.execute(
            "SELECT site, luminaire_id FROM alert JOIN latest USING (luminaire_id)"
            " WHERE cleared IS NULL AND severity = 'silent' AND (retired OR received > raised)"
        ).fetchall()
        for start in range(0, len(heard), _AT_ONCE):
            with transaction(self._db):
                for subject in map(Subject._make, heard[start : start + _AT_ONCE]):
                    lifecycle.reconcile(self._db, subject, ["silent"], [], now)


def _hours(seconds: float) -> str:
    return f"{seconds // 3600:.0f} h" if seconds >= 3600 else f"{seconds // 60:.0f} min"
