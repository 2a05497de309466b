"""Taking a type's new profile to its luminaires, some at a time, and correcting their past.

The reports stay as the nodes sent them. Those that are kept are judged again, and then counted by
the corrected profile. Before them there are only days, whose totals are rewritten here.
"""

from bisect import bisect_right
from contextlib import suppress
from itertools import pairwise

from msgspec import structs

from lumenwatch.errors import InputError
from lumenwatch.jobs.verdicts import recount_of
from lumenwatch.maintenance.types import patched
from lumenwatch.rules import DAY_S, Day, Service, Totals
from lumenwatch.rules.recount import Recount
from lumenwatch.store import (
    Db,
    Row,
    daily_summaries,
    judging,
    profile_changes,
    profile_history,
    queues,
    service,
    transaction,
)
from lumenwatch.store.profile_changes import Reach

_LUMINAIRES_PER_STEP = 200
_CORRECTIONS_PER_STEP = 10  # each may rewrite years of days
_PAUSE_S, _IDLE_S = 0.1, 0.3
_LONGEST_DAY_S = 1.25 * DAY_S  # from one day's last report to the next one's

# From each of these times on, how the life is counted again, or None if it stands.
Recounts = list[tuple[int, Recount | None]]


class ProfileChangeJob:
    def __init__(self, db: Db) -> None:
        self._db = db

    def run(self, now: float) -> float:
        if profile_changes.under_way(self._db) is None:
            return _IDLE_S
        with transaction(self._db):
            _advance(self._db, now)
        return _PAUSE_S


def _advance(db: Db, now: float) -> None:
    change = profile_changes.under_way(db)
    assert change
    most = _CORRECTIONS_PER_STEP if change["correct"] else _LUMINAIRES_PER_STEP
    found = profile_changes.next_luminaires(db, change, most)
    for luminaire in found:
        if luminaire["announced"]:
            _reach(db, change, luminaire, now)
        queues.FORECASTS.add(db, [luminaire["id"]])
        profile_changes.note_reached(db, change["id"], luminaire["id"])
    if len(found) < most:
        profile_changes.finish(db, change["id"])


def _reach(db: Db, change: Row, luminaire: Row, now: float) -> None:
    try:
        wanted = patched(change["name"], luminaire["intended"], change["patch"])
        if luminaire["typed_by_inventory"]:
            queues.TYPES.add(db, [luminaire["id"]])
        elif not luminaire["retired"]:
            profile_changes.send(db, luminaire, wanted, now)
    except InputError as error:  # its profile has changed since the request was checked
        profile_changes.note_unsent(db, luminaire, str(error))
        return
    takes_correction_back = luminaire["corrected_id"] and wanted == luminaire["announced"]
    if change["correct"] or takes_correction_back:
        _correct(db, change, luminaire["id"], wanted)


def _correct(db: Db, change: Row, luminaire_id: int, wanted: str) -> None:
    profile_history.correct_current(db, luminaire_id, wanted)
    recounts: Recounts = []
    for span in profile_history.spans(db, luminaire_id):
        right = span.profile
        if span.name == change["name"]:
            with suppress(InputError):  # an older profile that cannot take these values stands
                right = patched(span.name, span.profile, change["patch"])
        profile_history.correct(db, span, right)
        recounts.append((span.since, recount_of(span.profile, right)))
    if not any(recount for _, recount in recounts):
        return
    days, kept_from_day = (
        daily_summaries.load(db, luminaire_id),
        judging.load(db, luminaire_id).kept_from_day,
    )
    old = [day for day in days if day.day < kept_from_day]
    profile_changes.note_recounted(db, change["id"], _how_far(days, len(old), recounts))
    if old:
        added = _added_by_each_day(old, recounts)
        daily_summaries.save(db, luminaire_id, map(_plus, old, added))
        daily_summaries.forget_digest(db, luminaire_id, 0)
        entries = [
            x for x in service.in_force(db, luminaire_id).entries if x.time < kept_from_day * DAY_S
        ]
        service.save_times_and_totals(db, _moved(entries, old, added))
    judging.note_change(db, luminaire_id, kept_from_day * DAY_S)


def _recounts_on(day: Day, recounts: Recounts) -> list[Recount | None]:
    """More than one if the luminaire's profile changed on that day."""
    start = day.day * DAY_S
    held = [each for since, each in recounts if since <= start][-1:] or [recounts[0][1]]
    changes = [each for since, each in recounts if start < since < start + DAY_S]
    return list(dict.fromkeys(held + changes))


def _steps(days: list[Day]) -> list[tuple[Day, Totals, Totals]]:
    totals = pairwise([Totals(), *map(Totals.of, days)])
    return [(day, *pair) for day, pair in zip(days, totals, strict=True)]


def _added_by_each_day(days: list[Day], recounts: Recounts) -> list[Totals]:
    """Running totals, as the days' own are."""
    added, so_far = [], Totals()
    for day, before, after in _steps(days):
        held = _recounts_on(day, recounts)
        tc_c = day.tc_peak_c if day.tc_c is None else day.tc_c
        readings = structs.asdict(day) | {"tc_c": tc_c}
        if len(held) > 1 and tc_c is not None:
            so_far += next(filter(None, held)).difference_of_mixed(after - before, readings)
        elif recount := held[-1]:
            so_far += recount.difference(before, after, readings)
        added.append(so_far)
    return added


def _plus(day: Day, added: Totals) -> Day:
    return structs.replace(day, **structs.asdict(Totals.of(day) + added))


def _moved(entries: list[Service], days: list[Day], added: list[Totals]) -> list[Service]:
    """With the totals corrected at which parts were fitted."""
    powered_s, added = [0, *(day.powered_s for day in days)], [Totals(), *added]
    for entry in entries:
        if entry.totals:
            index = min(bisect_right(powered_s, entry.totals.powered_s), len(days))
            start_s, end_s = powered_s[index - 1 : index + 1]
            share = min(1, (entry.totals.powered_s - start_s) / max(1, end_s - start_s))
            entry.totals += _between(added[index - 1], added[index], share)
    return entries


def _between(first: Totals, last: Totals, share: float) -> Totals:
    pairs = zip(structs.astuple(first), structs.astuple(last), strict=True)
    return Totals(*(round(start + share * (end - start)) for start, end in pairs))


def _how_far(days: list[Day], without_reports: int, recounts: Recounts) -> Reach:
    """A step that takes in days without reports has no temperature of its own."""
    measured_s, unmeasured_s, recounted = [0, 0], 0, []
    for number, (day, before, after) in enumerate(_steps(days)):
        if any(_recounts_on(day, recounts)):
            step_s = (after - before).powered_s
            known_s = 0 if day.tc_peak_c is None or step_s > _LONGEST_DAY_S else step_s
            measured_s[number < without_reports] += known_s
            unmeasured_s += step_s - known_s
            recounted.append(day.day)
    return Reach(1, min(recounted, default=None), measured_s[0], measured_s[1], unmeasured_s)
