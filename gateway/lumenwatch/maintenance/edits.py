"""An operator's changes to one luminaire, checked against what is known of it."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.maintenance import crew, plausibility
from lumenwatch.maintenance.plausibility import Objection, Position, SiteArea
from lumenwatch.rules import Action
from lumenwatch.store import Db, Row, fleet, particulars, service, site_details
from lumenwatch.store.finished_stops import SHIFT_S
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.particulars import as_date

_NEIGHBOURS = 200  # tell where a site is
_MOST_TIMES_THE_PRICE = 50  # of a visit with a whole luminaire
_KM_PER_DEGREE = 111.2


class WorkDone(NamedTuple):
    """An entry for the service record."""

    action: Action
    time: int
    author: str
    note: str = ""
    operating_h: float | None = None
    relearn: bool = False
    work_order: str | None = None
    cost: float | None = None

    def record(self, db: Db, luminaire_id: int, now: float) -> int:
        entry_id = service.record(db, luminaire_id, now=now, **self._asdict())
        if self.action != "report_failure" and now - self.time < SHIFT_S:
            crew.note_finished(db, luminaire_id, entry_id, now)
        return entry_id


def require_unchanged(db: Db, luminaire_id: int, version: str | None) -> None:
    """The crew's list says which version of the service record it has shown."""
    if version and version.startswith('"record-') and version != service.version(db, luminaire_id):
        raise InputError("work on it has been recorded or undone meanwhile; look at that first")


def objections_to_details(
    db: Db, luminaire_id: int, values: Mapping[str, Any], today: date
) -> Iterator[Objection]:
    """Only to what changes, so that an old mistake does not stand in the way of another edit."""
    stored = (record := LuminaireRecord.of(db, luminaire_id)).row
    changed = {key for key, value in values.items() if value != stored[key]}
    new = dict(stored) | dict(values)
    installed, until = as_date(new["installed"]), as_date(new["warranty_until"])
    if "installed" in changed and installed:
        yield from plausibility.of_installation(installed, today)
        yield from _to_recorded_work(record, service.entries_in_force(db, luminaire_id), installed)
    if "warranty_until" in changed:  # one that stands may be an earlier luminaire's
        yield from plausibility.of_warranty(installed, until, today)
    if changed & {"lat", "lon"} and None not in (new["lat"], new["lon"]):
        yield from _to_position(db, stored, (new["lat"], new["lon"]))


def _to_recorded_work(
    record: LuminaireRecord, entries: list[Row], installed: date
) -> Iterator[Objection]:
    """Once the whole luminaire has been replaced, the date may well be the new one's."""
    if entries and all(entry["action"] != "replace_luminaire" for entry in entries):
        yield from plausibility.of_work(record.date_at(entries[0]["time"]), installed)


def _to_position(db: Db, stored: Row, position: Position) -> Iterator[Objection]:
    area = SiteArea.around(fleet.other_positions(db, stored, _NEIGHBOURS))
    found = list(plausibility.of_position(position, area))
    reach = plausibility.FAR_KM / _KM_PER_DEGREE
    if found and not fleet.has_neighbour(db, stored, position, reach):
        yield from found


def objections_to_work(db: Db, luminaire_id: int, work: WorkDone) -> Iterator[Objection]:
    record = LuminaireRecord.of(db, luminaire_id)
    installed = as_date(particulars.original(db, luminaire_id).installed)
    day = record.date_at(work.time)
    if work.action != "retire":  # one that was planned may be given up
        yield from plausibility.of_work(day, installed)
    prices = site_details.load(db, record.row["site"])
    dearest = (prices.visit_cost or 0) + (prices.part_cost(record.row["profile"], "luminaire") or 0)
    if prices.visit_cost and (work.cost or 0) > _MOST_TIMES_THE_PRICE * dearest:
        yield Objection(f"the cost is over {_MOST_TIMES_THE_PRICE} times the site's prices")
    if work.operating_h is not None:
        earlier = [x for x in service.entries_in_force(db, luminaire_id) if x["time"] <= work.time]
        since = installed if installed and installed <= day else None
        yield from plausibility.of_hours(
            work.operating_h, day, *_last_known(record, earlier, since)
        )


def _last_known(
    record: LuminaireRecord, entries: list[Row], installed: date | None
) -> tuple[date | None, float]:
    """When the present luminaire was new, and the hours that were last stated of it."""
    new_on, stated_h = installed, 0.0
    for entry in entries:
        if entry["action"] == "replace_luminaire":
            new_on, stated_h = record.date_at(entry["time"]), 0.0
        elif entry["operating_h"] is not None:
            stated_h = entry["operating_h"]
    return new_on, stated_h
