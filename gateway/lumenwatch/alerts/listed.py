"""An alert as the API, the dashboard and webhooks give it."""

from typing import Any, Self

from pydantic import BaseModel, Field

from lumenwatch.store.alerts import Severity, State
from lumenwatch.times import Time
from lumenwatch.words.alerts import sentence


class Alert(BaseModel):
    id: int
    site: str
    node: str | None = Field(description="Of a group, one member; null for the whole site")
    name: str | None
    zone: str | None
    severity: Severity
    cause: str = Field(
        description="A criterion, or initial_pulsation, supply, daytime, sensor, misreading, node,"
        " left_out, two_nodes, rollout, silent or site_silent"
    )
    sentence: str
    state: State
    raised: Time = Field(description="For silence, the node's last report")
    closed: Time | None
    handled: Time | None = Field(description="When an operator last acted on it")
    handled_by: str | None
    note: str
    shelved_until: Time | None
    window_id: int | None = Field(description="The maintenance window that has shelved it")
    luminaires: int | None = Field(
        description="Of a group, how many have its cause; once it is over, had"
    )
    circuit: str | None = Field(description="That the group is on; null if it is by zone")

    @classmethod
    def of(cls, row: Any) -> Self:
        return cls.model_validate(dict(row, sentence=sentence(row)))
