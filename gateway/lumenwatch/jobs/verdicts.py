"""Judging: each luminaire with new reports or a changed past is summarised and judged again.

A turn reads and works without the write lock, and its result is saved only if nothing has changed
meanwhile. The worker takes the turns, and so does a request that needs the result at once.
"""

import logging
import math
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from lumenwatch.maintenance import parts
from lumenwatch.messages import Report
from lumenwatch.rules import DAY_S, Day, Service, Thresholds, Totals
from lumenwatch.rules.assessment import (
    EARLIER_DAYS,
    Assessment,
    Past,
    assess,
    first_day_to_read,
    first_renewed_day,
)
from lumenwatch.rules.readings import Profiles, ProfileSpan
from lumenwatch.rules.recount import Recount
from lumenwatch.rules.service import ServiceRecord
from lumenwatch.rules.standing import JudgedSpan
from lumenwatch.sources.ledger import KEPT_PREFIX
from lumenwatch.sources.reporter import ageing_of
from lumenwatch.store import (
    Db,
    daily_summaries,
    failures,
    gaps,
    initial_values,
    judging,
    latest,
    limit_states,
    luminaires,
    profile_history,
    queues,
    readings,
    reports,
    service,
    transaction,
    use,
)
from lumenwatch.store.database import savepoint, snapshot
from lumenwatch.store.judging import Judging
from lumenwatch.store.queues import SPARE_TIME, VERDICTS, WorkItem

log = logging.getLogger(__name__)

_LUMINAIRES_PER_STEP = 200
_REPORTS_PER_TURN = 30_000  # of one luminaire, rounded up to whole days; and of one step
_REPORTS_PER_S = 10_000  # one luminaire's share of the worker: about a tenth
# A report within its day, and with no sign of a sudden failure, seldom changes more than figures.
# With so many waiting, the worker would never rest, so it pauses four times as long as they took.
_LARGE_FLEET, _SPARE_PAUSE_S = 20_000, 0.03
_BACKLOG_PER_S = 2000  # reports; a hundred thousand nodes send 333
_LAST_DAY = 10**9
_IDLE_S = 0.2
_RETRY_S = 60


class _Turn(NamedTuple):
    item: WorkItem
    before: Judging
    after: Judging
    past: Past
    renewed_days: range
    found: Assessment
    entries: list[Service]  # with their totals
    reports_read: int
    figures: latest.Figures | None

    @property
    def is_last(self) -> bool:
        return self.after.changed_from is None


class VerdictJob:
    def __init__(self, db: Db) -> None:
        self._db = db
        self._resting: dict[int, tuple[float, float]] = {}  # from when, and for how long
        self._failing: dict[int, str] = {}
        self._stored = -math.inf, 0  # when it last looked, and how many reports there were

    @property
    def problem(self) -> str | None:
        more = f" So it is with {len(self._failing) - 1:,} more." * (len(self._failing) > 1)
        return next((cause + more for cause in self._failing.values()), None)

    def run(self, now: float) -> float:
        self._resting = {x: at for x, at in self._resting.items() if 0 <= now - at[0] < at[1]}
        turns, room = list[_Turn](), _REPORTS_PER_TURN
        has_spare_time = self._has_spare_time()
        with snapshot(self._db):
            self._failing = {x: y for x, y in self._failing.items() if VERDICTS.item(self._db, x)}
            for item in VERDICTS.first(self._db, _LUMINAIRES_PER_STEP + len(self._resting)):
                is_due = room > 0 and item.luminaire_id not in self._resting
                is_due &= item.rank != SPARE_TIME or has_spare_time
                if is_due and (turn := self._try(item, now)):
                    turns.append(turn)
                    room -= turn.reports_read
        if turns:
            with transaction(self._db):
                for turn in turns:
                    self._save(turn, now)
        if not turns:
            return _IDLE_S
        is_large = turns[-1].item.rank == SPARE_TIME and VERDICTS.size(self._db) > _LARGE_FLEET
        return _SPARE_PAUSE_S * len(turns) if is_large else 0

    def _has_spare_time(self) -> bool:
        """Not while ingest is working off a backlog, and needs the processor and the write lock."""
        (then, before), self._stored = self._stored, (time.monotonic(), reports.last_id(self._db))
        return self._stored[1] - before <= _BACKLOG_PER_S * (self._stored[0] - then)

    def _try(self, item: WorkItem, now: float) -> _Turn | None:
        try:
            return _turn(self._db, item, now)
        except Exception as error:  # noqa: BLE001 - one luminaire never stops the others
            self._fail(item.luminaire_id, error, now)
            return None

    def _save(self, turn: _Turn, now: float) -> None:
        key = turn.item.luminaire_id
        try:
            with savepoint(self._db):
                _save(self._db, turn)
        except Exception as error:  # noqa: BLE001 - likewise
            self._fail(key, error, now)
            return
        self._failing.pop(key, None)
        if turn.reports_read > _REPORTS_PER_S * _IDLE_S:
            self._resting[key] = now, turn.reports_read / _REPORTS_PER_S

    def _fail(self, luminaire_id: int, error: Exception, now: float) -> None:
        if failures.is_of_storage(error):
            raise error
        row, is_damage = (
            luminaires.fleet_row(self._db, luminaire_id),
            failures.is_unreadable_value(error),
        )
        cause = (
            failures.explain(error) if is_damage else f"{type(error).__name__}; the log has more"
        )
        problem = (
            f"{row['site']}/{row['node']} cannot be judged, though no report is dropped: {cause}."
        )
        if not self._failing:
            log.error("%s", problem, exc_info=None if is_damage else error)
        self._failing[luminaire_id], self._resting[luminaire_id] = problem, (now, _RETRY_S)


