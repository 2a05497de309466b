"""The lives of the luminaires, drivers and LED modules that have stood in one place: when each was
fitted, its hours and its wear, how it ended, and its batch and warranty.

Every page, statistic and forecast takes them from here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import cached_property
from typing import Literal, NamedTuple

from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance.hour_meter import FirstReport, HourMeter, Reading
from lumenwatch.profile import Profile
from lumenwatch.rules import DAY_S, YEAR_DAYS, LimitState, Service, Thresholds, Totals
from lumenwatch.rules.criteria import Part
from lumenwatch.store import Db, daily_summaries, kept_ledgers, particulars, service
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.particulars import Particulars, as_date
from lumenwatch.times import date_at

Kind = Literal["luminaire", "driver", "module"]

_PPB_PER_PCT = 1e7
VISIT_S = 3 * 3600  # entries this close together are one visit
_FOR_EVER = 2**62


class Moment(NamedTuple):
    """A time, and the totals then. The entries of one second follow each other by their ids."""

    time: int
    entry_id: int = 0
    totals: Totals = Totals()
    stated_h: float | None = None

    @classmethod
    def of(cls, entry: Service) -> "Moment":
        return cls(entry.time, entry.id, entry.totals or Totals(), entry.operating_h)

    @classmethod
    def at_end_of(cls, day: int, totals: Totals) -> "Moment":
        return cls((day + 1) * DAY_S - 1, _FOR_EVER, totals)

    @property
    def order(self) -> tuple[int, int]:
        return self.time, self.entry_id

    @property
    def day(self) -> int:
        return self.time // DAY_S


class Pace(NamedTuple):
    """The luminaire's present use and wear, which stand in for the hours that nothing counted."""

    hours_per_year: float
    capacitor_pct_per_h: float = 0


class Failure(NamedTuple):
    """A limit state that was neither a false alarm nor only dirt."""

    state: LimitState
    moment: Moment
    part: Part  # "either" until a repair tells

    @property
    def blamed(self) -> Literal["driver", "module"]:
        """Until a repair says otherwise, a dark lamp is put down to its usual cause."""
        return "module" if self.part == "module" else "driver"


class Age(NamedTuple):
    """Of one part, at one moment."""

    lit_h: float | None  # None if nothing tells
    counted: Totals
    is_estimate: bool  # some of its hours are by the calendar
    capacitor_life_used_pct: float  # of the rated life, over these hours

    @property
    def uncounted_h(self) -> float:
        return max(0, round((self.lit_h or 0) - self.counted.lit_s / 3600, 3))


@dataclass(frozen=True)
class WholeLuminaire:
    """One whole luminaire's time in this place."""

    start: Moment | None  # None for the original
    end: Moment | None  # None for today's
    entries: list[Service]  # after its start, and up to its end
    installed: date | None
    batch: str | None
    warranty_until: date | None
    meter: HourMeter
    is_age_known: bool  # or else its meter shows only the hours since it was first seen
    time_zone: tzinfo

    def hours_at(self, moment: Moment) -> float:
        if moment.stated_h is not None:
            return moment.stated_h
        return self.meter.at(moment.time, _since(self.start, moment.totals).lit_s / 3600)


@dataclass(frozen=True)
class PartLife:
    kind: Kind
    number: int  # 0 is the original
    luminaire: WholeLuminaire  # that holds this part
    start: Moment | None  # None for the original
    end: Moment | None  # when it was taken out
    pace: Pace

    @property
    def is_spare(self) -> bool:
        return self.start != self.luminaire.start

    @property
    def fitted(self) -> date | None:
        if self.start and self.is_spare:
            return date_at(self.start.time, self.luminaire.time_zone)
        return self.luminaire.installed

    @property
    def batch(self) -> str | None:
        """The inventory's batch applies only to the parts that the luminaire came with."""
        return None if self.is_spare else self.luminaire.batch

    def holds(self, moment: Moment) -> bool:
        """An entry that replaces a part is the old part's last moment."""
        is_fitted = self.start is None or self.start.order < moment.order
        return is_fitted and (self.end is None or moment.order <= self.end.order)

    def age_at(self, moment: Moment) -> Age:
        luminaire, counted = self.luminaire, _since(self.start, moment.totals)
        meter, fitted = luminaire.meter, self.start if self.is_spare else None
        lit_h = max(0, luminaire.hours_at(moment) - (luminaire.hours_at(fitted) if fitted else 0))
        is_known = lit_h or counted.powered_s or fitted or luminaire.is_age_known
        ends = [each.time for each in (fitted, moment) if each and each.stated_h is None]
        is_estimate = any(map(meter.is_estimate, ends)) and lit_h > counted.lit_s / 3600 + 0.01
        age = Age(lit_h if is_known else None, counted, is_estimate, 0)
        uncounted_pct = age.uncounted_h * self.pace.capacitor_pct_per_h
        used_pct = counted.cap_used_ppb / _PPB_PER_PCT + uncounted_pct
        return age._replace(capacitor_life_used_pct=used_pct)


