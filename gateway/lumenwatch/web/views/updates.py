"""Releases and roll-outs, for the API and the dashboard."""

import time
from typing import Literal, Self

from pydantic import BaseModel, Field

from lumenwatch.node.rollout import hold_up, may_revert, remark, still_running
from lumenwatch.store import Db, Row, releases, rollouts
from lumenwatch.store.rollouts import State, Step
from lumenwatch.times import Time
from lumenwatch.web.schemas import Page, Paging


class Release(BaseModel):
    id: str
    board: str
    version: str
    note: str | None
    created: Time
    bytes: int


class Rollout(BaseModel):
    id: str
    release: str | None = Field(description="Null if it reverts another")
    reverts: str | None
    scope: str
    state: Literal[State, "failed"] = Field(
        description="It has failed if it ended with nodes that failed, and none that is done"
    )
    cause: str | None = Field(description="Of a halt, or of a pause by a restore")
    hold_up: str | None = Field(description="Why it stands still, though it is running")
    still_running: int | None = Field(description="If it is reverted: nodes that run its release")
    may_revert: bool
    withdraws: str | None = Field(description="The release of the roll-out that it reverts")
    note: str | None = Field(description="Its release's")
    wave: int
    nodes: dict[Step, int] = Field(description="How many are at each step")
    trial_s: int
    created: Time
    author: str

    @classmethod
    def of(cls, db: Db, row: Row) -> Self:
        steps, release = rollouts.steps(db, row["token"]), releases.find(db, row["release"])
        has_failed = row["state"] == "done" and steps["failed"] and not steps["done"]
        left = still_running(db, row)
        derived = {
            "id": row["token"],
            "state": "failed" if has_failed else row["state"],
            "hold_up": hold_up(db, row, time.time()),
            "still_running": left,
            "may_revert": may_revert(db, row["token"], left),
            "withdraws": row["reverts"] and rollouts.one(db, row["reverts"])["release"],
            "note": release and release["note"],
            "nodes": steps,
        }
        return cls.model_validate(dict(row) | derived)


class RolloutNode(BaseModel):
    site: str
    node: str
    name: str | None
    release: str = Field(description="The one that it is to get")
    running: str | None
    online: bool | None
    step: Step
    cause: str | None
    wave: int | None
    sent_bytes: int


def stored_releases(db: Db, paging: Paging) -> Page[Release]:
    rows = releases.newest_first(db)
    return paging.page([Release.model_validate(dict(x)) for x in rows[paging.slice]], len(rows))


def all_rollouts(db: Db, paging: Paging) -> Page[Rollout]:
    rows = rollouts.newest_first(db, paging.limit, paging.offset)
    return paging.page([Rollout.of(db, row) for row in rows], rollouts.count(db))


def rollout(db: Db, token: str) -> Rollout:
    return Rollout.of(db, rollouts.one(db, token))


def nodes(db: Db, of: Rollout, paging: Paging) -> Page[RolloutNode]:
    rows = rollouts.nodes(db, of.id, paging.limit, paging.offset)
    items = [RolloutNode.model_validate(dict(x, cause=remark(x, of.trial_s))) for x in rows]
    return paging.page(items, sum(of.nodes.values()))
