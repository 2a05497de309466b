"""Lists and counts of alerts, for the API and the dashboard."""

from collections.abc import Mapping

from lumenwatch.errors import NotFoundError
from lumenwatch.store.alerts import LISTED, RANK, WITH_LUMINAIRE
from lumenwatch.store.database import Db, Row, scalar, select

Filters = Mapping[str, object]  # `state`, and any of `_MATCHES`

_BY_NODE = """luminaire JOIN (
    SELECT luminaire_id AS owner_id, coalesce(group_id, id) AS shown_id, cleared AS recovered
    FROM alert
) ON owner_id = luminaire.id JOIN alert ON alert.id = shown_id AND alert.site = luminaire.site
    AND (recovered IS NULL OR alert.cleared IS NOT NULL OR :state = 'all')"""
_MATCHES = {
    "site": "alert.site = :site",
    "node": "node = :node",
    "severity": "severity = :severity",
    "since": "alert.raised >= :since",
    "until": "alert.raised < :until",
}
_IN_STATE = {
    "open": "cleared IS NULL AND handling != 'closed'",
    "closed": "state = 'closed'",
    "all": "1",
}
# A dark site or feeder comes before all else, and any other group first within its severity.
LEADING = f"iif(luminaire_id IS NULL, iif(severity = 'silent', -1, 2 * {RANK}), 2 * {RANK} + 1)"
_ORDER = f"state = 'closed', iif(state = 'closed', 0, {LEADING}), raised DESC, alert.id DESC"


def one(db: Db, alert_id: int) -> Row:
    if rows := select(db, f"SELECT {LISTED} FROM {WITH_LUMINAIRE} WHERE alert.id = ?", (alert_id,)):
        return rows[0]
    raise NotFoundError(f"there is no alert {alert_id}")


def page(db: Db, filters: Filters, offset: int, limit: int) -> tuple[list[Row], int]:
    """Its rows, and how many match in all."""
    chosen = f"WHERE {_where(filters)} ORDER BY {_ORDER} LIMIT {limit:d} OFFSET {offset:d}"
    if filters.get("node"):
        rows = f"{_BY_NODE} {chosen}"
    else:  # only the page's own luminaires are looked up
        rows = f"{WITH_LUMINAIRE} WHERE alert.id IN (SELECT id FROM alert {chosen})"
        rows += f" ORDER BY {_ORDER}"
    return select(db, f"SELECT {LISTED} FROM {rows}", filters), count(db, filters)


def count(db: Db, filters: Filters) -> int:
    tables = _BY_NODE if filters.get("node") else "alert"
    return scalar(db, f"SELECT count(*) FROM {tables} WHERE {_where(filters)}", filters)


def _where(filters: Filters) -> str:
    in_state = _IN_STATE.get(str(filters["state"]), "cleared IS NULL AND handling = :state")
    matches = (sql for key, sql in _MATCHES.items() if filters.get(key))
    return " AND ".join(["group_id IS NULL", in_state, *matches])


def unhandled_by_severity(db: Db) -> dict[str, int]:
    query = "SELECT severity, count(*) FROM alert WHERE cleared IS NULL AND handling = 'raised'"
    return dict(db.execute(f"{query} AND group_id IS NULL GROUP BY severity"))


def new_of(db: Db, luminaire_id: int) -> list[int]:
    """Its own new alerts, or those of the groups that stand for them."""
    query = (
        "SELECT id FROM alert WHERE state = 'raised' AND id IN"
        " (SELECT coalesce(group_id, id) FROM alert WHERE luminaire_id = ? AND cleared IS NULL)"
    )
    return [alert_id for (alert_id,) in db.execute(query, (luminaire_id,))]
