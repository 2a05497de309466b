"""Commands for nodes. A lamp is off half the time, so each waits here until it is answered."""

import base64
import json
import secrets
import sqlite3
from typing import Any

from lumenwatch.errors import InputError
from lumenwatch.messages import Ack, Info
from lumenwatch.store.database import Db, select
from lumenwatch_edge.update.seal import counter_of

_MAX_BYTES = 3800  # a node drops larger packets
_REPEAT_S = 60
_EXPIRY_S = 7 * 86_400

# A node restarts within 5 s of answering a network change. Older firmware lets a second
# one that comes before the restart take its place, and so the next must wait.
_RESTART_S = 15
_IS_NETWORK = "json_extract({}.body, '$.network') IS NOT NULL"
_DUE = f"""
SELECT command.id, created, site, node, body
FROM command JOIN luminaire ON luminaire.id = luminaire_id
WHERE send_at <= :now AND NOT EXISTS (
    SELECT 1 FROM command AS earlier
    WHERE earlier.luminaire_id = command.luminaire_id AND earlier.id < command.id AND (
        earlier.send_at IS NOT NULL
        OR earlier.answered BETWEEN :now - {_RESTART_S} AND :now AND earlier.error IS NULL
            AND {_IS_NETWORK.format("earlier")} AND {_IS_NETWORK.format("command")})
) LIMIT :most
"""


def queue(db: Db, luminaire_id: int, command: dict[str, Any], now: float) -> str:
    token = secrets.token_hex(8)
    body = _body(token, command)
    db.execute(
        "INSERT INTO command (luminaire_id, token, body, created, send_at) VALUES (?, ?, ?, ?, 0)",
        (luminaire_id, token, body, int(now)),
    )
    return token


def check_size(command: dict[str, Any]) -> None:
    _body(secrets.token_hex(8), command)


def _body(token: str, command: dict[str, Any]) -> str:
    body = json.dumps({"id": token, **command}, separators=(",", ":"), ensure_ascii=False)
    if (size := len(body.encode())) > _MAX_BYTES:
        raise InputError(f"the command is {size} bytes; a node accepts {_MAX_BYTES}")
    return body


def end_ledger(db: Db, luminaire_id: int, ledger: str, now: float) -> None:
    """Tells a node to leave this ledger, unless that is already waiting to be said."""
    waiting = (
        "SELECT 1 FROM command WHERE luminaire_id = ? AND send_at IS NOT NULL"
        " AND json_extract(body, '$.end_ledger') = ?"
    )
    if not db.execute(waiting, (luminaire_id, ledger)).fetchone():
        queue(db, luminaire_id, {"end_ledger": ledger}, now)


def take_due(db: Db, now: float, most: int) -> list[tuple[str, str, str]]:
    """Site, node and body. A node gets its commands one at a time, in order."""
    rows = db.execute(_DUE, {"now": now, "most": most}).fetchall()
    due = []
    for command_id, created, site, node, body in rows:
        if now - created > _EXPIRY_S:
            expire = "UPDATE command SET send_at = NULL, error = 'no answer in 7 days' WHERE id = ?"
            db.execute(expire, (command_id,))
        else:
            repeat = "UPDATE command SET send_at = ? WHERE id = ?"
            db.execute(repeat, (int(now) + _REPEAT_S, command_id))
            due.append((site, node, body))
    return due


def repeat_now(db: Db, now: float) -> None:
    db.execute("UPDATE command SET send_at = 0 WHERE send_at > ?", (now,))


def answer(db: Db, luminaire_id: int, ack: Ack, now: float) -> None:
    db.execute(
        "UPDATE command SET send_at = NULL, answered = ?, error = ?"
        " WHERE luminaire_id = ? AND token = ? AND answered IS NULL",
        (int(now), None if ack.ok else ack.error or "refused", luminaire_id, str(ack.id)),
    )


def note_undone(db: Db, luminaire_id: int, info: Info, now: float) -> None:
    """A node answers a network change before it tries it, and says later if it went back."""
    if not (undone := _undone_change(info)):
        return
    (counter, cause), is_exact = undone, bool(info.updates and info.updates.network_undone)
    query = f"SELECT * FROM command WHERE luminaire_id = ? AND {_IS_NETWORK.format('command')}"
    for row in select(db, f"{query} ORDER BY id DESC", (luminaire_id,)):
        own = counter_of(base64.b64decode(json.loads(row["body"])["network"]["sealed"]))
        if own == counter or (own < counter and row["answered"] and not is_exact):
            db.execute(
                "UPDATE command SET send_at = NULL, answered = coalesce(answered, ?), error = ?"
                " WHERE id = ? AND (error IS NULL OR answered IS NULL)",
                (int(now), f"the node went back, because {cause}", row["id"]),
            )
            return


def _undone_change(info: Info) -> tuple[int, str] | None:
    """Older firmware has only a notice, and its highest counter of any kind."""
    if not info.updates:
        return None
    causes = (x.removeprefix("network: ") for x in info.notices if x.startswith("network: "))
    return info.updates.network_undone or next(((info.updates.counter, x) for x in causes), None)


def withdraw_new_logins(db: Db, luminaire_id: int) -> None:
    """Those that still wait, when their password is replaced."""
    db.execute(
        "UPDATE command SET send_at = NULL, error = 'the login was renewed again'"
        " WHERE luminaire_id = ? AND send_at IS NOT NULL"
        """ AND json_extract(body, '$.network.changes') = '["username","password"]'""",
        (luminaire_id,),
    )


def history(db: Db, luminaire_id: int, most: int = 100) -> list[sqlite3.Row]:
    """Newest first."""
    query = "SELECT * FROM command WHERE luminaire_id = ? ORDER BY id DESC LIMIT ?"
    return select(db, query, (luminaire_id, most))
