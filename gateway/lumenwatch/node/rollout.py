"""A roll-out's course. Each node goes

    waiting ─► sending ─► trial ─► watched ─► done

or ends as failed or skipped. A wave takes whichever nodes are on, so a dark lamp holds nothing up
until it has been chosen. The next, larger wave opens when all of this one are done.
"""

import json
from typing import Any, NamedTuple

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.node.network import NEEDS_A_CABLE
from lumenwatch.store import Db, Row, luminaires, node_keys, releases, rollouts, transaction, uptime
from lumenwatch.store.rollouts import UNDER_WAY, Step, WayBack
from lumenwatch.store.scope import sites_of

_WAVE_GROWTH = 4
_MOST_SENDING = 50
_WATCHED_REPORTS = 3
_LONGEST_WATCH_S = 900
_LATE_S = 60
_GONE_AFTER_S = 26 * 3600  # a lamp that is switched daily has been on again by then
_ORDERLY_RESTARTS = {f"restarted: {x}" for x in ("for a new release", "on command", "to go back")}


class Scope(NamedTuple):
    site: str | None = None
    zone: str | None = None
    luminaires: list[str] | None = None  # each as site/node

    def __str__(self) -> str:
        names = self.luminaires or [""]
        named = names[0] if len(names) == 1 else f"{len(names):,} nodes"
        parts = [self.site and f"site {self.site}", self.zone and f"zone {self.zone}", named]
        return ", ".join(filter(None, parts)) or "all sites"


def begin(db: Db, release_id: str, scope: Scope, trial_s: int, author: str, now: float) -> str:
    """Returns its id."""
    if not any(scope) and (own := sites_of(db)):
        if len(own) > 1:
            raise InputError(f"name one of your sites: {', '.join(own)}")
        scope = Scope(own[0])
    with transaction(db):
        if (release := releases.find(db, release_id)) is None:
            raise NotFoundError(f"there is no release {release_id}: see lumenwatch node release")
        ids = [_named(db, name, release) for name in scope.luminaires or ()]
        facts = {"scope": str(scope), "trial_s": trial_s, "created": int(now), "author": author}
        token = rollouts.add(db, facts | {"release": release_id})
        where = {"site": scope.site, "zone": scope.zone}
        rollouts.add_nodes(db, token, release, where, ids or None, NEEDS_A_CABLE)
        if not rollouts.has_waiting(db, token):
            why = f": {NEEDS_A_CABLE}" * bool(rollouts.steps(db, token)["skipped"])
            raise InputError(f"{scope}: no {release['board']} node can take the release{why}")
    return token


def _named(db: Db, name: str, release: Row) -> int:
    site, node = name.split("/")
    luminaire_id, known = luminaires.require(db, site, node), node_keys.find(db, site, node)
    if known and known["board"] not in (None, release["board"]):
        raise InputError(f"{name} is {known['board']}, and the release is for {release['board']}")
    return luminaire_id


def set_running(db: Db, token: str, running: bool) -> None:
    with transaction(db):
        state = rollouts.to_change(db, token)["state"]
        if state in ("done", "reverted"):
            raise InputError(f"the roll-out is {state} already")
        if running or state == "running":
            rollouts.set_state(db, token, "running" if running else "paused")


def still_running(db: Db, rollout: Row) -> int | None:
    """How many nodes run its release, if it is reverted."""
    return rollouts.count_running(db, rollout) if rollout["state"] == "reverted" else None


def may_revert(db: Db, token: str, left: int | None) -> bool:
    """`left` is from `still_running`. Again, if its way back has ended and has left some."""
    return left is None or (left > 0 and not rollouts.is_going_back(db, token))


def revert(db: Db, token: str, author: str, now: float) -> str:
    """Returns the id of a roll-out that gives each node what it ran before."""
    with transaction(db):
        rollout = rollouts.to_change(db, token)
        if not may_revert(db, token, still_running(db, rollout)):
            raise InputError("the roll-out is reverted already")
        nodes = [_way_back(turns, token) for turns in rollouts.histories(db, token)]
        facts = {"scope": rollout["scope"], "trial_s": rollout["trial_s"], "created": int(now)}
        way_back = rollouts.add(db, facts | {"reverts": token, "author": author})
        rollouts.add_way_back(db, way_back, token, nodes)
        rollouts.set_state(db, token, "reverted")
    return way_back


