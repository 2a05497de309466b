"""Lists and counts of alerts, for the API and the dashboard."""

from collections.abc import Mapping

from lumenwatch.errors import NotFoundError
from lumenwatch.store.alerts import RANK
from lumenwatch.store.database import Db, Row, scalar, select

Filters = Mapping[str, str | None]  # `state`, and any of `site`, `node` and `severity`

_ALERTS = "alert LEFT JOIN luminaire ON luminaire.id = luminaire_id"
_COLUMNS = (
    "alert.*, node, name, zone, iif(state = 'closed', coalesce(cleared, handled), NULL) closed"
)
_MATCHES = {
    "site": "alert.site = :site",
    "node": "node = :node",
    "severity": "severity = :severity",
}
_IN_STATE = {
    "open": "cleared IS NULL AND handling != 'closed'",
    "closed": "state = 'closed'",
    "all": "1",
}
_ORDER = f"state = 'closed', iif(state = 'closed', 0, {RANK}), raised DESC, alert.id DESC"


def one(db: Db, alert_id: int) -> Row:
    if rows := select(db, f"SELECT {_COLUMNS} FROM {_ALERTS} WHERE alert.id = ?", (alert_id,)):
        return rows[0]
    raise NotFoundError(f"there is no alert {alert_id}")


def page(db: Db, filters: Filters, offset: int, limit: int) -> tuple[list[Row], int]:
    """Its rows, and how many match in all."""
    query = f"SELECT {_COLUMNS} FROM {_ALERTS} WHERE {_where(filters)} ORDER BY {_ORDER}"
    return select(db, f"{query} LIMIT {limit:d} OFFSET {offset:d}", filters), count(db, filters)


def count(db: Db, filters: Filters) -> int:
    tables = _ALERTS if filters.get("node") else "alert"
    return scalar(db, f"SELECT count(*) FROM {tables} WHERE {_where(filters)}", filters)


def _where(filters: Filters) -> str:
    in_state = _IN_STATE.get(str(filters["state"]), "cleared IS NULL AND handling = :state")
    return " AND ".join([in_state, *(sql for key, sql in _MATCHES.items() if filters.get(key))])


def unhandled_by_severity(db: Db) -> dict[str, int]:
    query = "SELECT severity, count(*) FROM alert WHERE cleared IS NULL AND handling = 'raised'"
    return dict(db.execute(f"{query} GROUP BY severity"))
