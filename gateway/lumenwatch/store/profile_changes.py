"""Types of luminaire, changes to their profiles, and how far each change has come."""

import json
from functools import lru_cache
from typing import Any, NamedTuple

from lumenwatch.store import commands, luminaires, scope
from lumenwatch.store.database import Db, Row, scalar, select, select_one
from lumenwatch.store.luminaires import UNANNOUNCED

Patch = dict[str, Any]

_WITH_COMMAND = "profile_sent AS sent LEFT JOIN command USING (token)"
# The profile that a luminaire has, or will have once its node has answered.
_INTENDED = f"""coalesce(
    (SELECT sent.profile_id FROM {_WITH_COMMAND}
        WHERE sent.luminaire_id = fleet.id AND send_at IS NOT NULL),
    fleet.corrected_id,
    fleet.profile_id,
    (SELECT profile_id FROM site_profile WHERE name = fleet.profile AND site = fleet.site)
)"""
# A node's own copy of a profile may differ in its last digits, so its answer counts too.
_SENT = f"""
SELECT site, node, luminaire.name, coalesce(sent.error, command.error) AS error, CASE
    WHEN send_at IS NOT NULL THEN 'waiting'
    WHEN luminaire.profile_id = sent.profile_id AND sent.error IS NULL THEN 'applied'
    WHEN instr(notices, 'settings_undone') THEN 'failed'
    WHEN answered IS NOT NULL AND command.error IS NULL THEN 'applied'
    ELSE 'failed' END AS state
FROM {_WITH_COMMAND} JOIN luminaire ON luminaire.id = sent.luminaire_id
JOIN profile ON profile.id = sent.profile_id WHERE profile.name = ?
"""

# In a large fleet, the mean life used is that of every so-manyth luminaire.
_SAMPLED = 20_000
_SAMPLE = """WHERE id IN (WITH RECURSIVE every (id) AS (
    SELECT 1 UNION ALL SELECT id + :step FROM every WHERE id < (SELECT max(id) FROM main.listing)
) SELECT id FROM every)"""
_TYPES = """
SELECT * FROM (
    SELECT nullif(profile, '') AS name, sum(luminaires) AS luminaires,
        sum(luminaires * (criteria != '')) AS failed, capacitor_life_used_pct
    FROM tally LEFT JOIN (
        SELECT coalesce(profile, '') AS profile,
            avg(coalesce(driver_used_pct, capacitor_life_used_pct)) AS capacitor_life_used_pct
        FROM fleet {} GROUP BY 1
    ) USING (profile) GROUP BY profile
) UNION ALL SELECT name, 0, 0, NULL FROM site_profile
WHERE site = '' AND name NOT IN (SELECT profile FROM tally) ORDER BY luminaires DESC, name
"""


class Reach(NamedTuple):
    """How far a correction went, in powered time by what it knew of the temperatures."""

    recounted: int = 0  # luminaires
    first_day: int | None = None
    by_reports_s: int = 0
    by_days_s: int = 0  # by daily medians, where the reports are no longer kept
    unmeasured_s: int = 0


def types(db: Db) -> list[Row]:
    """The commonest first. The name is null for the luminaires of no known type."""
    step = 1 + scalar(db, "SELECT sum(luminaires) FROM tally") // _SAMPLED
    return select(db, _TYPES.format("" if step == 1 else _SAMPLE), {"step": step})


def names(db: Db, most: int) -> list[str]:
    """Of the types that have a profile."""
    query = "SELECT DISTINCT name FROM site_profile ORDER BY name LIMIT ?"
    return [name for (name,) in db.execute(query, (most,))]


def versions(db: Db, name: str) -> list[tuple[str | None, int]]:
    """Each profile of this name, and how many luminaires have it. The commonest first."""
    counted = f"SELECT {_INTENDED} AS id, count(*) AS count FROM fleet WHERE profile = ? GROUP BY 1"
    query = f"SELECT json, count FROM ({counted}) LEFT JOIN profile USING (id) ORDER BY count DESC"
    stored = "SELECT json, 0 FROM site_profile JOIN profile ON id = profile_id WHERE site = ''"
    return (
        db.execute(query, (name,)).fetchall()
        or db.execute(f"{stored} AND site_profile.name = ?", (name,)).fetchall()
    )


def at_sites(db: Db, name: str) -> list[tuple[str, str | None]]:
    """What the name means at each site, for the luminaires there that have no node."""
    return db.execute(
        "SELECT site, json FROM (SELECT site FROM site_profile WHERE name = ?1 UNION"
        f" SELECT site FROM luminaire WHERE inventory_profile = ?1 AND {UNANNOUNCED}) AS sites"
        " LEFT JOIN profile ON id ="
        " (SELECT profile_id FROM site_profile WHERE name = ?1 AND site = sites.site)",
        (name,),
    ).fetchall()


def _sites_using(db: Db, name: str) -> list[str]:
    return [x for (x,) in db.execute("SELECT DISTINCT site FROM tally WHERE profile = ?", (name,))]


def is_shared(db: Db, name: str) -> bool:
    """Whether luminaires within a connection's sites and outside them both have such a profile."""
    query = (
        "SELECT DISTINCT site FROM main.tally JOIN main.site_profile USING (site)"
        " WHERE profile = ?1 AND name = ?1"
    )
    sites = scope.sites_of(db)
    return len({scope.covers(sites, row) for row in db.execute(query, (name,))}) > 1


