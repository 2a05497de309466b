"""A luminaire's limit states as a customer counts them. Those that overlap are one breakdown, which
goes by its first cause, and lasts until the work that leaves nothing open."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from lumenwatch.maintenance.availability import Darkness, Span
from lumenwatch.maintenance.parts import Failure, Parts
from lumenwatch.rules import Service

_DARK = ("lamp_out", "reported")


class Breakdown(NamedTuple):
    first: Failure
    closer: Service | None

    @property
    def start(self) -> int:
        return self.first.state.time

    @property
    def end(self) -> float:
        return self.closer.time if self.closer else inf


def breakdowns(parts: Parts) -> list[Breakdown]:
    """Oldest first."""
    found: list[Breakdown] = []
    for failure in parts.failures:
        own = Breakdown(failure, parts.closer(failure.state))
        if found and own.start < found[-1].end:
            found[-1] = found[-1]._replace(closer=max(found[-1], own, key=lambda x: x.end).closer)
        else:
            found.append(own)
    return found


def false_alarms(parts: Parts) -> list[int]:
    """When each was raised. Those that one visit has found wrong count once."""
    wrong = (state for state in reversed(parts.states) if state.false_alarm)
    return list({state.closed_by: state.time for state in wrong}.values())


def darknesses(parts: Parts) -> Iterator[Darkness]:
    """A failure that is reported of a lamp that is dark already adds none."""
    dark_until = -inf
    for state in (each for each in parts.states if each.criterion in _DARK):
        end = closer.time if (closer := parts.closer(state)) else inf
        if state.false_alarm:
            yield Darkness(Span.of(state.since, end), True)
        elif end > dark_until:
            yield Darkness(Span.of(max(state.since, dark_until), end), False)
            dark_until = end
