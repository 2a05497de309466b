"""Stored releases, and which nodes run which."""

import json
from typing import Any

from lumenwatch.store.database import Db, Row, select, select_one

# A node needs a cable if it has been heard, and has no launcher or no key that the gateway knows.
NEEDS_CABLE = "(firmware IS NOT NULL AND (board IS NULL OR key IS NULL))"
WITH_CODE = """luminaire JOIN latest ON latest.luminaire_id = luminaire.id
LEFT JOIN node_code ON node_code.luminaire_id = luminaire.id
LEFT JOIN node_key ON node_key.luminaire_id = luminaire.id"""
_FACTS = "name AS id, board, version, note, created, length(bundle) AS bytes"


def add(
    db: Db,
    manifest: dict[str, Any],
    bundle: bytes,
    version: str,
    now: float,
    note: str | None = None,
) -> None:
    values = (manifest["release"], manifest["board"], version, int(now), json.dumps(manifest))
    db.execute(
        "INSERT INTO release VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
        " manifest = excluded.manifest, bundle = excluded.bundle,"
        " note = coalesce(excluded.note, note)",
        (*values, bundle, note),
    )


def find(db: Db, release: str) -> Row | None:
    return select_one(db, f"SELECT {_FACTS} FROM release WHERE name = ?", (release,))


def newest_first(db: Db) -> list[Row]:
    return select(db, f"SELECT {_FACTS} FROM release ORDER BY created DESC, rowid DESC")


def manifest(db: Db, release: str) -> dict[str, Any]:
    """Of one that is not stored, only the id: a node may have it from its flashing."""
    row = db.execute("SELECT manifest FROM release WHERE name = ?", (release,)).fetchone()
    return dict(json.loads(row[0])) if row else {"release": release}


def chunk(db: Db, release: str, offset: int, size: int) -> bytes:
    query = "SELECT substr(bundle, ? + 1, ?) FROM release WHERE name = ?"
    row = db.execute(query, (offset, size, release)).fetchone()
    return bytes(row[0] or b"") if row else b""


def in_use(db: Db, most: int) -> list[Row]:
    """How many nodes run each release, the commonest first."""
    query = (
        f"SELECT firmware AS version, release, board, {NEEDS_CABLE} AS needs_cable,"
        " count(*) AS nodes, count(nullif(frozen, 0)) AS frozen"
        f" FROM {WITH_CODE} WHERE firmware IS NOT NULL AND NOT retired"
        " GROUP BY 1, 2, 3, 4 ORDER BY nodes DESC, 1, 2 LIMIT ?"
    )
    return select(db, query, (most,))


def of_luminaire(db: Db, luminaire_id: int) -> Row:
    query = f"SELECT release, {NEEDS_CABLE} AS needs_cable FROM {WITH_CODE} WHERE id = ?"
    return select(db, query, (luminaire_id,))[0]
