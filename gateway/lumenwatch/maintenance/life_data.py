"""A luminaire's history, cut into the lives that reliability statistics count.

A life ends in a failure at its first limit state or reported failure, and as a survivor when a
part that still works is replaced or the luminaire is retired. The next begins with the work that
leaves nothing open. A false alarm neither ends a life nor begins one.

A life is watched from when its failure could have been recorded: while a node counts its hours, or
from the luminaire's first service entry. Hours that an author states were all watched.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lumenwatch.forecast import MECHANISMS
from lumenwatch.maintenance.parts import Failure, Moment, Parts, WholeLuminaire
from lumenwatch.rules import DAY_S, Service


class Life(NamedTuple):
    hours: float
    failed_part: str | None  # "driver" or "module"; None for a survivor
    sudden: bool  # by a criterion that no forecast covers
    day: int  # on which it ended
    unwatched_h: float  # its first, which ended on `unwatched_day`
    unwatched_day: int
    is_first: bool  # it began with a new luminaire, and not with a repair
    batch: str | None


class Running(NamedTuple):
    """The life that is under way; `PlanningRow` describes these."""

    running_h: float | None = None
    running_day: int | None = None
    unwatched_h: float | None = None
    unwatched_day: int | None = None
    is_first: bool = True


class _Span(NamedTuple):
    start: Moment | None  # None from new
    end: Moment | None  # None while it is under way
    failure: Failure | None = None


def ended(parts: Parts) -> list[Life]:
    lives = [
        _life(luminaire, span, span.end)
        for luminaire in parts.luminaires
        for span in _spans(parts, luminaire)
        if span.end
    ]
    return [life for life in lives if life.hours > 0]  # dead on arrival is no life


def first_lives(parts: Parts) -> Iterator[tuple[WholeLuminaire, float, Failure | None]]:
    """Each luminaire that has stood here, with its hours from new to its first failure, or else
    to when it was last seen working with its own parts."""
    for luminaire in parts.luminaires:
        span = next(_spans(parts, luminaire))
        yield luminaire, luminaire.hours_at(span.end or parts.now), span.failure


def running(parts: Parts) -> Running:
    luminaire = parts.luminaires[-1]
    span = next((x for x in _spans(parts, luminaire) if x.end is None), None)
    meter = luminaire.meter
    if span is None or not (meter.first_report or meter.last_known):
        return Running()
    start_h, (from_h, from_day) = _start_h(luminaire, span), _watched_from(luminaire)
    unwatched_h = None if from_h is None else max(0, from_h - start_h)
    if meter.last_known and not meter.first_report:
        hours, day = meter.last_known.hours, meter.last_known.day
    else:
        counted_h = parts.age(parts.todays("luminaire")).counted.lit_s / 3600
        hours, day = luminaire.hours_at(parts.now) - counted_h, None
    return Running(hours - start_h, day, unwatched_h, from_day, span.start is None)


def _spans(parts: Parts, luminaire: WholeLuminaire) -> Iterator[_Span]:
    own = [x for x in parts.failures if parts.that_failed(x).luminaire is luminaire]
    events: list[Failure | Service] = [*own, *luminaire.entries]
    start: Moment | None = None
    is_running, is_retired, unmended = True, False, list[Failure]()
    for event in sorted(events, key=_order):
        if isinstance(event, Failure):
            if is_running:
                yield _Span(start, event.moment, event)
            is_running, unmended = False, [*unmended, event]
            continue
        is_retired |= event.action in ("retire", "replace_luminaire")
        if is_running and (event.effect.renews or is_retired):
            yield _Span(start, Moment.of(event))
            is_running = False
        unmended = [each for each in unmended if each.state.closed_by != event.id]
        if not (is_running or unmended or is_retired):
            start, is_running = Moment.of(event), True
    if is_running:
        yield _Span(start, None)


def _order(event: Failure | Service) -> tuple[int, int]:
    return event.moment.order if isinstance(event, Failure) else (event.time, event.id)


def _life(luminaire: WholeLuminaire, span: _Span, end: Moment) -> Life:
    start_h, (from_h, from_day) = _start_h(luminaire, span), _watched_from(luminaire)
    hours, failure = luminaire.hours_at(end) - start_h, span.failure
    return Life(
        hours,
        failure.blamed if failure else None,
        failure is not None and failure.state.criterion not in MECHANISMS,
        end.day,
        unwatched_h=min(max(0, (from_h or 0) - start_h), hours),
        unwatched_day=min(from_day or end.day, end.day),
        is_first=span.start is None,
        batch=luminaire.batch,
    )


def _start_h(luminaire: WholeLuminaire, span: _Span) -> float:
    return luminaire.hours_at(span.start) if span.start else 0


def _watched_from(luminaire: WholeLuminaire) -> tuple[float | None, int | None]:
    """The hours on its meter, and the day. None if it is not watched yet."""
    meter = luminaire.meter
    before_node = [entry for entry in luminaire.entries if not meter.is_counted(entry.time)]
    # Whoever reports a failure would have reported an earlier one.
    if luminaire.start or meter.stated or any(x.action == "report_failure" for x in before_node):
        return 0, None
    if before_node:
        return luminaire.hours_at(Moment.of(before_node[0])), before_node[0].time // DAY_S
    return (meter.before_node_h, meter.first_report.day) if meter.first_report else (None, None)
