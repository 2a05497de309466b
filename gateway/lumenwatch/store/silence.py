"""Which nodes have not been heard. One is quiet once it has missed its reports, and overdue once
that has also outlasted its usual time without power."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store import luminaires, uptime
from lumenwatch.store.alerts import Where
from lumenwatch.store.database import Db
from lumenwatch.store.fleet import Search

UNKNOWN_DARK_S = 4 * DAY_S  # a long weekend, until it has shown a whole week

_NO_ALERT = """NOT EXISTS (SELECT 1 FROM alert INDEXED BY alert_by_luminaire
    WHERE alert.luminaire_id = luminaire.id AND cleared IS NULL AND severity = 'silent')"""
_PATIENCE_S = "max(:after_s, 3 * coalesce(report_s, 0))"
# A report that came while the gateway's clock was ahead came before it was put right.
_HEARD = f"iif(received > :until + {uptime.LONGEST_BLINK_S}, :since, received)"

# Those that have no alert of their own. Only time in which ingest was listening counts.
_NODES = f"""
SELECT site, node, id, received, circuit, zone, attention, {_PATIENCE_S} AS patience_s,
    {_HEARD} AS heard, :until - {_HEARD} > {_PATIENCE_S} AS quiet,
    :until - max({_HEARD}, :since) - {_PATIENCE_S} - coalesce(dark_s, {UNKNOWN_DARK_S}) AS overdue_s
