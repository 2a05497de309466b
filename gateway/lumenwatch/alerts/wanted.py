"""Which alerts a site should have now, and which of them are news. Pure.

1. Each cause has an alert of its own, which clears when the cause has gone.
2. Alerts that began together become members of a group, which stands for them: `grouping.py`.
3. An alert that is news is shelved while maintenance windows cover all that it is about.
4. Any other that is news is announced.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from lumenwatch.alerts.grouping import Neighbours, grouped, takes_members
from lumenwatch.rules import DAY_S
from lumenwatch.store.alerts import SHARED_CAUSES, Alert, Cause, Severity, Where
from lumenwatch.store.windows import Window

_SAME_IF_BACK_WITHIN_S = 3 * DAY_S  # a cause that comes and goes keeps its alert


class Found(NamedTuple):
    """All present causes of these severities, for one luminaire or, without an id, the site."""

    luminaire_id: int | None
    where: Where
    severities: Collection[Severity]
    causes: Sequence[Cause]


class Situation(NamedTuple):
    now: int
    stored: list[Alert]  # oldest first: every alert of the luminaires in `found`, or of the site
    found: Sequence[Found] = ()
    windows: Sequence[Window] = ()  # in force
    quiet: Sequence[Where] = ()  # the nodes that the site's outage is about
    neighbours: Neighbours | None = None  # without them, groups are left as they are


class Wanted(NamedTuple):
    alerts: list[Alert]
    news: list[int]  # their ids


def wanted(situation: Situation) -> Wanted:
    now, new_ids = situation.now, count(-1, -1)
    alerts = {alert.id: alert for alert in situation.stored}
    own = defaultdict(list)
    for alert in (each for each in situation.stored if not each.is_group):
        own[alert.luminaire_id].append(alert)
    for found in situation.found:
        updated = _updated_alerts(found, own[found.luminaire_id], alerts, situation, new_ids)
        alerts |= {alert.id: alert for alert in updated}
    if situation.neighbours:
        alerts = grouped(alerts, situation.neighbours, now, new_ids)

    about, news = _what_each_is_about(alerts.values(), situation), []
    for key, places in about.items():
        alert = _shelved_or_not(alerts[key], _window_over(places, situation.windows), now)
        if alert.unsent and alert.handling == "raised" and alert.held is None:
            alert = alert._replace(unsent=False)
            news.append(key)
        alerts[key] = alert
    return Wanted(list(alerts.values()), news)


def _updated_alerts(
    found: Found,
    own: list[Alert],
    alerts: dict[int, Alert],
    situation: Situation,
    new_ids: Iterator[int],
) -> Iterator[Alert]:
    now = situation.now
    gone = {x.id: x for x in own if x.is_open and x.severity in found.severities}
    for cause in found.causes:
        held = now if cause.cause in SHARED_CAUSES else None
        if (old := _alert_of(cause, own, alerts, now)) is None:
            values = *cause[:4], cause.ended, cause.limit_state
            yield Alert(next(new_ids), found.luminaire_id, *values, held=held, where=found.where)
        elif cause.ended is None:
            gone.pop(old.id, None)
            alert = old._replace(details=old.details if cause.details is None else cause.details)
            if not old.is_open:  # it comes back as operators left it
                is_covered = _window_over([found.where], situation.windows) is not None
                unsent = old.unsent or is_covered
                alert = alert._replace(cleared=None, held=held, group_id=None, unsent=unsent)
            yield (
                alert._replace(raised=cause.since)
                if cause.limit_state or not old.is_open
                else alert
            )
    yield from (alert._replace(cleared=now, held=None) for alert in gone.values())


def _alert_of(cause: Cause, own: list[Alert], alerts: dict[int, Alert], now: int) -> Alert | None:
    """A limit state keeps its alert for good. Each outage of a whole site has a new one."""
    key = cause.severity, cause.cause, cause.limit_state
    last = next((x for x in reversed(own) if (x.severity, x.cause, x.limit_state) == key), None)
    if last is None or last.cleared is None or cause.limit_state:
        return last
    is_recent = last.luminaire_id and now - last.cleared < _SAME_IF_BACK_WITHIN_S
    is_group_over = last.group_id and not takes_members(alerts[last.group_id])
    return last if is_recent and last.handling != "closed" and not is_group_over else None


def _what_each_is_about(alerts: Collection[Alert], situation: Situation) -> dict[int, list[Where]]:
    """For each open alert that is listed by itself."""
    about = defaultdict(list)
    for alert in (each for each in alerts if each.is_open and not each.is_group):
        if alert.luminaire_id is None:
            about[alert.id] = list(situation.quiet or [Where()])
        elif alert.group_id is None or situation.neighbours:
            about[alert.group_id or alert.id].append(alert.where)
    return about


def _window_over(places: list[Where], windows: Sequence[Window]) -> Window | None:
    """If every place is covered, the window whose end first uncovers one."""
    longest = [
        max((x for x in windows if x.covers(place)), key=lambda x: x.until, default=None)
        for place in places
    ]
    return min(filter(None, longest), key=lambda x: x.until) if all(longest) else None


def _shelved_or_not(alert: Alert, window: Window | None, now: int) -> Alert:
    """One that leaves the shelf is raised, and announced, as if it were new."""
    if alert.handling == "shelved" and (alert.window_id or (alert.shelved_until or 0) <= now):
        alert = alert._replace(handling="raised", shelved_until=None, window_id=None, unsent=True)
    if window and alert.unsent and alert.handling == "raised":
        return alert._replace(handling="shelved", shelved_until=window.until, window_id=window.id)
    return alert
