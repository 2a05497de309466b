"""Commands for a node. Each waits at the gateway until the node has answered it."""

import json
import time
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, model_validator

from lumenwatch.node import network
from lumenwatch.node.network import Network
from lumenwatch.profile import Profile
from lumenwatch.store import Row, commands, luminaires, node_keys, profile_changes, transaction
from lumenwatch.times import Time
from lumenwatch.web.dependencies import Database, LuminaireId
from lumenwatch.web.schemas import LUMINAIRE, Body
from lumenwatch_edge.commands.obey import MAX_REPORT_S

router = APIRouter(tags=["commands"])


class NewCommand(Body):
    """Exactly one of these."""

    profile: Profile | None = None
    report_s: Annotated[int, Field(ge=1, le=MAX_REPORT_S)] | None = None
    replaced: Literal["driver", "module"] | None = None
    report_now: Literal[True] | None = None
    reboot: Literal[True] | None = None
    network: Network | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        return self


class SiteCommand(Body):
    network: Network


class SentToSite(BaseModel):
    sent: int
    skipped: list[str] = Field(description="Nodes that cannot take it, each as site/node")


class Command(BaseModel):
    id: str
    command: dict[str, Any]
    state: Literal["waiting", "applied", "failed"]
    created: Time
    answered: Time | None
    error: str | None

    @classmethod
    def of(cls, row: Row) -> Self:
        body = json.loads(row["body"])
        body.get("network", {}).pop("sealed", None)
        state = "failed" if row["error"] else "applied" if row["answered"] else "waiting"
        return cls.model_validate(dict(row, id=body.pop("id"), command=body, state=state))


@router.get(LUMINAIRE + "/commands")
def sent(db: Database, luminaire_id: LuminaireId) -> list[Command]:
    """The latest hundred commands, newest first."""
    return [Command.of(row) for row in commands.history(db, luminaire_id)]


@router.post(LUMINAIRE + "/commands", status_code=202)
def send(request: Request, db: Database, luminaire_id: LuminaireId, new: NewCommand) -> Command:
    """Sends a command. It is repeated each minute for up to a week, and applied once."""
    if new.network:
        _record_no_secret(request, new.network)
        token = network.send(db, node_keys.of_luminaire(db, luminaire_id), new.network, time.time())
    elif new.profile:
        with transaction(db):
            text = luminaires.to_json(new.profile)
            token = profile_changes.queue_command(db, luminaire_id, text, time.time())
    else:
        body = new.model_dump(mode="json", exclude_defaults=True)
        token = commands.queue(db, luminaire_id, body, time.time())
    history = map(Command.of, commands.history(db, luminaire_id))
    return next(command for command in history if command.id == token)


@router.post("/sites/{site}/commands", status_code=202)
def send_to_site(request: Request, db: Database, site: str, new: SiteCommand) -> SentToSite:
    """Sends new network settings to every node of a site that can take them."""
    _record_no_secret(request, new.network)
    count, skipped = network.send_to_site(db, site, new.network, time.time())
    return SentToSite(sent=count, skipped=skipped)


def _record_no_secret(request: Request, settings: Network) -> None:
    request.state.to_record = json.dumps({"network": {"changes": settings.changes}})
