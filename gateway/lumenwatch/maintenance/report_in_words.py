"""A monthly report in a few sentences: for the top of its page, a message and the terminal."""

from collections.abc import Iterator
from math import floor

from lumenwatch.maintenance.monthly_report import Energy, MonthlyReport
from lumenwatch.maintenance.spares import Spares
from lumenwatch.times import Month
from lumenwatch.words.alerts import CRITERIA

_MOST_MISSING = 0.02  # of a month's energy, for it to be compared
_MOST_CHANGED = 0.05  # of the luminaires: added, gone, or newly monitored
_MOST_NAMED = 5
_SPARES = {"drivers": "driver", "modules": "LED module", "luminaires": "luminaire"}


def heading(report: MonthlyReport) -> str:
    state = "" if report.is_complete else " so far"
    return f"{report.title}, {month_name(report.month)}{state}"


def month_name(month: str) -> str:
    return f"{Month.parse(month).first_day:%B %Y}"


def sentences(report: MonthlyReport) -> dict[str, str]:
    """By subject."""
    return {
        "Availability": " ".join(_availability(report)),
        "Failures": " ".join(_failures(report)),
        "Energy": _energy(report),
        "Cost": " ".join(_cost(report)),
        "Ahead": _ahead(report),
    }


def availability_pct(pct: float) -> str:
    """Rounded down, so that a month with dark hours never reads as 100 %."""
    return f"{floor(round(pct * 100, 6)) / 100:g} %"


def duration(hours: float) -> str:
    return _counted(round(hours / 24), "day") if hours >= 48 else f"{hours:.3g} h"


def money(amount: float, currency: str) -> str:
    return f"{amount:,.{2 * (amount != round(amount))}f} {currency}".strip()


def stock(spares: Spares) -> str:
    counts = ((getattr(spares, key), noun) for key, noun in _SPARES.items())
    return ", ".join(_counted(count, noun) for count, noun in counts if count) or "nothing"


def change_pct(now: Energy, then: Energy, is_complete: bool) -> float | None:
    """None where too much is missing, or the two months are not of the same luminaires."""
    if not (is_complete and now.energy_kwh and then.energy_kwh):
        return None
    is_whole = all(x.missing_kwh <= _MOST_MISSING * (x.energy_kwh or 0) for x in (now, then))
    changed = now.mean_luminaires - then.mean_luminaires, now.mean_monitored - then.mean_monitored
    is_alike = max(map(abs, changed)) <= _MOST_CHANGED * now.mean_luminaires
    return 100 * (now.energy_kwh / then.energy_kwh - 1) if is_whole and is_alike else None


def unknown_pct(it: MonthlyReport) -> str:
    share_pct = 100 * it.unknown_h / (it.lit_h + it.dark_h + it.unknown_h or 1)
    if 0 < share_pct < 1 or 99 < share_pct < 100:
        return "under 1 %" if share_pct < 1 else "over 99 %"
    return f"{share_pct:.0f} %"


def _availability(it: MonthlyReport) -> Iterator[str]:
    if it.availability_pct is None:
        yield "It is not known whether the luminaires were lit, since no sensor has told."
    else:
        lit = availability_pct(it.availability_pct)
        yield f"The luminaires were lit for {lit} of the hours in which they were switched on."
        if it.unknown_h >= 0.5:
            yield f"That leaves out {it.unknown_h:,.0f} unknown hours, {unknown_pct(it)} of all."
    if it.unmonitored_dark_h >= 0.5:
        hours = f"{it.unmonitored_dark_h:,.0f} h"
        yield f"Apart from that, unmonitored luminaires were reported as failed for about {hours}."
    if silent := it.silent_luminaires:
        named = ", ".join(silent[:_MOST_NAMED]) + " and others" * (len(silent) > _MOST_NAMED)
        yield f"Silent for days: {named}."


def _failures(it: MonthlyReport) -> Iterator[str]:
    causes = ", ".join(f"{CRITERIA[x].lower()} ({n:,})" for x, n in it.failures_by_cause.items())
    yield f"{_there(it.failures, 'failure')}{f': {causes}' * bool(causes)}."
    yield f"{_there(it.repairs, 'repair')}."
    if it.median_time_to_repair_h is not None:
        yield f"A repaired failure had typically waited {duration(it.median_time_to_repair_h)}."
    if it.false_alarms:
        yield f"{_there(it.false_alarms, 'false alarm')}."
    verb = (("is", "are"), ("was", "were"))[it.is_complete][it.still_open != 1]
    when = "at the month's end" if it.is_complete else "now"
    yield f"{_counted(it.still_open, 'failure').capitalize()} {verb} open {when}."


def _energy(it: MonthlyReport) -> str:
    if not it.energy_kwh:
        return "No use of energy is known."
    measured_pct = 100 * it.energy.measured_kwh / it.energy_kwh
    source = {0: "all estimated", 100: "all measured"}.get(round(measured_pct))
    source = source or f"{measured_pct:.0f} % of it measured"
    words = f"They used {it.energy_kwh:,.0f} kWh, {source}."
    changes = [
        f"{abs(pct):.0f} % {'more' if pct > 0 else 'less'} than in {month_name(then.month)}"
        if abs(pct) >= 0.5
        else f"as much as in {month_name(then.month)}"
        for then in (it.energy_last_month, it.energy_last_year)
        if (pct := change_pct(it.energy, then, it.is_complete)) is not None
    ]
    return words + f" That is {', and '.join(changes)}." * bool(changes)


def _cost(it: MonthlyReport) -> Iterator[str]:
    yield f"Work cost {money(it.cost, it.currency)}." if it.cost else "No cost of work is recorded."
    if it.cost and it.repairs_without_cost:
        yield f"That leaves out {_counted(it.repairs_without_cost, 'repair')} with no cost entered."
    if it.warranty_claims:
        worth = f", for about {money(it.warranty_value, it.currency)}" if it.warranty_value else ""
        yield f"{_counted(it.warranty_claims, 'failure')} can be claimed under warranty{worth}."


def _ahead(it: MonthlyReport) -> str:
    if not it.next_year_failures:
        return "No failure is forecast for the next year."
    totals = {key: sum(getattr(x.spares_for_quarter, key) for x in it.outlook) for key in _SPARES}
    quarter, year = (_about(x) for x in (it.next_quarter_failures, it.next_year_failures))
    return (
        f"Expect {quarter} in the next quarter, and {year} in the next year."
        f" For the quarter, stock {stock(Spares(**totals))}."
    )


def _about(failures: float) -> str:
    return (
        f"about {_counted(round(failures), 'failure')}" if failures > 0.5 else "probably no failure"
    )


def _there(count: int, noun: str) -> str:
    return f"There {'was' if count == 1 else 'were'} {_counted(count, noun)}"


def _counted(count: int, noun: str) -> str:
    return f"{f'{count:,}' if count else 'no'} {noun}{'s' * (count != 1)}"