def _way_back(turns: list[Row], token: str) -> WayBack:
    """`turns` are one node's, newest first."""
    at = [turn["rollout"] for turn in turns].index(token)
    own, running = turns[at], turns[at]["running"]
    node = WayBack(own["luminaire_id"], _release_before(turns[at:]) or own["release"], running)
    heading_for = next((x["release"] for x in turns if _is_moving(x)), running)
    is_given_again = any(
        x["release"] == own["release"] and x["counter"] and not (x["reverts"] or x["is_withdrawn"])
        for x in turns[:at]
    )
    if not own["previous"]:
        cause = "what it ran before is not known"
    elif node.release == own["release"]:
        cause = "it ran this release before the roll-out"
    elif is_given_again:
        cause = "a later roll-out has given it this release again"
    elif heading_for not in (own["release"], own["previous"], node.release):
        cause = f"it has gone on to the release {heading_for}"
    else:
        return node
    return node._replace(step="skipped", cause=cause)


def _is_moving(turn: Row) -> bool:
    return turn["step"] in UNDER_WAY or (turn["step"] == "waiting" and bool(turn["reverts"]))


def _release_before(turns: list[Row]) -> str | None:
    """What the node ran before the first of these, passing over releases withdrawn since."""
    release: str | None = turns[0]["previous"]
    for turn in () if turns[0]["reverts"] else turns[1:]:
        if turn["release"] == release != turn["previous"] and not turn["reverts"]:
            if not turn["is_withdrawn"]:
                break
            release = turn["previous"] or release
    return release


def advance(db: Db, token: str, now: float) -> list[Row]:
    """Takes in what its nodes have said. Returns those that are under way."""
    listening_since = uptime.span(db).since
    for node in rollouts.under_way(db, token):
        heard = max(node["received"] or 0, node["kept"] or 0, listening_since)
        is_gone = now - heard > _GONE_AFTER_S + (node["report_s"] or 0)
        step, cause = _judge(node, is_gone)
        if step == "failed":
            fail(db, node, str(cause))
        elif (step, cause) != (node["step"], node["cause"]):
            watch = {"kept": int(now), "kept_seq": node["seq"]} if step == "watched" else {}
            rollouts.move(db, node, step=step, cause=cause, **watch)
    rollout, under_way = rollouts.one(db, token), rollouts.under_way(db, token)
    if not under_way and _is_over(db, rollout, now):
        _end(db, rollout)
    elif rollout["state"] == "running":
        _fill_wave(db, rollout, under_way, now)
    return rollouts.under_way(db, token)


def _is_over(db: Db, rollout: Row, now: float) -> bool:
    """With nothing under way. A way back waits even for silent nodes, in case they return."""
    token = rollout["token"]
    if not rollouts.has_waiting(db, token):
        return rollout["state"] == "running" or (
            rollout["state"] == "halted" and rollouts.is_overtaken(db, token)
        )
    if rollout["state"] != "running" or rollouts.expects_any(db, token, bool(rollout["reverts"])):
        return False
    steps = rollouts.steps(db, token)  # a first node may be about to start
    return bool(steps["done"] or steps["failed"]) or now - rollout["created"] > _GONE_AFTER_S


def _end(db: Db, rollout: Row) -> None:
    token = rollout["token"]
    with transaction(db):
        if rollouts.one(db, token)["state"] == rollout["state"]:
            rollouts.skip_waiting(db, token, "it has never been heard, or is silent or retired")
            rollouts.set_state(db, token, "done")


def fail(db: Db, node: Row, cause: str) -> None:
    """The first failure halts a roll-out. Nothing halts the way back."""
    with transaction(db):
        rollout = rollouts.one(db, node["rollout"])
        halts = not rollout["reverts"] and rollout["state"] != "halted"
        if rollouts.move(db, node, step="failed", cause=cause) and halts:
            rollouts.set_state(
                db, node["rollout"], "halted", f"{node['site']}/{node['node']}: {cause}"
            )


def remark(node: Row, trial_s: int) -> str | None:
    """What its step does not say."""
    if node["step"] == "done" and node["undone"] and node["tried"] == node["counter"]:
        return f"it has since gone back, because {node['undone']}"
    if node["step"] == "waiting" and node["firmware"] is None:
        return "it has never been heard"
    if node["step"] == "waiting" and node["trial_seq"] is not None:
        return (
            "it is still trying another release, and is told to stop whenever it is on; older"
            f" firmware stops only when that trial runs out, as a rule within {trial_s} s"
        )
    return str(node["cause"]) if node["cause"] else None


