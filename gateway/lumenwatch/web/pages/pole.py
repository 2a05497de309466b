"""For the installer at the pole: whether the node has joined, and which of its sensors read."""

import json
import time
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from fastapi import Request
from fastapi.responses import HTMLResponse

from lumenwatch.access import broker_logins
from lumenwatch.addresses import is_loopback
from lumenwatch.broker.refusals import Cause, Refusal
from lumenwatch.errors import NotFoundError
from lumenwatch.messages import NAME_PATTERN
from lumenwatch.node.sensor_hints import hint
from lumenwatch.store import Db, Row, luminaires, reports, scope, snapshot
from lumenwatch.web.dependencies import Database, ThisGateway
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.router import page_router
from lumenwatch.web.schemas import LUMINAIRE
from lumenwatch.words.readings import PAUSES, READINGS

router = page_router()

Stage = Literal["unknown", "refused", "never_heard", "lost", "connected", "joined"]

_DEFAULT_REPORT_S = 300
_LATE_S = 60
_CAUSES: dict[Cause, str] = {
    "no_login": "It has no login.",
    "unknown_login": "This gateway does not know its login, which was removed or made elsewhere.",
    "wrong_password": "Its password is not the current one.",
    "foreign_login": "It uses the login of another node, so its configuration was copied by hand.",
}


class _Sensor(NamedTuple):
    reading: str
    value: float | None
    reason: str | None

    @property
    def is_broken(self) -> bool:
        return self.reason is not None and self.reason not in PAUSES

    @property
    def advice(self) -> str:
        return hint({}, self.reason or "", {})


@router.get(LUMINAIRE + "/commissioning")
def pole_page(
    request: Request, db: Database, gateway: ThisGateway, site: str, node: str
) -> HTMLResponse:
    """Also for a name that the gateway does not know: the broker may be refusing its node."""
    name = f"{site}/{node}"
    if not (NAME_PATTERN.fullmatch(site) and NAME_PATTERN.fullmatch(node)):
        raise NotFoundError(f"there is no luminaire {name}")
    scope.require(db, site)
    refusal = gateway.refusals.of(name)
    with snapshot(db):
        luminaire_id = luminaires.find(db, site, node)
        row = None if luminaire_id is None else luminaires.fleet_row(db, luminaire_id)
        return render(
            request,
            "pole.html",
            site=site,
            node=node,
            it=row,
            stage=_stage(row, refusal, time.time()),
            refusal=refusal,
            causes=_CAUSES,
            refused_at=_moment(refusal.time if refusal else None),
            reported_at=_moment(row["received"] if row else None),
            sensors=_sensors(db, row) if row else [],
            notices=json.loads(row["notices"] or "[]") if row else [],
            lacks_login=not gateway.settings.broker and _lacks_login(db, name),
            is_local=is_loopback(gateway.settings.mqtt.host),
            gateway=gateway,
        )


def _moment(unix_s: int | None) -> datetime | None:
    return None if unix_s is None else datetime.fromtimestamp(unix_s, UTC)


def _stage(row: Row | None, refusal: Refusal | None, now: float) -> Stage:
    """`online` alone will not do: a broker that restarts forgets the last wills."""
    if row is None:
        return "refused" if refusal else "unknown"
    received, online = row["received"], row["online"]
    is_recent = received and now - received <= (row["report_s"] or _DEFAULT_REPORT_S) + _LATE_S
    if refusal and not (online and received and received > refusal.time):
        return "refused"
    if received is None:
        return "connected" if online else "never_heard" if online is None else "lost"
    return "joined" if is_recent and online != 0 else "lost"


def _sensors(db: Db, row: Row) -> list[_Sensor]:
    """Those that need attention come first."""
    newest, faults = reports.newest(db, row["id"]), json.loads(row["faults"] or "{}")
    every = (_Sensor(key, getattr(newest, key, None), faults.get(key)) for key in READINGS)
    found = [each for each in every if each.value is not None or each.reason]
    return sorted(found, key=lambda each: (not each.is_broken, each.reason is None))


def _lacks_login(db: Db, name: str) -> bool:
    """While there is no login at all, the embedded broker asks for none."""
    return not (broker_logins.LOGINS.is_empty(db) or broker_logins.of_node(db, name))
