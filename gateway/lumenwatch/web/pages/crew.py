"""The plan as a crew takes it along: what to bring, where to go, and what to record when done."""

import time
from collections import Counter
from collections.abc import Iterable

from fastapi import Request
from fastapi.responses import HTMLResponse

from lumenwatch.maintenance.crew import Stop, rounds
from lumenwatch.maintenance.plan import Task, Work
from lumenwatch.rules import Action
from lumenwatch.store import snapshot
from lumenwatch.store.fleet import size
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, Planning
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.router import page_router
from lumenwatch.web.schemas import Offset

router = page_router()

_STOPS = 200  # on one page

# The rest have no one outcome, so the crew says what it has done.
_ENTRIES: dict[Work, list[Action]] = {
    "replace_driver": ["replace_driver"],
    "replace_module": ["replace_module"],
    "replace_driver_and_module": ["replace_driver", "replace_module"],
    "replace_luminaire": ["replace_luminaire"],
}
_PARTS: dict[Action, str] = {
    "replace_driver": "driver",
    "replace_module": "LED module",
    "replace_luminaire": "luminaire",
}


@router.get("/crew", dependencies=FRESH_FORECASTS)
def crew_page(
    request: Request, db: Database, planner: Planning, offset: Offset = 0
) -> HTMLResponse:
    with snapshot(db):
        plan = planner.page(offset, _STOPS)
        zones = rounds(planner, plan, time.time())
    return render(
        request,
        "crew.html",
        plan=plan,
        rounds=zones,
        today=planner.today,
        size=size(db),
        site=planner.site,
        zone=planner.zone,
        entries=_ENTRIES,
        parts=_parts,
        to_bring=_to_bring,
    )


def _parts(task: Task) -> list[str]:
    if task.action == "factory_repair":
        return ["luminaire"]  # to stand in for it
    if task.action == "inspect" and task.status == "failed":
        return ["spare driver"]  # the usual cause of a dark or cycling lamp
    return [_PARTS[action] for action in _ENTRIES.get(task.action, [])]


def _to_bring(stops: Iterable[Stop]) -> list[tuple[tuple[str, str | None], int]]:
    """How many of each part, for each type. Those that are fitted stay in the count, since
    a shorter line would move the rows."""
    tasks = (stop.left or stop.task for stop in stops)
    return Counter((part, task.profile) for task in tasks for part in _parts(task)).most_common()
