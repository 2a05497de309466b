"""Releases and roll-outs, for the API and the dashboard."""

from typing import Self

from pydantic import BaseModel, Field

from lumenwatch.store import Db, Row, releases, rollouts
from lumenwatch.store.rollouts import State, Step
from lumenwatch.times import Time
from lumenwatch.web.schemas import Page, Paging


class Release(BaseModel):
    id: str
    board: str
    version: str
    created: Time
    bytes: int


class Rollout(BaseModel):
    id: str
    release: str | None = Field(description="Null if it reverts another")
    reverts: str | None
    scope: str
    state: State
    cause: str | None = Field(description="Of a halt")
    wave: int
    nodes: dict[Step, int] = Field(description="How many are at each step")
    trial_s: int
    created: Time
    author: str

    @classmethod
    def of(cls, db: Db, row: Row) -> Self:
        return cls.model_validate(
            dict(row, id=row["token"], nodes=rollouts.steps(db, row["token"]))
        )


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
    return paging.page([RolloutNode.model_validate(dict(x)) for x in rows], sum(of.nodes.values()))
