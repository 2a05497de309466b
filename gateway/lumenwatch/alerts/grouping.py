"""One cause, one alert: neighbours that fall silent, or are wrongly supplied, together.

Each luminaire keeps an alert of its own, which comes and goes as any other does. Those of one
circuit, or else of one zone, that began together become members of a group, and only the group
is shown and announced.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, alert_groups, transaction
from lumenwatch.store.alert_groups import Group, Member, Place
from lumenwatch.store.alerts import Cause

_FEWEST = 3  # two may be chance, unless their circuit has no more


class _Kind(NamedTuple):
    # The longest time between two members' beginnings.
    on_circuit_s: float
    in_zone_s: float
    # Whether members are found as their reports come, so that the first must wait for the rest.
    trickles: bool
    sentence: str


_KINDS = {
    "silent": _Kind(
        3600, 3600, False, "{who} fell silent together. Check their power and their network."
    ),
    "supply": _Kind(math.inf, DAY_S, True, "{who} have a bad supply. {example}"),
    "daytime": _Kind(
        math.inf, DAY_S, True, "{who} burn by day. Check the switch or timer that they share."
    ),
}


class Grouping:
    def __init__(self, db: Db, hold_s: float, stragglers_s: float) -> None:
        self._db, self._hold_s, self._stragglers_s = db, hold_s, stragglers_s

    def update(self, now: float) -> None:
        db = self._db
        self._review_groups(now)
        for site, cause in alert_groups.with_held_alerts(db):
            sizes = alert_groups.sizes(db, site)
            with transaction(db):
                self._form_groups(site, cause, sizes, now)
                self._review_groups(now, site)
                hold_s = self._hold_s * _KINDS[cause].trickles
                alert_groups.release(db, site, cause, now - hold_s, now)

    def _form_groups(self, site: str, cause: str, sizes: dict[Place, int], now: float) -> None:
        db, kind = self._db, _KINDS[cause]
        members = alert_groups.candidates(db, site, cause)
        on_circuits = {each.id for each in alert_groups.present(db, site) if each.place.circuit}
        circuits, zones = defaultdict(list), defaultdict(list)
        for each in members:
            if each.circuit and (each.group_id is None or each.group_id in on_circuits):
                circuits[Place(site, each.circuit, None)].append(each)
        joined: set[int] = set()
        for place, neighbours in circuits.items():
            fewest = 2 if sizes.get(place) == 2 else _FEWEST
            for run in _runs(neighbours, kind.on_circuit_s):
                joined |= self._gather(place, cause, run, fewest, now)
        for each in members:
            if each.id not in joined and each.group_id not in on_circuits:
                zones[Place(site, None, each.zone)].append(each)
        for place, neighbours in zones.items():
            for run in _runs(neighbours, kind.in_zone_s):
                self._gather(place, cause, run, _FEWEST, now)
        alone = (each.id for each in members if each.held and _is_alone(site, each, sizes))
        alert_groups.stop_waiting(db, alone)

    def _gather(
        self, place: Place, cause: str, run: list[Member], fewest: int, now: float
    ) -> set[int]:
        """The alerts that it has put in a group: one that they border on, or else a new one."""
        loose = {each.id for each in run if each.group_id is None}
        group_id = max(each.group_id or 0 for each in run)
        if not group_id:
            if len(run) < fewest or not any(each.held for each in run):
                return set()
            shared = Cause(run[0].severity, cause, "", run[0].raised)
            group_id = alert_groups.add(self._db, place, shared, int(now))
        alert_groups.join(self._db, group_id, loose)
        return loose

    def _review_groups(self, now: float, site: str | None = None) -> None:
        for group in alert_groups.present(self._db, site):
            if self._is_over(group, now):
                with transaction(self._db):
                    as_it_began = _sentence(group._replace(remaining=group.members))
                    alert_groups.reword(self._db, group, as_it_began)
                    alert_groups.dissolve(self._db, group.id, now)
            elif (sentence := _sentence(group)) != group.sentence:
                alert_groups.reword(self._db, group, sentence)

    def _is_over(self, group: Group, now: float) -> bool:
        """The last few have a while to follow the others, and then have causes of their own."""
        since = now if group.last_cleared is None else group.last_cleared
        is_spent = group.remaining < _FEWEST and now - since >= self._stragglers_s
        return is_spent or not group.remaining


def _runs(members: list[Member], longest_gap_s: float) -> Iterator[list[Member]]:
    run = members[:1]
    for each in members[1:]:
        if each.raised - run[-1].raised > longest_gap_s:
            yield run
            run = []
        run.append(each)
    yield run


def _is_alone(site: str, member: Member, sizes: dict[Place, int]) -> bool:
    on_circuit = sizes.get(Place(site, member.circuit, None), 0) if member.circuit else 0
    return on_circuit < 2 and sizes.get(Place(site, None, member.zone), 0) < _FEWEST


def _sentence(group: Group) -> str:
    site, circuit, zone = group.place
    where = f"on circuit {circuit}" if circuit else f"in {zone or site}"
    who = f"{group.members:,} luminaires {where}"
    sentence = _KINDS[group.cause].sentence.format(who=who, example=group.example)
    recovered = group.members - group.remaining
    return f"{sentence} So far {recovered:,} of them recovered." if recovered else sentence
