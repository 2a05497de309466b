"""The plan as a crew works through it. A stop that is done keeps its place for the rest of the
shift, and so does its zone: nothing moves under a finger, and every phone shows the same."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lumenwatch.maintenance.plan import Plan, Planner, Task
from lumenwatch.store import Db, Row, finished_stops, luminaires, service, visits

_SHARED_RANK = (-1,)  # a dark site or feeder comes first, in the plan's own order


@dataclass
class Stop:
    task: Task
    rank: tuple[Any, ...]
    version: str = ""  # of its service record
    done: list[Row] = field(default_factory=list)  # the entries of this shift, newest first
    left: Task | None = None  # what the plan has for it even so


class Round(NamedTuple):
    site: str
    zone: str | None
    stops: list[Stop]


def note_finished(db: Db, luminaire_id: int, entry_id: int, now: float) -> None:
    """Call before the entry is judged, which takes the luminaire out of the plan."""
    if task := Planner(db, luminaires.LuminaireRecord.of(db, luminaire_id).date_at(now)).own_task(
        luminaire_id
    ):
        rank = visits.rank(db, luminaire_id)
        finished_stops.add(db, luminaire_id, entry_id, rank, task.model_dump_json(), now)


def rounds(planner: Planner, plan: Plan, now: float) -> list[Round]:
    """This page of the plan, with the stops that have been done."""
    db, stops = planner.db, _finished(planner, plan, now)
    shared = []
    for task in (task for zone in plan.zones for task in zone.items):
        key = luminaires.require(db, task.site, task.node)
        if task.is_shared:
            shared.append(Stop(task, _SHARED_RANK))
        elif key in stops:
            stops[key].left = task
        else:
            stops[key] = Stop(task, visits.rank(db, key) or _SHARED_RANK)
    for key, stop in stops.items():
        stop.version = service.version(db, key)
    by_zone = defaultdict(list)
    for stop in sorted([*shared, *stops.values()], key=lambda each: each.rank):
        by_zone[stop.task.site, stop.task.zone].append(stop)
    return [Round(*place, own) for place, own in by_zone.items()]


def _finished(planner: Planner, plan: Plan, now: float) -> dict[int, Stop]:
    """Those of a zone that is all done are on the first page."""
    shown, stops = {(each.site, each.zone) for each in plan.zones}, dict[int, Stop]()
    place = planner.site or "", planner.zone or ""
    for entry in finished_stops.in_force(planner.db, *place, now, 3 * plan.limit):
        task = Task.model_validate_json(entry["task"])
        was_listed = task.status == "failed" or task.is_inspection or task.due <= plan.until
        if was_listed and (not plan.offset or (task.site, task.zone) in shown):
            done = stops[key].done if (key := entry["luminaire_id"]) in stops else []
            stops[key] = Stop(task, tuple(json.loads(entry["rank"])), done=[*done, entry])
    return stops
