"""One luminaire's forecast, from its wear history, its service record and its fleet."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import cast

from lumenwatch.forecast import (
    Background,
    Band,
    Fitted,
    Forecast,
    Forecaster,
    ServiceEffects,
    WearHistory,
)
from lumenwatch.forecast.fleet_prior import Failure
from lumenwatch.forecast.future_usage import DUSK_TO_DAWN_H
from lumenwatch.forecast.history import Disregarded
from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance.parts import (
    Kind,
    Moment,
    Pace,
    PartLife,
    Parts,
    applied_entries,
    replacements,
    warranty_until,
)
from lumenwatch.profile import GATEWAY_KEYS
from lumenwatch.rules import DAY_S, LimitState, Service
from lumenwatch.store import Db, daily_summaries, forecasts, limit_states, luminaires, pools
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.pools import Member

# Late reports change the newest days, and a stored history with those would have to be made anew.
_UNSAVED_DAYS = 3
_DAYS_BETWEEN_SAVES = 4  # a history is some kilobytes, and most gateways write to flash
_PARTS: tuple[Kind, ...] = "driver", "module"
_POOLED_BY = {"driver": "driver", "module": "led"}  # the section of the profile that rates it


@lru_cache(maxsize=1024)
def forecaster(profile_json: str) -> Forecaster:
    return Forecaster(luminaires.parse_profile(profile_json))


@lru_cache(maxsize=1024)
def _pool(profile_json: str, part: str, simulated: bool) -> int:
    """Lives are shares of the data sheet's, so they compare only under the same one."""
    profile = luminaires.parse_profile(profile_json)
    table = _POOLED_BY[part]
    rating = getattr(profile, table).model_dump_json(
        exclude_defaults=True, exclude=GATEWAY_KEYS[table]
    )
    text = f"{simulated} {rating} {profile.name}"
    return int.from_bytes(blake2b(text.encode(), digest_size=7).digest())


class Forecasting:
    """Takes some milliseconds. For many luminaires, read the stored ones: `forecasts.load`."""

    def __init__(self, db: Db, record: LuminaireRecord, today: date | None = None) -> None:
        self._db, self.record = db, record
        text = record.row["profile_json"]
        self.forecaster = None if text is None else forecaster(text)
        entries, states = applied_entries(db, record.id), limit_states.load(db, record.id)
        effects = _service_effects(entries, states)
        self.wear, self.wear_to_save = _wear_history(db, record.id, effects)
        seen = self.forecaster and self.forecaster.pace(self.wear)
        stated_h = record.service_terms.hours_per_year or DUSK_TO_DAWN_H
        pace = Pace(*seen) if seen else Pace(stated_h)
        self.parts = Parts(db, record, entries, states, pace, today)

    @classmethod
    def of(cls, db: Db, luminaire_id: int, today: date | None = None) -> "Forecasting":
        return cls(db, LuminaireRecord.of(db, luminaire_id), today)

    def forecast(self) -> Forecast:
        return Forecast.none() if self.record.row["retired"] else self._even_if_retired

    def bands(self) -> dict[str, Band]:
        """The expected course of each mechanism, to draw after its history."""
        if self.forecaster is None or self.record.row["retired"]:
            return {}
        return self.forecaster.bands(self.wear, self._background)

    def members(self) -> list[Member]:
        """Each part that its nodes have seen, with what it tells the fleet."""
        if self.forecaster is None:
            return []
        trends, failures = self._even_if_retired.trends, dict(self._failures())
        members = []
        for part, n, said in self.forecaster.evidence(
            self.wear, self._background, trends, failures
        ):
            life = self.parts.of(cast(Kind, part))[n]
            is_in_use = not (life.end or said.worn_out or self.record.row["retired"])
            members.append(Member(part, n, self._pool(part), life.batch or "", is_in_use, said))
        return members

    @cached_property
    def _even_if_retired(self) -> Forecast:
        if self.forecaster is None:
            return Forecast.none()
        return self.forecaster.forecast(self.wear, self.record.criteria, self._background)

    @cached_property
    def _background(self) -> Background:
        stored = pools.priors(self._db, self.record.id)
        todays = {part: self.parts.todays(part).number for part in _PARTS}
        fleet = {str(part): stored.get((self._pool(part), n)) for part, n in todays.items()}
        dim = (x for x in self.parts.states if x.criterion == "flux" and x.closed_by is None)
        return Background(
            {(x.kind, x.number): self.parts.age(x).uncounted_h for x in self._seen_by_node()},
            {part: prior for part, prior in fleet.items() if prior},
            failed_flux_pct=next((state.value for state in dim), None),
            warranty_end_day=day_of(last_day)
            if (last_day := warranty_until(self.record))
            else None,
        )

    def _seen_by_node(self) -> Iterator[PartLife]:
        lives = (life for part in _PARTS for life in self.parts.of(part))
        return (life for life in lives if not life.end or life.end.day >= self.wear.first_day)

    def _pool(self, part: str) -> int:
        return _pool(self.record.row["profile_json"], part, bool(self.record.row["simulated"]))

    def _failures(self) -> Iterator[tuple[tuple[str, int], Failure]]:
        """By part and its number. The latest come first, so that a part's first one stands."""
        for each in reversed(self.parts.failures):
            number = self.parts.in_place(each.blamed, each.moment).number
            yield (each.blamed, number), Failure(each.state.criterion, _fitted(each.moment))


def _wear_history(
    db: Db, luminaire_id: int, effects: ServiceEffects
) -> tuple[WearHistory, tuple[int, bytes] | None]:
    """Up to date; and, if it is time to save one, an earlier state of it with its last day."""
    wear = forecasts.load_wear_history(db, luminaire_id)
    if wear is None or wear.service_effects != effects:
        wear = WearHistory(service_effects=effects)
    days = daily_summaries.load(db, luminaire_id, wear.latest.day + 1 if wear.latest else 0)
    older = days[:-_UNSAVED_DAYS]
    wear.extend(older)
    to_save = (older[-1].day, wear.encode()) if len(older) >= _DAYS_BETWEEN_SAVES else None
    wear.extend(days[-_UNSAVED_DAYS:])
    return wear, to_save


def _fitted(moment: Moment) -> Fitted:
    totals = moment.totals
    return Fitted(moment.day, totals.lit_s, totals.cap_used_ppb, totals.reduced_s)


def _service_effects(entries: Sequence[Service], states: list[LimitState]) -> ServiceEffects:
    drivers, modules = ((Fitted(), *map(_fitted, replacements(entries, x))) for x in _PARTS)
    cleaned = (x.time // DAY_S for x in entries if x.action in ("clean", "replace_luminaire"))
    return ServiceEffects(
        driver=drivers[-1],
        module=modules[-1],
        cleaned=tuple(cleaned),
        disregarded=tuple(_false_alarm_days(entries, states)),
        earlier_drivers=drivers[:-1],
        earlier_modules=modules[:-1],
    )


def _false_alarm_days(
    entries: Sequence[Service], states: list[LimitState]
) -> Iterator[Disregarded]:
    """The days of each false alarm, and all earlier days if initial values were learnt again."""
    by_id = {entry.id: entry for entry in entries}
    for state in states:
        if state.false_alarm and (entry := by_id.get(state.closed_by or 0)):
            first_day = 0 if entry.relearn else state.since // DAY_S
            yield Disregarded(state.criterion, first_day, entry.time // DAY_S)
