"""The gateway's SQLite database."""

from lumenwatch.store.database import DATABASE_NAME, Db, connect, open_store, select, transaction

__all__ = ["DATABASE_NAME", "Db", "connect", "open_store", "select", "transaction"]
