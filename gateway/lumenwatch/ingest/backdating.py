"""A service entry from before the oldest raw report: the daily summaries stand in for them."""

from lumenwatch.rules import DAY_S, Day, RuleState, Service, Thresholds
from lumenwatch.rules.operating_point import band_of
from lumenwatch.store import Db, daily_summaries, service

_BASELINE_OF = {
    "pulsation": "pulsation_pct",
    "pf_baseline": "pf",
    "flux": "lux",
    "flux_clo": "power_w",
    "colour": "u_prime",
}


def apply(
    db: Db, luminaire_id: int, rule_state: RuleState, entry: Service, thresholds: Thresholds
) -> None:
    entry.totals = daily_summaries.totals_before(db, luminaire_id, entry.time)
    rule_state.apply(entry)
    displaced = next(each.displaced for each in rule_state.services if each.id == entry.id)
    later = daily_summaries.load(db, luminaire_id, entry.time // DAY_S + 1)
    days = [day for day in later if day.level_pct is not None]
    comparable = not (thresholds.constant_light_output or _light_was_rebased(db, luminaire_id))
    for day in days:  # the earliest that has a value gives it
        level = band_of(day.level_pct or 0)
        for quantity, old in displaced.get(level, {}).items():
            if (initial := _initial(quantity, old, day, comparable)) is not None:
                rule_state.evaluator.bands[level].initial.setdefault(quantity, initial)
    if days:
        _drop_states_of_the_change(rule_state, entry.time, (days[0].day + 1) * DAY_S, displaced)


def _initial(quantity: str, old: float, day: Day, flux_is_comparable: bool) -> float | None:
    """What the new part began with. Learning it now would take its wear since then for normal."""
    if quantity == "lux" and flux_is_comparable and day.flux_pct:
        return old * day.flux_pct / 100
    return {"pulsation_pct": day.pulsation_pct, "pf": day.pf}.get(quantity)


def _light_was_rebased(db: Db, luminaire_id: int) -> bool:
    """Then the days' flux may be a share of a baseline that is gone."""
    return any(
        row["undone"] and "lux" in Service(row["id"], row["action"], row["time"]).effect.relearns
        for row in service.history(db, luminaire_id)
    )


def _drop_states_of_the_change(
    rule_state: RuleState, start: int, end: int, displaced: dict[int, dict[str, float]]
) -> None:
    """These only told that the new part, from its first day, was unlike the old one."""
    rule_state.limit_states[:] = [
        state
        for state in rule_state.limit_states
        if not start < state.since < end
        or _BASELINE_OF.get(state.basis) not in displaced.get(state.level_pct or 0, {})
    ]
