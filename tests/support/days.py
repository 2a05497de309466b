"""Daily summaries from formulas that a test chooses, and luminaires stored with them."""

from datetime import date

from lumenwatch.forecast.results import day_of
from lumenwatch.rules import Day
from lumenwatch.store import (
    daily_summaries,
    imports,
    judging,
    latest,
    luminaires,
    queues,
    transaction,
)

TODAY = date(2025, 6, 1)
DAY_H = 12


def summaries(count, capacitor_life_h=100_000, lit_h=DAY_H, end=TODAY, **readings):
    """Up to `end`, at the LED's reference conditions.

    `lit_h` and `capacitor_life_h` may be functions of the day's number, and a reading may be a
    function of the summary so far.
    """
    days, lit_s, used_ppb = [], 0, 0
    for number in range(day_of(end) - count + 1, day_of(end) + 1):
        seconds = round(3600 * _value(lit_h, number))
        lit_s += seconds
        used_ppb += round(1e9 * seconds / 3600 / _value(capacitor_life_h, number))
        day = Day(number, 12, lit_s, lit_s, used_ppb, lit_s, level_pct=100)
        for name, reading in readings.items():
            setattr(day, name, _value(reading, day))
        days.append(day)
    return days


def _value(given, argument):
    return given(argument) if callable(given) else given


def fading(life_h, shape=1.0):
    """Flux that is at 70 % after `life_h`."""
    return lambda day: 100 * 0.7 ** ((day.lit_s / 3600 / life_h) ** shape)


def drying(life_h, shape=6.0):
    """Pulsation that stays flat, and has climbed 20 points after `life_h`."""
    return lambda day: 20 * (day.lit_s / 3600 / life_h) ** shape


def store(db, node, profile, days, site="depot", **inventory):
    """As retention leaves a luminaire that has reported on these days. Returns its id."""
    with transaction(db):
        imports.merge(db, site, luminaires.Asset(node, **inventory))
        luminaire_id = luminaires.require(db, site, node)
        luminaires.set_profile(db, luminaire_id, luminaires.to_json(profile))
        add_days(db, luminaire_id, days)
    return luminaire_id


def add_days(db, luminaire_id, days):
    daily_summaries.save(db, luminaire_id, days)
    kept_from_day = days[-1].day + 1  # it has no reports
    judging.save(
        db, luminaire_id, judging.load(db, luminaire_id)._replace(kept_from_day=kept_from_day)
    )
    queues.add_to_forecasts_and_alerts(db, luminaire_id)
    db.execute(
        "UPDATE latest SET open_day = ?, lit_s = ? WHERE luminaire_id = ?",
        (days[-1].day, days[-1].lit_s, luminaire_id),
    )
    latest.count_reports(db, luminaire_id, 1)