def hold_up(db: Db, rollout: Row, now: float) -> str | None:
    """Why a running roll-out stands still, if it does."""
    token = rollout["token"]
    if rollout["state"] != "running":
        return None
    if under_way := rollouts.under_way(db, token):
        if any(_is_on(node, now) for node in under_way):
            return None
        first, others = under_way[0], len(under_way) - 1
        wait = f"it waits for up to {_GONE_AFTER_S // 3600} h for"
    elif (waiting := rollouts.first_waiting(db, token)) and not rollouts.ready(db, token, 1):
        first, others, wait = waiting, rollouts.steps(db, token)["waiting"] - 1, "it waits for"
    else:
        return None
    why = "still on trial" if first["trial_seq"] and _is_on(first, now) else "off or cannot connect"
    more = f", and for {others:,} more" * bool(others)
    return f"{wait} {first['site']}/{first['node']}, which is {why}{more}"


def _is_on(node: Row, now: float) -> bool:
    """`online` alone will not do: a broker that restarts forgets the last wills."""
    is_late = now - (node["received"] or now) > 2 * (node["report_s"] or 0) + _LATE_S
    return bool(node["online"]) and not is_late


def doubt(node: Row) -> str | None:
    """Why a release that is on trial cannot be kept yet."""
    if (node["seq"] or 0) < node["trial_seq"]:
        return "no report has come"
    if node["ledger"] not in (None, node["ledger_now"]):
        return "it has begun a new ledger"
    lost = json.loads(node["faults_now"] or "{}").keys() - json.loads(node["faults"] or "{}").keys()
    return f"its reports lack {', '.join(sorted(lost))}" if lost else None


def _judge(node: Row, is_gone: bool) -> tuple[Step, str | None]:
    has_started = node["tried"] == node["counter"]
    if has_started and node["undone"]:
        return "failed", f"went back, because {node['undone']}" + _aside(node["cause"])
    if node["silent"]:
        return "failed", "fell silent"
    if is_gone and has_started:
        return "failed", "has not been heard for a day since it started the release"
    if is_gone:
        return "waiting", None  # another node takes its place in the wave
    if has_started and node["trial_seq"] is not None:
        return "trial", doubt(node)
    if has_started and node["running"] == node["release"]:
        return _judge_kept(node)
    if node["needs_cable"] or (node["step"] != "sending" and not has_started):
        return "skipped", "it was flashed or given a new key meanwhile"
    return node["step"], node["cause"]


def _aside(words: str | None) -> str:
    return f" ({words})" if words else ""


def _judge_kept(node: Row) -> tuple[Step, str | None]:
    for notice in json.loads(node["notices"] or "[]"):
        if notice.startswith("restarted: ") and notice not in _ORDERLY_RESTARTS:
            return "failed", f"kept the release, and then {notice}"
    if node["step"] != "watched":
        return "watched", None
    has_reported = (node["seq"] or 0) >= (node["kept_seq"] or 0) + _WATCHED_REPORTS
    has_lasted = (node["received"] or 0) >= node["kept"] + _LONGEST_WATCH_S
    return "done" if has_reported or has_lasted else "watched", None


def _fill_wave(db: Db, rollout: Row, under_way: list[Row], now: float) -> None:
    token, wave = rollout["token"], rollout["wave"]
    room = _MOST_SENDING - sum(bool(x["online"]) for x in under_way if x["step"] == "sending")
    places = _WAVE_GROWTH ** (wave - 1) - rollouts.places_taken(db, token, wave)
    if rollout["reverts"] or places > 0:
        _start(db, rollout, max(0, room if rollout["reverts"] else min(room, places)), now)
    elif not under_way:
        rollouts.open_next_wave(db, token)


def _start(db: Db, rollout: Row, most: int, now: float) -> None:
    """Nodes that have nothing to do take no place, so more are read than can start."""
    if not (ready := most and rollouts.ready(db, rollout["token"], most + _MOST_SENDING)):
        return
    with transaction(db):
        for node in ready:
            if values := _nothing_to_do(db, node):
                rollouts.move(db, node, **values)
            elif (most := most - 1) >= 0:
                counter = node_keys.next_counter(db, node["luminaire_id"], now)
                before = {"ledger": node["ledger_now"], "faults": node["faults_now"]}
                order = {"wave": rollout["wave"], "counter": counter, "previous": node["running"]}
                rollouts.move(db, node, step="sending", **order, **before)


def _nothing_to_do(db: Db, node: Row) -> dict[str, Any] | None:
    if node["running"] == node["release"]:
        return {"step": "done"}
    if node["needs_cable"]:
        return {"step": "skipped", "cause": NEEDS_A_CABLE}
    if releases.manifest(db, node["release"]).get("board") not in (None, node["board"]):
        return {"step": "skipped", "cause": f"its board is {node['board']}"}
    return None