FROM luminaire JOIN latest ON latest.luminaire_id = id LEFT JOIN usual_dark USING (luminaire_id)
WHERE received IS NOT NULL AND NOT retired AND NOT (tied_itself AND device IS NULL) AND {_NO_ALERT}
"""
# A node cannot be overdue until `after_s` past its time in this table, since reports only put that
# off. So ingest need not write it, and the sweep does so only when the time has come. The table is
# temporary: it takes no write lock, and is made again after a restart.
_EXPECTED = (
    "DROP TABLE IF EXISTS temp.expected",
    "CREATE TEMP TABLE expected (id INTEGER PRIMARY KEY, time INTEGER)",
    "CREATE INDEX temp.expected_by_time ON expected (time)",
)
_TIME = f"""max(:since, iif(retired OR attention IS 'silent', :until, coalesce({_HEARD}, :until)))
    + coalesce(dark_s, {UNKNOWN_DARK_S}) FROM fleet LEFT JOIN usual_dark USING (luminaire_id)"""
_ADD_NEW = f"""INSERT INTO expected SELECT id, {_TIME}
WHERE id > (SELECT coalesce(max(id), 0) FROM expected)"""
_PUT_OFF = f"UPDATE expected SET time = (SELECT {_TIME} WHERE id = expected.id) WHERE time < :soon"
_LOOK_AGAIN = "UPDATE expected SET time = 0 WHERE id = ?"
_WORTH_A_LOOK = f"({_NODES}) WHERE id IN (SELECT id FROM expected WHERE time < :soon)"


class SiteCount(NamedTuple):
    nodes: int
    quiet: int
    overdue: int
    last_heard: int  # of the quiet ones


class LateNode(NamedTuple):
    luminaire_id: int
    node: str
    received: int  # by the clock as it was then
    last_heard: int
    circuit: str | None
    zone: str | None
    overdue_s: float  # not above 0 if it is only about to be
    margin_s: float  # nodes that lost power together become overdue within this of each other


class QuietNodes:
    """As of the time when ingest last said that it was listening, before the last `look`."""

    def __init__(self, db: Db, after_s: float, ahead_s: float) -> None:
        self._db = db
        self._values = {"after_s": after_s, "ahead_s": ahead_s, "since": 0, "until": 0}
        self._forget_times()

    def look(self) -> dict[str, int]:
        """Each site at which a node is overdue within `ahead_s`, and how many are already."""
        db, values, (since, until) = self._db, self._values, uptime.span(self._db)
        if since < values["since"] or until < values["until"]:  # the clock was put back
            self._forget_times()
        soon = until - values["after_s"] + max(values["after_s"] / 2, values["ahead_s"])
        values.update(since=since, until=until, soon=soon)
        db.execute(_PUT_OFF, values)
        db.execute(_ADD_NEW, values)
        query = f"SELECT site, sum(overdue_s > 0) FROM {_WORTH_A_LOOK} AND overdue_s > -:ahead_s"
        return dict(db.execute(f"{query} GROUP BY +site", values))

    def save_usual_dark(self, luminaire_id: int, dark_s: int) -> None:
        self._db.execute("REPLACE INTO usual_dark VALUES (?, ?)", (luminaire_id, dark_s))
        self._db.execute(_LOOK_AGAIN, (luminaire_id,))

    def _forget_times(self) -> None:
        for statement in _EXPECTED:
            self._db.execute(statement)

    def count_if_dark(self, site: str, quiet_share: float) -> SiteCount | None:
        """None unless this share of its nodes is quiet, which a lit site soon shows."""
        most = int((1 - quiet_share) * Search(site=site).count(self._db)) + 1
        values, nodes = self._values | {"site": site}, f"FROM ({_NODES}) WHERE site = :site"
        if self._db.execute(f"SELECT 1 {nodes} AND NOT quiet LIMIT {most}, 1", values).fetchall():
            return None
        columns = "count(*), sum(quiet), sum(overdue_s > 0), max(iif(quiet, heard, 0))"
        count = SiteCount(*self._db.execute(f"SELECT {columns} {nodes}", values).fetchone())
        return count if count.nodes > 1 and count.quiet >= quiet_share * count.nodes else None

    def late(self, site: str) -> list[LateNode]:
        query = (
            "SELECT id, node, received, heard, circuit, zone, overdue_s,"
            " patience_s / 2.0 AS margin_s"
            f" FROM {_WORTH_A_LOOK} AND site = :site AND overdue_s > -margin_s ORDER BY node"
        )
        return list(map(LateNode._make, self._db.execute(query, self._values | {"site": site})))

    def quiet_at(self, site: str) -> list[Where]:
        """Only those with a maintenance window of their own are named."""
        named = "iif(node IN (SELECT node FROM maintenance_window WHERE site = :site), node, NULL)"
        query = f"SELECT DISTINCT {named}, zone FROM ({_NODES}) WHERE site = :site AND quiet"
        return [Where(*row) for row in self._db.execute(query, self._values | {"site": site})]

    def to_mark(self, site: str) -> Sequence[int]:
        """In its outage the quiet ones show as silent, though the alert is the site's."""
        query = f"SELECT id FROM ({_NODES}) WHERE site = :site AND quiet AND attention IS NULL"
        return array("q", (x for (x,) in self._db.execute(query, self._values | {"site": site})))

    def marked(self, site: str) -> Sequence[int]:
        query = f"SELECT id FROM luminaire WHERE site = ? AND attention = 'silent' AND {_NO_ALERT}"
        return array("q", (x for (x,) in self._db.execute(query, (site,))))

    def set_attention(self, severity: str | None, luminaire_id: int) -> None:
        luminaires.set_attention(self._db, [luminaire_id], severity)
        self._db.execute(_LOOK_AGAIN, (luminaire_id,))


def sites_in_outage(db: Db) -> set[str]:
    query = "SELECT site FROM alert WHERE luminaire_id IS NULL AND cleared IS NULL AND cause = ?"
    return {site for (site,) in db.execute(query, ("site_silent",))}


def heard_or_retired(db: Db) -> list[tuple[str, int]]:
    """The sites and ids of those that still have an alert for silence."""
    return db.execute(
        "SELECT site, luminaire_id FROM alert JOIN latest USING (luminaire_id)"
        " WHERE cleared IS NULL AND severity = 'silent' AND (retired"
        " OR coalesce(received != json_extract(details, '$.received'), received > raised))"
    ).fetchall()


def sizes(db: Db, site: str) -> tuple[dict[str | None, int], dict[str | None, int]]:
    """How many nodes have been heard on each circuit, and in each zone."""
    query = "SELECT {}, count(*) FROM fleet WHERE site = ? AND received NOT NULL AND NOT retired"
    on_circuit, in_zone = (
        dict(db.execute(f"{query.format(key)} GROUP BY 1", (site,))) for key in ("circuit", "zone")
    )
    return on_circuit, in_zone
