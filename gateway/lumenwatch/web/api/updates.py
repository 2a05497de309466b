"""Releases of the nodes' code, and the roll-outs that carry them."""

import time
from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import Field

from lumenwatch.node import rollout
from lumenwatch.node.network import TRIAL_S, TrialS
from lumenwatch.web.api.bulk import Names
from lumenwatch.web.dependencies import Database, UserName
from lumenwatch.web.schemas import Body, Name, Page, Paged
from lumenwatch.web.views import updates
from lumenwatch.web.views.updates import Release, Rollout, RolloutNode

router = APIRouter(tags=["updates"])

RolloutId = Annotated[str, Path(pattern="^[0-9a-f]{16}$")]


class NewRollout(Body):
    """It goes to the nodes of the release's board that match all that is given."""

    release: Name = Field(description="From `lumenwatch node release`")
    site: Name | None = None
    zone: Name | None = None
    luminaires: Names | None = None
    trial_s: Annotated[TrialS, Field(description="To be heard, or go back")] = TRIAL_S


@router.get("/releases")
def releases(db: Database, paging: Paged) -> Page[Release]:
    """Newest first."""
    return updates.stored_releases(db, paging)


@router.get("/rollouts")
def rollouts(db: Database, paging: Paged) -> Page[Rollout]:
    """Newest first."""
    return updates.all_rollouts(db, paging)


@router.post("/rollouts", status_code=201)
def begin(db: Database, user: UserName, new: NewRollout) -> Rollout:
    """Sends a release to one node, then to 4, 16 and so on. It halts if one fails."""
    scope = rollout.Scope(new.site, new.zone, new.luminaires)
    return updates.rollout(
        db, rollout.begin(db, new.release, scope, new.trial_s, user, time.time())
    )


@router.get("/rollouts/{rollout_id}")
def one(db: Database, rollout_id: RolloutId) -> Rollout:
    """Its state, and how many nodes are at each step."""
    return updates.rollout(db, rollout_id)


@router.get("/rollouts/{rollout_id}/nodes")
def nodes(db: Database, rollout_id: RolloutId, paging: Paged) -> Page[RolloutNode]:
    """Those that failed come first."""
    return updates.nodes(db, updates.rollout(db, rollout_id), paging)


@router.post("/rollouts/{rollout_id}/pause")
def pause(db: Database, rollout_id: RolloutId) -> Rollout:
    """Stops the transfers. A trial that has begun goes on to its end."""
    rollout.set_running(db, rollout_id, running=False)
    return updates.rollout(db, rollout_id)


@router.post("/rollouts/{rollout_id}/resume")
def resume(db: Database, rollout_id: RolloutId) -> Rollout:
    """Goes on after a pause or a halt, without the nodes that failed."""
    rollout.set_running(db, rollout_id, running=True)
    return updates.rollout(db, rollout_id)


@router.post("/rollouts/{rollout_id}/revert", status_code=201)
def revert(db: Database, user: UserName, rollout_id: RolloutId) -> Rollout:
    """Ends it, and answers with a new roll-out that gives each node what it ran before."""
    return updates.rollout(db, rollout.revert(db, rollout_id, user, time.time()))
