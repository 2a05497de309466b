"""All that is wrong with one luminaire, but for silence."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lumenwatch.alerts import daytime, detectors, node_faults, worn_when_fitted
from lumenwatch.alerts.silence import usual_dark_s
from lumenwatch.alerts.wanted import Found
from lumenwatch.maintenance.parts import thresholds_now
from lumenwatch.rules import Day, Service, Thresholds
from lumenwatch.rules.checks import Finding
from lumenwatch.rules.criteria import Criterion
from lumenwatch.settings import Alerts
from lumenwatch.store import (
    Db,
    Row,
    alerts,
    daily_summaries,
    judging,
    limit_states,
    luminaires,
    service,
)
from lumenwatch.store.alerts import Cause, Severity, Where
from lumenwatch.store.initial_pulsation import Group

_RECENT_DAYS = 22  # three weekends
_SEVERITIES: tuple[Severity, ...] = "limit_state", "warning", "sensor_fault"


class Review(NamedTuple):
    site: str
    found: Found
    dark_s: int
    initial_pulsation: dict[Group, float]


def review(db: Db, luminaire_id: int, settings: Alerts, now: float) -> Review | None:
    """None while its past waits to be judged again, after which it comes back here."""
    if (judged := judging.load(db, luminaire_id)).changed_from is not None:
        return None
    record = luminaires.LuminaireRecord.of(db, luminaire_id)
    row = record.row
    site, where = row["site"], Where(row["node"], row["zone"], row["circuit"])
    days = daily_summaries.load(db, luminaire_id, (row["open_day"] or 0) - _RECENT_DAYS)
    causes, initial = [], {}
    if not row["retired"]:
        stored = alerts.of_subject(db, site, luminaire_id)
        present = {
            x.cause for x in stored if x.is_open and x.severity != "limit_state" and not x.is_group
        }
        profile, after_s = luminaires.profile_of(db, luminaire_id), settings.sensor_fault_after_s
        initial = worn_when_fitted.learnt(db, luminaire_id, profile, bool(row["simulated"]))
        entries = service.in_force(db, luminaire_id).entries
        causes = [
            *_limit_states(db, luminaire_id, entries),
            *_warnings(
                entries,
                row,
                days,
                judged.findings,
                thresholds_now(record, profile),
                settings,
                present,
            ),
            *daytime.warnings(db, row, days, "daytime" in present),
            *node_faults.of_notices(json.loads(row["notices"] or "[]"), now),
            *node_faults.misreadings(judged.sensor_faults, row["time"], after_s),
            *node_faults.left_out(db, luminaire_id),
            *node_faults.two_nodes(db, luminaire_id),
            *node_faults.halted_rollout(db, luminaire_id, now),
        ]
        if "sensor" in present or row["faults"]:
            causes += node_faults.missing_readings(db, luminaire_id, after_s, "sensor" in present)
        if "pulsation" not in row["criteria"].split():
            causes += worn_when_fitted.warnings(db, initial, now)
    return Review(
        site, Found(luminaire_id, where, _SEVERITIES, causes), usual_dark_s(days), initial
    )


def _limit_states(db: Db, luminaire_id: int, entries: Sequence[Service]) -> Iterator[Cause]:
    """The closed ones too: one that came and went unseen is listed all the same."""
    done: dict[int | None, int] = {entry.id: entry.time for entry in entries}
    for state in limit_states.load(db, luminaire_id):
        details, ended = detectors.details_of(state), done.get(state.closed_by)
        yield Cause("limit_state", state.criterion, details, state.time, state.id, ended)


def _warnings(
    entries: Sequence[Service],
    row: Row,
    days: Sequence[Day],
    findings: dict[Criterion, Finding],
    thresholds: Thresholds,
    settings: Alerts,
    warned: set[str],
) -> list[Cause]:
    nearing = detectors.early_warnings(days, entries, thresholds, settings, warned)
    by_cause = {each.cause: each for each in (*nearing, *detectors.unconfirmed(findings))}
    return [each for each in by_cause.values() if each.cause not in row["criteria"].split()]
