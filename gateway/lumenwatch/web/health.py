"""Whether reports are being stored."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel

from lumenwatch.web.dependencies import ThisGateway

router = APIRouter(tags=["gateway"])


class Health(BaseModel):
    status: Literal["ok", "unavailable"]
    cause: str | None = None


@router.get("/healthz", responses={503: {"model": Health}})
async def health(gateway: ThisGateway, response: Response) -> Health:
    """200 once subscribed and storing; otherwise 503, with the cause."""
    if problems := gateway.outages():
        response.status_code = 503
        return Health(status="unavailable", cause="; ".join(problems.values()))
    return Health(status="ok")
