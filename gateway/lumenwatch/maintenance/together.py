"""Whether a zone's luminaires are cheaper to replace together, or one by one as they fail.

Both ways are costed over the same years, quarter by quarter. One by one, each failure costs a visit
and a part, and the part is free under warranty. Together, one trip renews all that have not failed
by then and that gain by it. Either way, a new part may fail in its turn.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from lumenwatch.forecast.results import CHANCE_DAYS, day_of
from lumenwatch.forecast.series import Array
from lumenwatch.maintenance import spares
from lumenwatch.maintenance.plan import Work
from lumenwatch.maintenance.spares import Survival
from lumenwatch.maintenance.statistics import wear_of
from lumenwatch.maintenance.survival import sudden_per_h, with_sudden
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.rules.columns import Column
from lumenwatch.store import Db, fleet, populations, site_details, snapshot
from lumenwatch.store.populations import Scope, Units
from lumenwatch.store.site_details import SiteDetails

YEARS = 10

_YEARS_AHEAD = np.arange(4 * YEARS + 1) / 4
# Interpolates from a value for each of `CHANCE_DAYS` to one for each quarter.
_TO_QUARTERS = np.array(
    [np.interp(_YEARS_AHEAD * YEAR_DAYS, CHANCE_DAYS, each) for each in np.eye(len(CHANCE_DAYS))]
)
_SCORES = spares.normal_scores(20)
_MOST_SAMPLED = 50  # of a zone's luminaires, for how sure the advice is
_SOON_QUARTERS = 20  # a trip in the last years would only look cheap, with few left to go to
_MOST_NAMED = 500


class ZoneAdvice(BaseModel):
    """Costs are expected ones over ten years, in the site's currency, without interest."""

    site: str
    zone: str | None
    currency: str
    advice: Literal["together", "one_by_one"]
    when: date = Field(description="The best quarter for one trip begins then")
    saving: float = Field(description="Of following the advice, against the other way")
    saving_range: tuple[float, float] = Field(description="With 90 % probability")
    sure_pct: float = Field(description="The chance that the advised way turns out cheaper")
    one_by_one_cost: float
    together_cost: float
    action: Work = Field(description="For most of those on that trip")
    luminaires: int = Field(description="That work today, and whose age, type and prices are known")
    unmonitored: int = Field(description="Of those: they take part by their age and type alone")
    left_out: int = Field(description="The others that work today")
    under_warranty: int = Field(description="Still, at that time; they go only if it pays even so")
    to_replace: int = Field(description="On that trip, unless they have failed earlier")
    nodes: list[str] = Field(description="The first 500 of them")


class Candidates(NamedTuple):
    """A row for each luminaire. The last two have a column for each of `_YEARS_AHEAD`."""

    node: Column
    part: Column
    part_cost: Array
    warranty_years: Array  # left
    shared: Array  # how much of its forecast's error is common to its type
    is_monitored: Column
    failed: Array  # the chance that its part has failed by then
    renewals: Array  # how many times a new part is expected to fail in so long

    def only(self, chosen: Column) -> "Candidates":
        return Candidates(*(column[chosen] for column in self))


def advise(db: Db, today: date, site: str | None = None) -> list[ZoneAdvice]:
    """For the sites that have the prices of visits. The largest saving by one trip comes first."""
    with snapshot(db):
        sites = [x for x in fleet.size(db).sites if x == (site or x)]
        found = [each for name in sites for each in _of_site(db, today, name)]
    return sorted(found, key=lambda x: x.together_cost - x.one_by_one_cost)


def _of_site(db: Db, today: date, site: str) -> Iterator[ZoneAdvice]:
    prices, day = site_details.load(db, site), day_of(today)
    if prices.visit_cost is None or prices.group_visit_cost is None:
        return
    groups = populations.grouped(db, "profile", Scope(site), day)
    learnt = {group.name: (wear_of(group), sudden_per_h(group)) for group in groups}
    for zone, types in populations.by_zone(db, site, day):
        each = (_candidates(nodes, x, *learnt[name], prices, name) for name, nodes, x in types)
        working = Candidates(*map(np.concatenate, zip(*each, strict=True)))
        known = working.only(~np.isnan(working.part_cost + working.failed[:, -1]))
        if len(known.node) > 1:
            choice = _Choice(known, prices.visit_cost, prices.group_visit_cost)
            place = {"site": site, "zone": zone, "currency": prices.currency}
            yield choice.advice(today, place | {"left_out": len(working.node) - len(known.node)})


def _candidates(
    nodes: list[str],
    units: Units,
    survival: Survival | None,
    sudden_per_h: float,
    prices: SiteDetails,
    type_name: str | None,
) -> Candidates:
    """Those of one type. Each follows its own forecast, or else its type's curve."""
    column = Units(*(each[:, None] for each in units))
    survival = survival or spares.by_data_sheet(column)
    ahead_h, age_h = column.hours_per_year * _YEARS_AHEAD, np.fmax(column.running_h, 0)
    by_age = spares.chance_between(
        survival.share_at(age_h), survival.share_at(age_h + ahead_h), ahead_h
    )
    is_monitored = ~np.isnan(units.chance)
    by_driver = np.nan_to_num(units.later_driver_share, nan=1)
    part = np.where(by_driver >= 0.5, "driver", "module")
    fits = np.where(by_driver >= 0.5, *(spares.replaceable(units, x) for x in ("driver", "module")))
    part = np.where(fits, part, "luminaire")
    # A new part prevents only its own share of the failures.
    own_share = np.where(fits, np.maximum(by_driver, 1 - by_driver), 1)
    worn = 1 - (1 - _each_quarter(units.chances)) ** own_share[:, None]
    forecast = with_sudden(worn, sudden_per_h * ahead_h, column.sensed)
    is_known = ~np.isnan(column.running_h + survival.share_at(age_h))
    return Candidates(
        np.array(nodes),
        part,
        np.array([prices.part_cost(type_name, each) for each in part], float),
        np.nan_to_num(units.warranty_days / YEAR_DAYS, nan=-1),
        np.nan_to_num(units.shared, nan=survival.shared),
        is_monitored,
        np.where(is_monitored[:, None], forecast, np.where(is_known, by_age, np.nan)),
        _renewals(np.nan_to_num(1 - survival.share_at(ahead_h))),
    )


