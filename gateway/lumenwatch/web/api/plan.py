"""The work list."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from fastapi.responses import StreamingResponse

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.maintenance.plan import Plan, Planner
from lumenwatch.maintenance.tasks import as_csv
from lumenwatch.store import connect
from lumenwatch.web.api.listing import Text
from lumenwatch.web.api.schemas import Paged
from lumenwatch.web.dependencies import Database, ThisGateway, Today, settled

router = APIRouter(tags=["plan"], dependencies=[Depends(settled)])

HorizonDays = Annotated[int, Query(ge=0, le=3653)]

_LINES_AT_ONCE = 500


@router.get("/plan")
def plan(
    db: Database,
    today: Today,
    paging: Paged,
    horizon_days: HorizonDays = LIST_HORIZON_DAYS,
    site: Text = None,
    zone: Text = None,
) -> Plan:
    """What has failed and what probably will, ranked, with neighbours together."""
    return Planner(db, today, horizon_days, site, zone).page(paging.offset, paging.limit)


@router.get(
    "/plan.csv", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}}
)
def plan_csv(
    gateway: ThisGateway,
    today: Today,
    horizon_days: HorizonDays = LIST_HORIZON_DAYS,
    site: Text = None,
    zone: Text = None,
) -> StreamingResponse:
    """The whole plan, for a spreadsheet."""

    def chunks() -> Iterator[str]:
        with (
            closing(connect(gateway.settings.data)) as db,  # the request's may close first
            closing(Planner(db, today, horizon_days, site, zone).tasks()) as tasks,
        ):
            lines = as_csv(tasks)
            while chunk := "".join(islice(lines, _LINES_AT_ONCE)):
                yield chunk

    saved_as = {"Content-Disposition": f'attachment; filename="plan-{today}.csv"'}
    return StreamingResponse(chunks(), headers=saved_as, media_type="text/csv")
