"""The gateway's SQLite database. All SQL is in this package, and each module owns its tables."""

from lumenwatch.store.database import (
    DATABASE_NAME,
    DatabaseError,
    Db,
    OperationalError,
    Row,
    connect,
    open_store,
    require_database,
    snapshot,
    transaction,
)

__all__ = [
    "DATABASE_NAME",
    "DatabaseError",
    "Db",
    "OperationalError",
    "Row",
    "connect",
    "open_store",
    "require_database",
    "snapshot",
    "transaction",
]