class Parts:
    """`entries` are those of `applied_entries`. `today` serves only a luminaire without a node,
    whose hours go by the calendar."""

    def __init__(
        self,
        db: Db,
        record: LuminaireRecord,
        entries: Sequence[Service],
        states: list[LimitState],
        pace: Pace,
        today: date | None,
    ) -> None:
        self._db, self._record, self.pace = db, record, pace
        self.entries, self.states = entries, states
        days = [entry.time // DAY_S for entry in self.entries]
        day = max(day_of(today) if today else 0, record.row["open_day"] or 0, *days)
        self.now = Moment.at_end_of(day, self._totals_by_end_of_day(day * DAY_S))

    def of(self, kind: Kind) -> list[PartLife]:
        """Oldest first. The last is today's."""
        found: list[PartLife] = []
        for luminaire in self.luminaires:
            swaps = [Moment.of(x) for x in luminaire.entries if x.effect.renews == {kind}]
            for span in zip([luminaire.start, *swaps], [*swaps, luminaire.end], strict=True):
                found.append(PartLife(kind, len(found), luminaire, *span, self.pace))
        return found

    def todays(self, kind: Kind) -> PartLife:
        return self.of(kind)[-1]

    def in_place(self, kind: Kind, moment: Moment) -> PartLife:
        return next(life for life in self.of(kind) if life.holds(moment))

    def age(self, life: PartLife) -> Age:
        """Now, or when it was taken out."""
        return life.age_at(life.end or self.now)

    def that_failed(self, failure: Failure) -> PartLife:
        """The whole luminaire, if the part is not known."""
        kind: Kind = "luminaire" if failure.part == "either" else failure.part
        return self.in_place(kind, failure.moment)

    @cached_property
    def failures(self) -> list[Failure]:
        """Oldest first."""
        found = []
        for state in self.states:
            closer = self.closer(state)
            if not (state.false_alarm or (closer and closer.action == "clean")):
                found.append(Failure(state, self._moment_of(state), self._part(state, closer)))
        return found

    def closer(self, state: LimitState) -> Service | None:
        return self._entries_by_id.get(state.closed_by or 0)

    @cached_property
    def _entries_by_id(self) -> dict[int, Service]:
        return {entry.id: entry for entry in self.entries}

    @cached_property
    def luminaires(self) -> list[WholeLuminaire]:
        """Oldest first."""
        stored = particulars.taken_out(self._db, self._record.id)
        swaps = [Moment.of(x) for x in self.entries if x.action == "replace_luminaire"]
        described = [*stored, Particulars.of(self._record.row)]
        spans = zip([None, *swaps], [*swaps, None], described, strict=True)
        return [self._luminaire(*each) for each in spans]

    def _luminaire(
        self, start: Moment | None, end: Moment | None, given: Particulars
    ) -> WholeLuminaire:
        first, last = start.order if start else (0, 0), end.order if end else (_FOR_EVER, 0)
        entries = [x for x in self.entries if first < (x.time, x.id) <= last]
        installed = as_date(given.installed) or (
            self._record.date_at(start.time) if start else None
        )
        stated = list(_stated(entries, start))
        first_report = self._first_report(start, end)
        began = day_of(installed) * DAY_S if installed else None
        is_age_known = bool(
            began is not None or stated or (first_report and first_report.by_device_h > 0)
        )
        if not is_age_known:  # it is at least as old as its first spare part
            began = next((entry.time for entry in entries if entry.effect.renews), None)
        retired = next((entry.time for entry in entries if entry.action == "retire"), None)
        meter = HourMeter(self.pace.hours_per_year, began, stated, first_report, retired)
        until = _last_day_of_cover(self._record, installed, given)
        return WholeLuminaire(
            start,
            end,
            entries,
            installed,
            given.batch,
            until,
            meter,
            is_age_known,
            self._record.time_zone,
        )

    def _first_report(self, start: Moment | None, end: Moment | None) -> FirstReport | None:
        found = daily_summaries.first_lit_h(self._db, self._record.id)
        if found is None or (end and end.day < found[0]):
            return None
        if start:  # a counter may have come from the old luminaire
            return FirstReport(start.day, 0) if start.day >= found[0] else FirstReport(*found)
        time, hours = kept_ledgers.first_hours(self._db, self._record.id) or (0, 0)
        counted_s = daily_summaries.totals_before(self._db, self._record.id, time).lit_s
        return FirstReport(*found, by_device_h=hours - counted_s / 3600)

    def _moment_of(self, state: LimitState) -> Moment:
        """A measured failure has the totals at the end of its day, since reports are not kept."""
        later = [entry for entry in self.entries if entry.time >= state.time]
        for entry in later if state.basis == "reported" else ():
            if entry.action == "report_failure":
                return Moment.of(entry)
        at_work = [entry.totals for entry in later if entry.totals and entry.effect.closes]
        totals = [self._totals_by_end_of_day(state.time), *at_work]
        return Moment(state.time, 0, min(totals, key=lambda each: each.powered_s))

    def _part(self, state: LimitState, closer: Service | None) -> Part:
        """The repair names the part, unless both were replaced in one visit."""
        if state.spec.part != "either" or closer is None:
            return state.spec.part
        visit = (each for each in self.entries if 0 <= each.time - closer.time <= VISIT_S)
        renewed = {part for entry in visit for part in entry.effect.renews}
        return (
            "driver" if renewed == {"driver"} else "module" if renewed == {"module"} else "either"
        )

    def _totals_by_end_of_day(self, time: int) -> Totals:
        return daily_summaries.totals_before(self._db, self._record.id, time + DAY_S)


def applied_entries(db: Db, luminaire_id: int) -> Sequence[Service]:
    """Those in force. One that has yet to be judged takes the totals at the end of its day."""
    entries = service.in_force(db, luminaire_id).entries
    for entry in (each for each in entries if each.totals is None):
        entry.totals = daily_summaries.totals_before(db, luminaire_id, entry.time + DAY_S)
    # Stated hours are raised to the node's count, except in a failure report: the node may have
    # kept counting after the lamp went out.
    for number, entry in enumerate(entries):
        if entry.operating_h is not None and entry.action != "report_failure":
            lit_s = counted(entries[:number], "luminaire", Moment.of(entry).totals).lit_s
            entry.operating_h = max(entry.operating_h, lit_s / 3600)
    return entries


def replacements(entries: Sequence[Service], kind: Kind) -> list[Moment]:
    parts = {"driver", "module"} if kind == "luminaire" else {kind}
    return [Moment.of(entry) for entry in entries if parts <= entry.effect.renews]


def counted(entries: Sequence[Service], kind: Kind, totals: Totals) -> Totals:
    """The share of these totals that belongs to the part in place after these entries."""
    return _since(next(reversed(replacements(entries, kind)), None), totals)


def warranty_until(record: LuminaireRecord) -> date | None:
    """Of today's luminaire, with any spare parts in it."""
    return _last_day_of_cover(record, record.installed, Particulars.of(record.row))


def warranty_periods(db: Db, luminaire_id: int) -> list[tuple[float, float]]:
    """Of each luminaire that has stood in this place, if its end is known: in Unix seconds."""
    record, periods = LuminaireRecord.of(db, luminaire_id), []
    for given in (*particulars.taken_out(db, luminaire_id), Particulars.of(record.row)):
        installed = as_date(given.installed)
        if last_day := _last_day_of_cover(record, installed, given):
            first = day_of(installed) if installed else 0
            periods.append((max(0.0, first * DAY_S), (day_of(last_day) + 1.0) * DAY_S))
    return periods


def thresholds_now(record: LuminaireRecord, profile: Profile | None) -> Thresholds:
    """As at its newest report: the stricter ones, if that came within the warranty."""
    stricter, last_day = Thresholds.in_warranty(profile), warranty_until(record)
    is_covered = last_day and (record.row["time"] or 0) // DAY_S <= day_of(last_day)
    return stricter if stricter and is_covered else Thresholds.of(profile)


def _last_day_of_cover(
    record: LuminaireRecord, installed: date | None, given: Particulars
) -> date | None:
    """The inventory's, unless that ended before this luminaire came; or else by the profile."""
    stated, years = as_date(given.warranty_until), record.service_terms.warranty_years
    if stated and stated >= (installed or stated):
        return stated
    return _years_after(installed, years) if installed and years else None


def _years_after(start: date, years: float) -> date:
    whole, fraction = divmod(years, 1)
    if start.year + years >= date.max.year - 1:
        return date.max
    month = date(start.year + int(whole), start.month, 1)  # 29 February may not be there
    return month + timedelta(days=start.day - 1 + round(fraction * YEAR_DAYS))


def _stated(entries: list[Service], start: Moment | None) -> Iterator[Reading]:
    for moment in map(Moment.of, entries):
        if moment.stated_h is not None:
            yield Reading(moment.time, moment.stated_h, _since(start, moment.totals).lit_s / 3600)


def _since(start: Moment | None, totals: Totals) -> Totals:
    return totals - start.totals if start else totals
