"""One luminaire's forecast, from its wear history, its service record and its fleet."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from hashlib import blake2b

from lumenwatch.forecast import (
    PARTS,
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
from lumenwatch.maintenance.life_data import HourMeter, Lives, MeterReading, real_failures
from lumenwatch.rules import DAY_S, EFFECTS, LimitState
from lumenwatch.store import (
    Db,
    Row,
    daily_summaries,
    forecasts,
    kept_ledgers,
    limit_states,
    luminaires,
    pools,
    service,
)
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.pools import Member

# Late reports change the newest days, and a stored history with those would have to be made anew.
_UNSAVED_DAYS = 3
_DAYS_BETWEEN_SAVES = 4  # a history is some kilobytes, and most gateways write to flash
_POOLED_BY = {"driver": "driver", "module": "led"}  # the section of the profile that rates it


@lru_cache(maxsize=1024)
def forecaster(profile_json: str) -> Forecaster:
    return Forecaster(luminaires.parse_profile(profile_json))


@lru_cache(maxsize=1024)
def _pool(profile_json: str, part: str, simulated: bool) -> int:
    """Lives are shares of the data sheet's, so they compare only under the same one."""
    profile = luminaires.parse_profile(profile_json)
    rating = getattr(profile, _POOLED_BY[part]).model_dump_json(exclude_defaults=True)
    text = f"{simulated} {rating} {profile.name}"
    return int.from_bytes(blake2b(text.encode(), digest_size=7).digest())


class Forecasting:
    """Takes some milliseconds. For many luminaires, read the stored ones: `forecasts.load`."""

    def __init__(self, db: Db, record: LuminaireRecord) -> None:
        self._db, self._record = db, record
        self._entries = service.entries_in_force(db, record.id)
        self._states = limit_states.load(db, record.id)
        text = record.row["profile_json"]
        self.forecaster = None if text is None else forecaster(text)
        effects = _service_effects(self._entries, self._states)
        self.wear, self.wear_to_save = _wear_history(db, record.id, effects)
        self.lives = Lives.of(db, record.id, self._meter(), self._entries, self._states)

    def forecast(self) -> Forecast:
        return Forecast.none() if self._record.row["retired"] else self._even_if_retired

    def bands(self) -> dict[str, Band]:
        """The expected course of each mechanism, to draw after its history."""
        if self.forecaster is None or self._record.row["retired"]:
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
            is_in_use = n == self._todays(part) and not (
                said.worn_out or self._record.row["retired"]
            )
            members.append(Member(part, n, self._pool(part), self._batch(part, n), is_in_use, said))
        return members

    @cached_property
    def _even_if_retired(self) -> Forecast:
        if self.forecaster is None:
            return Forecast.none()
        return self.forecaster.forecast(self.wear, self._record.criteria, self._background)

    @cached_property
    def _background(self) -> Background:
        stored = pools.priors(self._db, self._record.id)
        fleet = {part: stored.get((self._pool(part), self._todays(part))) for part in PARTS}
        return Background(
            {part: self.lives.before_node_h(part) for part in PARTS},
            {part: prior for part, prior in fleet.items() if prior},
        )

    def _meter(self) -> HourMeter:
        seen_h = self.forecaster and self.forecaster.hours_per_year(self.wear)
        installed = self._record.installed
        first = daily_summaries.first_lit_h(self._db, self._record.id)
        return HourMeter(
            seen_h or self._record.service_terms.hours_per_year or DUSK_TO_DAWN_H,
            known=MeterReading(day_of(installed), 0.0) if installed else None,
            first_report=MeterReading(*first) if first else None,
            by_device_h=self._hours_by_device(),
        )

    def _hours_by_device(self) -> float:
        """What its own counter first said, less what had been counted here by then."""
        time, hours = kept_ledgers.first_hours(self._db, self._record.id) or (0, 0)
        return hours - daily_summaries.totals_before(self._db, self._record.id, time).lit_s / 3600

    def _pool(self, part: str) -> int:
        return _pool(self._record.row["profile_json"], part, bool(self._record.row["simulated"]))

    def _todays(self, part: str) -> int:
        return len(self.wear.service_effects.fittings(part)) - 1

    def _batch(self, part: str, number: int) -> str:
        """The inventory's is that of the parts that were installed, and not of later spares."""
        installed, effects = self._record.installed, self.wear.service_effects
        of_batch = effects.number_on(part, day_of(installed)) if installed else 0
        return (number == of_batch and self._record.row["batch"]) or ""

    def _failures(self) -> Iterator[tuple[tuple[str, int], Failure]]:
        """By part and its number. The latest come first, so that a part's first one stands."""
        renewals = [(e["time"], EFFECTS[e["action"]].renews) for e in _applied(self._entries)]
        for time, criterion, part in reversed(real_failures(self._entries, self._states)):
            totals = daily_summaries.totals_before(self._db, self._record.id, time + DAY_S)
            then = Fitted(time // DAY_S, totals.lit_s, totals.cap_used_ppb, totals.reduced_s)
            number = sum(when < time and part in parts for when, parts in renewals)
            yield (part, number), Failure(criterion, then)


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


def _applied(entries: list[Row]) -> list[Row]:
    return [entry for entry in entries if entry["lit_s"] is not None]


def _service_effects(entries: list[Row], states: list[LimitState]) -> ServiceEffects:
    applied = _applied(entries)
    fitted = {part: [Fitted()] for part in PARTS}
    for e in applied:
        for part in EFFECTS[e["action"]].renews:
            totals = e["lit_s"], e["cap_used_ppb"], e["reduced_s"]
            fitted[part].append(Fitted(e["time"] // DAY_S, *totals))
    cleaned = (e["time"] // DAY_S for e in applied if e["action"] in ("clean", "replace_luminaire"))
    return ServiceEffects(
        driver=fitted["driver"][-1],
        module=fitted["module"][-1],
        cleaned=tuple(cleaned),
        disregarded=tuple(_false_alarm_days(entries, states)),
        earlier_drivers=tuple(fitted["driver"][:-1]),
        earlier_modules=tuple(fitted["module"][:-1]),
    )


def _false_alarm_days(entries: list[Row], states: list[LimitState]) -> Iterator[Disregarded]:
    """The days of each false alarm, and all earlier days if initial values were learnt again."""
    by_id = {entry["id"]: entry for entry in entries}
    for state in states:
        if state.false_alarm and (entry := by_id.get(state.closed_by)):
            first_day = 0 if entry["relearn"] else state.since // DAY_S
            yield Disregarded(state.criterion, first_day, entry["time"] // DAY_S)
