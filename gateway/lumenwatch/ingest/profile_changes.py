"""Taking a type's new profile to its luminaires, some at a time, and correcting their past.

The reports stay as the nodes sent them. Those that are kept are judged again, and `Evaluation`
then counts by the corrected profile. Before them there are only daily summaries, which are
rewritten here, together with the checkpoint from which judging starts.
"""

from bisect import bisect_right
from contextlib import suppress
from itertools import pairwise

from msgspec import structs

from lumenwatch.errors import InputError
from lumenwatch.ingest.evaluation import recount_of
from lumenwatch.ingest.isolation import Isolation
from lumenwatch.maintenance.types import patched
from lumenwatch.rules import DAY_S, Day, RuleState, Totals
from lumenwatch.rules.recount import Recount
from lumenwatch.store import (
    Db,
    Row,
    checkpoints,
    daily_summaries,
    profile_changes,
    profile_history,
    queues,
)
from lumenwatch.store.profile_changes import Reach

_LUMINAIRES_PER_STEP = 200
_REPORTS_PER_STEP = 10_000
_LEAST_REPORTS = 1000  # that a correction is taken to cost, for the sake of its days
_LONGEST_DAY_S = 1.25 * DAY_S  # from one day's last report to the next one's

# From each of these times on, how the life is counted again, or None if it stands.
Recounts = list[tuple[int, Recount | None]]


def advance(db: Db, isolation: Isolation, now: float) -> None:
    """Call within a transaction."""
    if (change := profile_changes.under_way(db)) is None:
        return
    left = _REPORTS_PER_STEP
    found = profile_changes.next_luminaires(db, change, _LUMINAIRES_PER_STEP)
    for luminaire in found:
        if left <= 0:
            return
        if luminaire["announced"]:
            left -= _reach(db, isolation, change, luminaire, now)
        queues.FORECASTS.add(db, [luminaire["id"]])
        profile_changes.note_reached(db, change["id"], luminaire["id"])
    if len(found) < _LUMINAIRES_PER_STEP:
        profile_changes.finish(db, change["id"])


def _reach(db: Db, isolation: Isolation, change: Row, luminaire: Row, now: float) -> int:
    """Returns the work that it took, in reports."""
    try:
        wanted = patched(change["name"], luminaire["intended"], change["patch"])
        if luminaire["typed_by_inventory"]:
            queues.TYPES.add(db, [luminaire["id"]])
        elif not luminaire["retired"]:
            profile_changes.send(db, luminaire, wanted, now)
    except InputError as error:  # its profile has changed since the request was checked
        profile_changes.note_unsent(db, luminaire, str(error))
        return 0
    takes_correction_back = luminaire["corrected_id"] and wanted == luminaire["announced"]
    if not (change["correct"] or takes_correction_back):
        return 0
    name = luminaire["site"], luminaire["node"]
    if not isolation.run(name, lambda _: _correct(db, change, luminaire["id"], wanted)):
        profile_changes.note_unsent(db, luminaire, "its past could not be corrected; see the log")
    return max(_LEAST_REPORTS, isolation.rejudge(name))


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
    anchor = checkpoints.oldest(db, luminaire_id)
    if anchor is None or not any(recount for _, recount in recounts):
        return
    days = daily_summaries.load(db, luminaire_id)
    old = [day for day in days if anchor.open_day and day.day <= anchor.open_day.day]
    profile_changes.note_recounted(db, change["id"], _how_far(days, len(old), recounts))
    if old:
        added = _added_by_each_day(old, recounts)
        daily_summaries.delete(db, luminaire_id, 0)
        daily_summaries.save(db, luminaire_id, [*map(_plus, old, added), *days[len(old) :]])
        checkpoints.replace_oldest(db, luminaire_id, _moved(anchor, old, added))
    checkpoints.ask_to_rejudge(db, luminaire_id, checkpoints.FIRST, 1)  # after service entries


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


def _moved(anchor: RuleState, days: list[Day], added: list[Totals]) -> RuleState:
    """With its own totals corrected, and those at which its parts were fitted."""
    anchor.earlier_ledgers += added[-1]
    powered_s, added = [0, *(day.powered_s for day in days)], [Totals(), *added]
    for entry in anchor.services:
        if entry.totals:
            index = min(bisect_right(powered_s, entry.totals.powered_s), len(days))
            start_s, end_s = powered_s[index - 1 : index + 1]
            share = min(1, (entry.totals.powered_s - start_s) / max(1, end_s - start_s))
            entry.totals += _between(added[index - 1], added[index], share)
    return anchor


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