def set_at_site(db: Db, name: str, site: str, text: str) -> None:
    values = name, site, luminaires.profile_id(db, text)
    db.execute("REPLACE INTO site_profile VALUES (?, ?, ?, 0)", values)


def store_type(db: Db, name: str, text: str) -> None:
    """For every luminaire that names it and whose node announces none, now or later."""
    for site in {"", *(site for site, _ in at_sites(db, name))}:
        set_at_site(db, name, site, text)
        luminaires.queue_of_type(db, name, site)


def add(
    db: Db, name: str, patch: Patch, correct: bool, count: int, author: str, now: float
) -> None:
    sites = scope.concerning(db, _sites_using(db, name))
    db.execute(
        "INSERT INTO profile_change (name, patch, correct, luminaires, author, time, sites)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        (name, json.dumps(patch), correct, count, author, int(now), sites),
    )


def history(db: Db, name: str, most: int) -> list[Row]:
    """Newest first."""
    query = "SELECT * FROM profile_change WHERE name = ? ORDER BY id DESC LIMIT ?"
    return select(db, query, (name, most))


def under_way(db: Db) -> Row | None:
    """The oldest, since each builds on those before it."""
    query = "SELECT * FROM profile_change WHERE after IS NOT NULL ORDER BY id LIMIT 1"
    return select_one(db, query, ())


def next_luminaires(db: Db, change: Row, most: int) -> list[Row]:
    """Rows of `fleet`, with the `intended` profile and the one that the node has `announced`."""
    return select(
        db,
        f"SELECT *, (SELECT json FROM profile WHERE id = {_INTENDED}) AS intended,"
        " (SELECT json FROM profile WHERE id = fleet.profile_id) AS announced"
        " FROM fleet WHERE id > ? AND profile = ?"
        " AND (?3 IS NULL OR +site IN (SELECT value FROM json_each(?3))) ORDER BY id LIMIT ?",
        (change["after"], change["name"], change["sites"], most),
    )


def note_reached(db: Db, change_id: int, luminaire_id: int) -> None:
    query = "UPDATE profile_change SET after = ?, reached = reached + 1 WHERE id = ?"
    db.execute(query, (luminaire_id, change_id))


def note_recounted(db: Db, change_id: int, reach: Reach) -> None:
    db.execute(
        "UPDATE profile_change SET recounted = recounted + ?1,"
        " first_day = coalesce(min(first_day, ?2), first_day, ?2),"
        " by_reports_s = by_reports_s + ?3, by_days_s = by_days_s + ?4,"
        " unmeasured_s = unmeasured_s + ?5 WHERE id = ?6",
        (*reach, change_id),
    )


def finish(db: Db, change_id: int) -> None:
    query = "UPDATE profile_change SET after = NULL, luminaires = reached WHERE id = ?"
    db.execute(query, (change_id,))


def send(db: Db, luminaire: Row, text: str, now: float) -> None:
    """In place of any that its node has yet to answer."""
    withdrawn = db.execute(
        "UPDATE command SET send_at = NULL, error = 'replaced by a later one' WHERE token ="
        " (SELECT token FROM profile_sent WHERE luminaire_id = ?) AND send_at IS NOT NULL",
        (luminaire["id"],),
    )
    is_needed = withdrawn.rowcount or text != luminaire["announced"]
    if is_needed:
        queue_command(db, luminaire["id"], text, now)
    else:
        _note_sent(db, luminaire["id"], text, None)


def queue_command(db: Db, luminaire_id: int, text: str, now: float) -> str:
    """Returns the command's token."""
    command = {"profile": luminaires.parse_profile(text).for_command()}
    token = commands.queue(db, luminaire_id, command, now)
    _note_sent(db, luminaire_id, text, token)
    return token


def _note_sent(db: Db, luminaire_id: int, text: str, token: str | None) -> None:
    values = luminaire_id, luminaires.profile_id(db, text), token
    db.execute("REPLACE INTO profile_sent VALUES (?, ?, ?, NULL)", values)


def completed(db: Db, luminaire_id: int, announced: str) -> str:
    """A node's profile, with the keys that the gateway kept back when it sent it. If the node has
    refused the last one, it has those that it had before."""
    query = (
        f"SELECT json FROM {_WITH_COMMAND} JOIN luminaire ON luminaire.id = sent.luminaire_id"
        " JOIN profile ON profile.id = iif(command.error IS NULL, sent.profile_id,"
        " luminaire.profile_id) WHERE luminaire.id = ?"
    )
    sent = db.execute(query, (luminaire_id,)).fetchone()
    return announced if sent is None else _completed(announced, sent[0])


@lru_cache(maxsize=1024)
def _completed(announced: str, sent: str) -> str:
    profile = luminaires.parse_profile(announced)
    return luminaires.to_json(profile.completed_from(luminaires.parse_profile(sent)))


def note_unsent(db: Db, luminaire: Row, error: str) -> None:
    values = luminaire["id"], luminaire["profile_id"], error
    db.execute("REPLACE INTO profile_sent VALUES (?, ?, NULL, ?)", values)


def nodes_by_state(db: Db, name: str) -> dict[str, int]:
    return dict(db.execute(f"SELECT state, count(*) FROM ({_SENT}) GROUP BY state", (name,)))


def failed_nodes(db: Db, name: str, most: int) -> list[Row]:
    return select(db, f"SELECT * FROM ({_SENT}) WHERE state = 'failed' LIMIT ?", (name, most))