def _each_quarter(chances: Array) -> Array:
    """From those after each of `CHANCE_DAYS`. What is due already is taken to fail soon."""
    return np.asarray((chances @ _TO_QUARTERS).clip(0, 1) * (_YEARS_AHEAD > 0))


def _renewals(failed: Array) -> Array:
    """The renewal equation: a part fails at some time, and its successor starts from there."""
    found, fails_in = np.zeros(failed.shape), np.diff(failed)
    for n in range(1, failed.shape[1]):
        found[:, n] = failed[:, n] + (fails_in[:, :n] * found[:, n - 1 :: -1]).sum(axis=1)
    return found


class _Choice:
    """The cheaper way for one zone. Arrays have a row for each luminaire and a column for each
    quarter, in which the failure or the trip would be."""

    def __init__(self, zone: Candidates, visit_cost: float, group_visit_cost: float) -> None:
        self._zone = zone
        trip_cost = visit_cost - group_visit_cost  # the first costs a whole visit
        part_cost = zone.part_cost[:, None]
        successors = (visit_cost + part_cost) * zone.renewals[:, ::-1]  # of a part fitted then
        is_paid = _YEARS_AHEAD[1:] - 1 / 8 > zone.warranty_years[:, None]
        # For each luminaire and quarter: all that follows from failing in it, and from a new
        # part at its start.
        self._failing = (
            visit_cost + part_cost * is_paid + (successors[:, 1:] + successors[:, :-1]) / 2
        )
        self._renewing = (group_visit_cost + part_cost + successors)[:, :-1]
        expected_costs = np.diff(zone.failed) * self._failing
        cost_of_waiting = np.cumsum(expected_costs[:, ::-1], axis=1)[:, ::-1]
        self._one_by_one_cost = cost_of_waiting[:, 0].sum()
        gains = cost_of_waiting - (1 - zone.failed[:, :-1]) * self._renewing
        goes = gains > 0  # on the trip
        savings = (gains * goes).sum(axis=0) - trip_cost
        self._is_together = bool(savings.max() > 0)
        if not self._is_together:  # to show what a trip to them all would cost
            goes = np.ones(gains.shape, bool)
            savings = gains.sum(axis=0)[:_SOON_QUARTERS] - trip_cost
        self._quarter = int(savings.argmax())
        self._goes, self._saving = goes[:, self._quarter], savings.max()

    def advice(self, today: date, more: dict[str, object]) -> ZoneAdvice:
        zone, years = self._zone, _YEARS_AHEAD[self._quarter]
        savings = self._possible_savings() * (1 if self._is_together else -1)
        part = Counter(zone.part[self._goes].tolist()).most_common(1)[0][0]
        figures = {
            "advice": "together" if self._is_together else "one_by_one",
            "when": today + timedelta(round(years * YEAR_DAYS)),
            "saving": round(abs(self._saving)),
            "saving_range": np.percentile(savings, [5, 95]).round().tolist(),
            "sure_pct": min(99, round(100 * np.mean(savings > 0))),
            "one_by_one_cost": round(self._one_by_one_cost),
            "together_cost": round(self._one_by_one_cost - self._saving),
            "action": f"replace_{part}",
            "luminaires": len(zone.node),
            "unmonitored": np.sum(~zone.is_monitored),
            "under_warranty": np.sum(zone.warranty_years > years),
            "to_replace": self._goes.sum(),
            "nodes": zone.node[self._goes][:_MOST_NAMED].tolist(),
        }
        return ZoneAdvice.model_validate(more | figures)

    def _possible_savings(self) -> Array:
        """Equally likely ones: for each value of the error that all the forecasts share, and for
        each of the zone's own luck, which is taken to be normal."""
        going, quarter = np.flatnonzero(self._goes), self._quarter
        at = going[:: -(-len(going) // _MOST_SAMPLED)]
        zone, renewing = self._zone.only(at), self._renewing[at, quarter, None]
        failed = spares.with_shared_error(zone.failed[:, quarter:], zone.shared[:, None], _SCORES)
        # Each fails in one of the quarters after the trip, or outlasts them all.
        chances = np.diff(failed, append=1)
        gains = np.append(self._failing[at, quarter:], np.zeros((len(at), 1)), axis=1) - renewing
        means, squares = ((chances * gains**power).sum(axis=2) for power in (1, 2))
        mean, variance = (len(going) * each.mean(axis=1) for each in (means, squares - means**2))
        luck = np.outer(np.sqrt(variance.clip(0)), _SCORES)
        return np.asarray((mean - mean.mean())[:, None] + luck + self._saving)
