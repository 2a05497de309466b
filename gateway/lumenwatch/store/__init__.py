"""The gateway's SQLite database. All SQL is in this package, and each module owns its tables."""

from lumenwatch.store.database import (
    DATABASE_NAME,
    DatabaseError,
    Db,
    Row,
    connect,
    open_store,
    select,
    snapshot,
    transaction,
)

__all__ = [
    "DATABASE_NAME",
    "DatabaseError",
    "Db",
    "Row",
    "connect",
    "open_store",
    "select",
    "snapshot",
    "transaction",
]