def judge_now(db: Db, luminaire_ids: Iterable[int], now: float, within_s: float = math.inf) -> None:
    """Those of them that wait. What there is no time for is left to the worker."""
    deadline = time.monotonic() + within_s
    for luminaire_id in luminaire_ids:
        while time.monotonic() < deadline and (item := VERDICTS.item(db, luminaire_id)):
            with snapshot(db):
                turn = _turn(db, item, now)
            with transaction(db):
                if _save(db, turn) and turn.is_last:
                    break


def catch_up(db: Db, now: float) -> None:
    judge_now(db, [item.luminaire_id for item in VERDICTS.first(db, VERDICTS.size(db))], now)


def _turn(db: Db, item: WorkItem, now: float) -> _Turn:
    key = item.luminaire_id
    before, newest = judging.load(db, key), reports.newest(db, key)
    newest_time = (newest.time or 0) if newest else None
    entries, profiles = _entries(db, key, before, newest_time, now), profiles_of(db, key)
    first_day, end = _window(db, key, before, newest_time)
    past = Past(
        *daily_summaries.before(db, key, first_day, before.since // DAY_S, EARLIER_DAYS),
        initial_values.samples(db, key),
        limit_states.load(db, key),
    )
    table = readings.between(db, key, first_day_to_read(past, first_day, profiles) * DAY_S, end)
    awaited = gaps.time_before_awaited(db, key)
    span = JudgedSpan(before.since, min(end, awaited))
    found = assess(table, first_day, past, entries, profiles, span, has_ended=end < math.inf)

    for entry in entries:
        if entry.id in found.entry_totals or entry.totals is None:
            entry.totals = found.entry_totals.get(entry.id) or daily_summaries.totals_before(
                db, key, entry.time
            )
    last_day = next(reversed([*past.days, *found.days]), None)
    figures = _figures(newest, last_day, entries, profiles) if newest and last_day else None
    renewed = range(first_day, int(end // DAY_S) if end < math.inf else _LAST_DAY)
    if before.changed_from is None and before.judged_until == newest_time:
        found = found._replace(days=[], month_turns=[])  # as after an upgrade
        renewed = range(_LAST_DAY, _LAST_DAY)
    after = _advanced(before, found, newest_time, end, awaited)
    return _Turn(item, before, after, past, renewed, found, entries, len(table["time"]), figures)


def _window(db: Db, key: int, before: Judging, newest_time: int | None) -> tuple[int, float]:
    """The first day to renew, and the time at which this turn ends: infinite if it takes all."""
    first_day = max(first_renewed_day(before.since), before.kept_from_day)
    if (newest_time or 0) <= (first_day + 2) * DAY_S:
        return first_day, math.inf
    start = max(before.since, first_day * DAY_S)
    return first_day, readings.end_of_day_after(db, key, start, _REPORTS_PER_TURN)


def _advanced(
    before: Judging, found: Assessment, newest_time: int | None, end: float, awaited: float
) -> Judging:
    """It stops short of reports that are awaited, and goes on when they come or are given up."""
    judged_until = newest_time and int(min(newest_time, max(awaited, before.since - 1)))
    after = before._replace(judged_until=judged_until, changed_from=None)
    if end < math.inf:
        return after._replace(changed_from=int(end)) if end <= awaited else after
    return after._replace(
        is_steady=found.is_steady, findings=found.findings, sensor_faults=found.sensor_faults
    )


def _entries(
    db: Db, key: int, before: Judging, newest_time: int | None, now: float
) -> list[Service]:
    """Work cannot lie in the future. If it does, the gateway's clock was ahead when it was
    recorded, and it was done before the reports that have come since that clock was put right."""
    entries = list(service.in_force(db, key).entries)
    if newest_time and (before.judged_until or 0) < newest_time <= now + service.CLOCK_SLACK_S:
        done = min(int(now), (before.judged_until or newest_time) + 1)
        for entry in (x for x in entries if x.time > now + service.CLOCK_SLACK_S):
            log.warning(
                "Service entry %d was dated %d s ahead of the gateway's clock, and is moved back.",
                entry.id,
                entry.time - now,
            )
            entry.time = done
    return sorted(entries, key=lambda entry: (entry.time, entry.id))


def profiles_of(db: Db, luminaire_id: int) -> Profiles:
    held = profile_history.by_time(db, luminaire_id)
    spans = [_span(*texts)._replace(since=since) for since, *texts in held]
    if any(span.in_warranty for span in spans):
        return Profiles.under_warranty(spans, parts.warranty_periods(db, luminaire_id))
    return Profiles(*spans)


@lru_cache(maxsize=1024)
def _span(profile_json: str | None, corrected_json: str | None) -> ProfileSpan:
    return ProfileSpan(
        0,
        luminaires.thresholds_of(profile_json),
        ageing_of(profile_json),
        recount_of(profile_json, corrected_json),
        Thresholds.in_warranty(luminaires.parse_profile(profile_json) if profile_json else None),
    )


def recount_of(counted_by: str | None, right: str | None) -> Recount | None:
    """None if these two profiles count alike."""
    old, new = ageing_of(counted_by), ageing_of(right)
    if old is None or new is None or (old.driver, old.led) == (new.driver, new.led):
        return None
    return Recount(old, new)


def _figures(
    newest: Report, day: Day, entries: list[Service], profiles: Profiles
) -> latest.Figures:
    totals, span = Totals.of(day), profiles.newest
    lit_s = parts.counted(entries, "luminaire", totals).lit_s
    used_ppb = parts.counted(entries, "driver", totals).cap_used_ppb
    reduced_s = parts.counted(entries, "module", totals).reduced_s
    lumen_pct, ageing = newest.lumen_pct, span.recount.right if span.recount else span.ageing
    if ageing and not getattr(ageing, "knows_lumens", True):
        lumen_pct = None
    elif ageing and (reduced_s != newest.reduced_s or span.recount):
        lumen_pct = ageing.lumen_pct(reduced_s)
    is_aged = ageing or not newest.ledger.startswith(KEPT_PREFIX)
    energy_kwh = day.energy_kwh and round(day.energy_kwh, 4)
    return latest.Figures(lit_s, used_ppb / 1e7 if is_aged else None, lumen_pct, energy_kwh)


def _save(db: Db, turn: _Turn) -> bool:
    key, found = turn.item.luminaire_id, turn.found
    if not (VERDICTS.item(db, key) and judging.save(db, key, turn.after)):
        return False  # it was deleted, judged or changed meanwhile
    has_past_changed = daily_summaries.renew(
        db, key, turn.renewed_days, found.days, found.summaries
    )
    use.renew_turns(db, key, turn.renewed_days, found.month_turns)
    has_learnt = initial_values.save(db, key, turn.past.samples, found.samples)
    is_news = found.limit_states != list(turn.past.limit_states)
    if is_news:
        limit_states.save(db, key, found.limit_states)
    is_news |= service.save_times_and_totals(db, turn.entries)
    if not turn.is_last:
        VERDICTS.put_back(db, turn.item)
        return True

    criteria = " ".join(x.criterion for x in found.limit_states if x.closed_by is None)
    is_retired = ServiceRecord(turn.entries).is_retired()
    is_news |= latest.save_judged(db, key, criteria, is_retired, turn.figures)
    is_changed = turn.before.changed_from is not None
    if is_news or is_changed or has_past_changed:
        queues.add_to_forecasts_and_alerts(
            db, key, urgent=is_news or (is_changed and turn.item.urgent)
        )
    elif has_learnt or turn.after.sensor_faults.keys() != turn.before.sensor_faults.keys():
        queues.ALERTS.add(db, [key])
    if not VERDICTS.finish(db, turn.item):  # more reports have come meanwhile
        newest_time = luminaires.fleet_row(db, key)["time"] or 0
        if newest_time // DAY_S == (turn.after.judged_until or 0) // DAY_S:
            VERDICTS.leave_to_spare_time(db, key)
    return True
