"""Nodes, and whole sites, that have been quiet for longer than their usual dark spell."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from lumenwatch.alerts.wanted import Found
from lumenwatch.rules import DAY_S, Day
from lumenwatch.store import Db, fleet, silence, transaction
from lumenwatch.store.alerts import Cause, Where
from lumenwatch.store.silence import UNKNOWN_DARK_S, LateNode, QuietNodes, SiteCount

_WEEK_DAYS = 8
_REGULAR_WITHIN_S = 5400

_QUIET_SHARE = 0.9  # of a site's nodes; then it is dark as a whole, on schedule or not
_OVERDUE_SHARE = 0.5
_STRAGGLERS_WITHIN_S = 900
_NODES_PER_MINUTE, _LONGEST_REST_S = 10_000, 300
_AT_ONCE = 500
Agree = Callable[[str, Found, float], None]  # stores the alerts for what was found at a site


def usual_dark_s(days: Sequence[Day]) -> int:
    """Its longest usual time without power. `days` are oldest first; both ends may be partial."""
    if len(days) < 4 or days[-1].day - days[0].day < _WEEK_DAYS:
        return UNKNOWN_DARK_S
    off_s = [
        max(0, DAY_S - (day.powered_s - before.powered_s)) for before, day in pairwise(days[:-1])
    ]
    days_off = max(day.day - before.day - 1 for before, day in pairwise(days))
    if not days_off and max(off_s) - min(off_s) <= _REGULAR_WITHIN_S:
        return max(off_s)
    # One dark spell may take in the end of one day, whole days, and the start of another.
    return days_off * DAY_S + 2 * max(off_s)


class Silence:
    def __init__(self, db: Db, after_s: float, agree: Agree) -> None:
        self._db, self._agree = db, agree
        self.stragglers_s = min(after_s, _STRAGGLERS_WITHIN_S)
        self.nodes = QuietNodes(db, after_s, self.stragglers_s)
        self._dark_at: dict[str, float] = {}  # by site
        self._count_at: dict[str, float] = {}

    def sweep(self, now: float) -> Iterator[None]:
        """While a site is dark, and just after, one node's silence cannot be told from the rest.
        So a site is watched from that long before a node is overdue. Where there is much to write,
        it yields between transactions: a pause there lets ingest have the write lock."""
        heard = silence.heard_or_retired(self._db)
        yield from self._save([(site, _found(key)) for site, key in heard], now)
        overdue, in_outage = self.nodes.look(), silence.sites_in_outage(self._db)
        self._dark_at = dict.fromkeys(fleet.size(self._db).sites, now) | self._dark_at
        for site in overdue.keys() | in_outage:
            if 0 < self._count_at.get(site, 0) - now <= _LONGEST_REST_S:
                self._dark_at[site] = now
            elif count := self.nodes.count_if_dark(site, _QUIET_SHARE):
                self._note_dark(site, count, now)
                if site not in in_outage and count.overdue >= _OVERDUE_SHARE * count.nodes:
                    yield from self._save([(site, _outage(count, now))], now)
                    yield from self._mark(self.nodes.to_mark(site), "silent")
            elif site in in_outage:
                yield from self._mark(self.nodes.marked(site), None)
                yield from self._save([(site, _found(None))], now)
            elif overdue[site] and now - self._dark_at.get(site, now) >= self.stragglers_s:
                missed = _overdue_with_neighbours(self.nodes.late(site))
                yield from self._save([(site, _silent(node)) for node in missed], now)

    def _note_dark(self, site: str, count: SiteCount, now: float) -> None:
        """A large site takes long to count, so it is taken to stay dark for a few minutes."""
        rest_s = min(60 * (count.nodes // _NODES_PER_MINUTE), _LONGEST_REST_S)
        self._dark_at[site], self._count_at[site] = now, now + rest_s

    def _save(self, by_site: list[tuple[str, Found]], now: float) -> Iterator[None]:
        return self._a_few_at_a_time(lambda each: self._agree(each[0], each[1], now), by_site)

    def _mark(self, luminaire_ids: Sequence[int], severity: str | None) -> Iterator[None]:
        return self._a_few_at_a_time(partial(self.nodes.set_attention, severity), luminaire_ids)

    def _a_few_at_a_time(self, work: Callable[[Any], None], items: Sequence[Any]) -> Iterator[None]:
        for start in range(0, len(items), _AT_ONCE):
            if start:
                yield
            with transaction(self._db):
                for item in items[start : start + _AT_ONCE]:
                    work(item)


def _overdue_with_neighbours(late: list[LateNode]) -> Iterator[LateNode]:
    """The first of a feeder's nodes waits for those that are about to follow."""
    following = [node for node in late if node.overdue_s <= 0]
    circuits = {node.circuit for node in following if node.circuit}
    zones = {node.zone for node in following}
    for node in late:
        waits = node.circuit in circuits or node.zone in zones
        if node.overdue_s > (node.margin_s if waits else 0):
            yield node


def _found(luminaire_id: int | None, *causes: Cause) -> Found:
    return Found(luminaire_id, Where(), ["silent"], causes)


def _silent(node: LateNode) -> Found:
    cause = Cause("silent", "silent", {"received": node.received}, node.last_heard)
    return _found(node.luminaire_id, cause)._replace(
        where=Where(node.node, node.zone, node.circuit)
    )


def _outage(count: SiteCount, now: float) -> Found:
    details = {"quiet": count.quiet, "nodes": count.nodes, "silent_s": int(now - count.last_heard)}
    return _found(None, Cause("silent", "site_silent", details, int(now)))
