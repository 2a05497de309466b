"""Commands for a node. Each waits at the gateway until the node has answered it."""

import json
import time
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator

from lumenwatch.profile import Profile
from lumenwatch.store import Row, commands
from lumenwatch.web.dependencies import Database, LuminaireId
from lumenwatch.web.schemas import LUMINAIRE, Body, Time
from lumenwatch_edge.commands import MAX_REPORT_S

router = APIRouter(tags=["commands"])


class NewCommand(Body):
    """Exactly one of these."""

    profile: Profile | None = None
    report_s: Annotated[int, Field(ge=1, le=MAX_REPORT_S)] | None = None
    replaced: Literal["driver", "module"] | None = None
    report_now: Literal[True] | None = None
    reboot: Literal[True] | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        return self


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
        state = "failed" if row["error"] else "applied" if row["answered"] else "waiting"
        return cls.model_validate(dict(row, id=body.pop("id"), command=body, state=state))


@router.get(LUMINAIRE + "/commands")
def sent(db: Database, luminaire_id: LuminaireId) -> list[Command]:
    """The latest hundred commands, newest first."""
    return [Command.of(row) for row in commands.history(db, luminaire_id)]


@router.post(LUMINAIRE + "/commands", status_code=202)
def send(db: Database, luminaire_id: LuminaireId, new: NewCommand) -> Command:
    """Sends a command. It is repeated each minute for up to a week, and applied once."""
    body = new.model_dump(mode="json", exclude_defaults=True)
    token = commands.queue(db, luminaire_id, body, time.time())
    history = map(Command.of, commands.history(db, luminaire_id))
    return next(command for command in history if command.id == token)
