"""The sources, the devices that they have heard, and what was read from each."""

import json
from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel, Field

from lumenwatch.maintenance import types
from lumenwatch.messages import device_key
from lumenwatch.rules import Criterion
from lumenwatch.settings import Source
from lumenwatch.sources.criteria import lacking
from lumenwatch.sources.holding import readings_of
from lumenwatch.sources.reader import Reader
from lumenwatch.store import Db, Row, devices, luminaires, snapshot
from lumenwatch.store.fleet import Text
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.times import Time
from lumenwatch.web.schemas import Page, Paging

_LUMINAIRES_SHOWN = 20


class SourceStatus(BaseModel):
    kind: str
    site: str
    profile: str | None
    has_type: bool = Field(description="Whether the gateway knows that profile")
    topics: list[str]
    via: str | None = Field(description="Its own broker, or its DALI interface")
    devices: int = Field(description="Of this kind at this site")
    last_heard: Time | None


class TiedLuminaire(BaseModel):
    site: str
    node: str
    name: str | None
    has_type: bool = Field(description="Without one, nothing is judged against a data sheet")


class Device(BaseModel):
    site: str
    device: str
    kind: str
    luminaires: list[TiedLuminaire] = Field(description="The first 20 that name it")
    received: Time = Field(description="Its last message")
    topic: str
    payload: str = Field(description="Its beginning")
    problem: str | None = Field(description="Why that message was set aside")
    readings: dict[str, float] = Field(description="The last value of each, from any message")
    notes: list[str] = Field(description="What was assumed, or could not be used")
    criteria_need: dict[Criterion, str | None] = Field(description="Null where it can be judged")

    @classmethod
    def of(cls, db: Db, row: Row) -> Self:
        site, read = row["site"], json.loads(row["readings"])
        nodes = devices.nodes(db, site, row["key"])[:_LUMINAIRES_SHOWN]
        records = [LuminaireRecord.of(db, luminaires.require(db, site, node)) for node in nodes]
        more = {
            "device": row["name"],
            "luminaires": [dict(x.row, has_type=x.profile is not None) for x in records],
            "payload": row["payload"].decode(errors="backslashreplace"),
            "readings": read | readings_of(read),
            "notes": json.loads(row["notes"]),
            "criteria_need": lacking(read),
        }
        return cls.model_validate(dict(row) | more)


@dataclass
class DeviceSearch:
    site: Text = None
    q: Text = None
    tied: bool | None = None


def statuses(db: Db, sources: list[Source]) -> list[SourceStatus]:
    counts = devices.counts(db)

    def status(source: Source) -> SourceStatus:
        count, last_heard = counts.get((source.site, source.kind), (0, None))
        return SourceStatus.model_validate(
            source.model_dump(include={"kind", "site", "profile"})
            | {"has_type": bool(source.profile and types.is_known(db, source.profile))}
            | {"topics": Reader(source).topics, "devices": count, "last_heard": last_heard}
            | {"via": ", ".join(map(str, filter(None, [source.interface, *source.broker]))) or None}
        )

    return list(map(status, sources))


def heard(db: Db, search: DeviceSearch, paging: Paging) -> Page[Device]:
    text = search.q and device_key(search.q)
    with snapshot(db):
        rows, total = devices.page(db, search.site, text, search.tied, paging.offset, paging.limit)
        return paging.page([Device.of(db, row) for row in rows], total)
