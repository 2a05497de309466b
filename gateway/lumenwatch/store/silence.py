"""Which nodes have not been heard. One is quiet once it has missed its reports, and overdue once
that has also outlasted its usual time without power."""

from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store import fleet, luminaires, uptime
from lumenwatch.store.alerts import Subject
from lumenwatch.store.database import Db, scalar

UNKNOWN_DARK_S = 4 * DAY_S  # a long weekend, until it has shown a whole week

_PATIENCE_S = "max(:after_s, 3 * coalesce(report_s, 0))"
# Those that have no alert of their own. Only time in which ingest was listening counts.
_NODES = f"""
SELECT site, id, received, circuit, zone, {_PATIENCE_S} AS patience_s,
    :until - received > {_PATIENCE_S} AS quiet,
    :until - max(received, :since) - {_PATIENCE_S} - coalesce(dark_s, {UNKNOWN_DARK_S}) AS overdue_s
FROM luminaire JOIN latest ON latest.luminaire_id = id LEFT JOIN usual_dark USING (luminaire_id)
WHERE received IS NOT NULL AND NOT retired AND NOT EXISTS (
    SELECT 1 FROM alert INDEXED BY alert_by_luminaire
    WHERE alert.luminaire_id = luminaire.id AND cleared IS NULL AND severity = 'silent')
"""
_UNHEARD = "SELECT luminaire_id FROM latest WHERE received < :until - :after_s AND NOT retired"
_FEW_SHARE = 0.25


class SiteCount(NamedTuple):
    nodes: int = 0  # counting may stop once most are known not to be quiet
    quiet: int = 0
    overdue: int = 0
    last_heard: int = 0  # of the quiet ones


class LateNode(NamedTuple):
    luminaire_id: int
    last_heard: int
    circuit: str | None
    zone: str | None
    overdue_s: float  # not above 0 if it is only about to be
    margin_s: float  # nodes that lost power together become overdue within this of each other


class QuietNodes:
    """As of the time when ingest last said that it was listening."""

    def __init__(self, db: Db, after_s: float) -> None:
        self._db, self._values = db, uptime.span(db)._asdict() | {"after_s": after_s}

    def by_site(self) -> dict[str, SiteCount]:
        """While nearly all are reporting, and ingest needs the CPU, only the rest are looked at."""
        size, query = fleet.size(self._db), f"SELECT count(*) FROM ({_UNHEARD})"
        if scalar(self._db, query, self._values) > _FEW_SHARE * size.luminaires:
            return self._counted("1")
        counts = dict.fromkeys(size.sites, SiteCount())
        for site, count in self._counted(f"id IN ({_UNHEARD}) AND quiet").items():
            counts[site] = count._replace(nodes=self._nodes_at(site, 2 * count.quiet + 1))
        return counts

    def _counted(self, where: str) -> dict[str, SiteCount]:
        counts = "count(*), sum(quiet), sum(overdue_s > 0), max(iif(quiet, received, 0))"
        query = f"SELECT site, {counts} FROM ({_NODES}) WHERE {where} GROUP BY site"
        return {site: SiteCount(*row) for site, *row in self._db.execute(query, self._values)}

    def _nodes_at(self, site: str, most: int) -> int:
        query = f"SELECT count(*) FROM (SELECT 1 FROM ({_NODES}) WHERE site = :site LIMIT :most)"
        return scalar(self._db, query, self._values | {"site": site, "most": most})

    def late(self, site: str) -> list[LateNode]:
        query = (
            "SELECT id, received, circuit, zone, overdue_s, patience_s / 2.0 AS margin_s"
            f" FROM ({_NODES}) WHERE site = :site AND overdue_s > -margin_s"
        )
        return list(map(LateNode._make, self._db.execute(query, self._values | {"site": site})))

    def mark_outage(self, site: str) -> None:
        """The quiet ones show as silent, though the alert is the site's."""
        quiet = f"SELECT id FROM ({_NODES}) WHERE site = :site AND quiet"
        query = f"SELECT id FROM luminaire WHERE attention IS NULL AND id IN ({quiet})"
        ids = [each for (each,) in self._db.execute(query, self._values | {"site": site})]
        luminaires.set_attention(self._db, ids, "silent")


def unmark_outage(db: Db, site: str) -> None:
    query = (
        "SELECT id FROM luminaire WHERE site = ? AND attention = 'silent' AND NOT EXISTS (SELECT 1"
        " FROM alert WHERE luminaire_id = luminaire.id AND severity = 'silent' AND cleared IS NULL)"
    )
    luminaires.set_attention(db, [each for (each,) in db.execute(query, (site,))], None)


def sites_in_outage(db: Db) -> set[str]:
    query = "SELECT site FROM alert WHERE luminaire_id IS NULL AND cleared IS NULL AND cause = ?"
    return {site for (site,) in db.execute(query, ("site_silent",))}


def heard_or_retired(db: Db) -> list[Subject]:
    """Those that still have an alert for silence."""
    query = (
        "SELECT site, luminaire_id FROM alert JOIN latest USING (luminaire_id)"
        " WHERE cleared IS NULL AND severity = 'silent' AND (retired OR received > raised)"
    )
    return [Subject(*row) for row in db.execute(query)]


def save_usual_dark(db: Db, luminaire_id: int, dark_s: int) -> None:
    db.execute("REPLACE INTO usual_dark VALUES (?, ?)", (luminaire_id, dark_s))
