"""One cause, one alert: neighbours that fall silent, or are wrongly supplied, together. Pure.

Each luminaire keeps an alert of its own, which comes and goes as any other does. Those of one
circuit, or else of one zone, that began together become members of a group, and only the group
is shown and announced.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store.alerts import Alert

_LONG_AGO = 0  # a `held` time so old that the alert no longer waits for a group, but may join one
_FEWEST = 3  # two may be chance, unless their circuit has no more


class _Kind(NamedTuple):
    # The longest time between two members' beginnings.
    on_circuit_s: float
    in_zone_s: float
    # Whether members are found as their reports come, so that the first must wait for the rest.
    trickles: bool


_KINDS = {
    "silent": _Kind(3600, 3600, False),
    "supply": _Kind(math.inf, DAY_S, True),
    "daytime": _Kind(math.inf, DAY_S, True),
}


class Neighbours(NamedTuple):
    """How many nodes have been heard on each circuit and in each zone, and how long they take."""

    on_circuit: Mapping[str | None, int]
    in_zone: Mapping[str | None, int]
    hold_s: float  # to report a cause that they share
    stragglers_s: float  # to follow the others once it has gone


def takes_members(group: Alert) -> bool:
    """What an operator has closed or shelved is the causes that it had then, and no later one."""
    return group.is_open and (group.handling in ("raised", "acknowledged") or bool(group.window_id))


def grouped(
    alerts: dict[int, Alert], neighbours: Neighbours, now: int, new_ids: Iterator[int]
) -> dict[int, Alert]:
    alerts = alerts | _reviewed(alerts, neighbours, now)
    for cause, kind in _KINDS.items():
        for on_circuits in (True, False):
            for circuit, run in _runs(alerts, cause, kind, on_circuits):
                fewest = 2 if circuit and neighbours.on_circuit.get(circuit) == 2 else _FEWEST
                alerts |= {each.id: each for each in _joined(run, circuit, fewest, now, new_ids)}
    alerts |= _reviewed(alerts, neighbours, now)
    released = (
        x for x in alerts.values() if x.held is not None and _has_waited(x, neighbours, now)
    )
    return alerts | {each.id: each._replace(held=None) for each in released}


def _runs(
    alerts: dict[int, Alert], cause: str, kind: _Kind, on_circuits: bool
) -> Iterator[tuple[str | None, list[Alert]]]:
    """The alerts of each circuit, or of each zone, that began together."""
    by_place = defaultdict(list)
    for alert in (x for x in alerts.values() if x.cause == cause and x.luminaire_id and x.is_open):
        listed = alerts[alert.group_id or alert.id]
        is_free = not listed.is_group or bool(listed.circuit) == on_circuits
        if is_free and takes_members(listed) and (alert.where.circuit or not on_circuits):
            by_place[alert.where.circuit if on_circuits else alert.where.zone].append(alert)
    for place, members in by_place.items():
        for run in _split(members, kind.on_circuit_s if on_circuits else kind.in_zone_s):
            yield place if on_circuits else None, run


def _split(members: Iterable[Alert], longest_gap_s: float) -> list[list[Alert]]:
    runs: list[list[Alert]] = []
    for each in sorted(members, key=attrgetter("raised")):
        if not runs or each.raised - runs[-1][-1].raised > longest_gap_s:
            runs.append([])
        runs[-1].append(each)
    return runs


def _joined(
    run: list[Alert], circuit: str | None, fewest: int, now: int, new_ids: Iterator[int]
) -> Iterator[Alert]:
    """They join a group that they border on, or else make a new one."""
    group_id = next((each.group_id for each in reversed(run) if each.group_id), None)
    if group_id is None:
        if len(run) < fewest or all(each.held is None for each in run):
            return
        first, group_id = run[0], next(new_ids)
        group = Alert(group_id, None, first.severity, first.cause, None, first.raised)
        yield group._replace(luminaires=0, circuit=circuit, held=now)
    yield from (
        x._replace(group_id=group_id, held=None, unsent=True) for x in run if not x.group_id
    )


def _reviewed(alerts: dict[int, Alert], neighbours: Neighbours, now: int) -> dict[int, Alert]:
    """Each open group as its members stand, and the members of those that are over."""
    members, changed = defaultdict(list), {}
    for alert in alerts.values():
        members[alert.group_id].append(alert)
    for group in (each for each in alerts.values() if each.is_group and each.is_open):
        own = members[group.id]
        remaining = [each for each in own if each.is_open]
        # The last few have a while to follow the others, and then have causes of their own.
        since = max((each.cleared for each in own if each.cleared is not None), default=now)
        is_spent = len(remaining) < _FEWEST and now - since >= neighbours.stragglers_s
        if remaining and not is_spent:
            changed[group.id] = _described(group, remaining, len(own) - len(remaining))
        else:
            changed[group.id] = _described(group, own, 0)._replace(cleared=now, held=None)
            changed |= {x.id: x._replace(group_id=None, held=_LONG_AGO) for x in remaining}
    return changed


def _described(group: Alert, members: list[Alert], recovered: int) -> Alert:
    if not members:  # they have been deleted
        return group
    example = members[0].details if group.cause == "supply" else None
    details = {"zone": members[0].where.zone, "recovered": recovered, "example": example}
    return group._replace(luminaires=len(members), details=details)


def _has_waited(alert: Alert, neighbours: Neighbours, now: int) -> bool:
    """The clock may have been set back meanwhile."""
    hold_s, where = neighbours.hold_s * _KINDS[alert.cause].trickles, alert.where
    on_circuit = neighbours.on_circuit.get(where.circuit, 0) if where.circuit else 0
    is_alone = on_circuit < 2 and neighbours.in_zone.get(where.zone, 0) < _FEWEST
    return not 0 <= now - (alert.held or 0) < hold_s or (is_alone and not alert.is_group)
