"""Life tables: when units failed, and how long the others have run."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Row, Table, TableOptions, aliases, open_table, units
from lumenwatch.files.columns import listed
from lumenwatch.files.options import UNREAD
from lumenwatch.life.analysis import Source
from lumenwatch.life.reading import common, unread_groups
from lumenwatch.life.reading.common import HOURS, UNIT, blaming, required, rows, source
from lumenwatch.reliability import LifeData

_FAILED = Column(
    "failed",
    aliases(
        "failure, fail, event, status, state, outcome, result, ausfall, отказ, статус, 失效, 状态"
    ),
    kind="text",
)
_CENSORED = Column(
    "censored",
    aliases("censor, censoring, right censored, suspended, suspension, survived, zensiert, 截尾"),
    kind="text",
)
_COUNT = Column(
    "count",
    aliases(
        "frequency, freq, quantity, qty, number of units, number in state, units, n, "
        "number failed, failures, anzahl, количество, 数量, 失效数量, 失效数量只"
    ),
)
_LAST_GOOD = Column(
    "last_good_h",
    aliases("last good, last inspected, last inspection, previous inspection, from, lower"),
    units=units.HOURS,
)
_MECHANISM = Column("mechanism", aliases("criterion, mode, failure mode"), "text", required=True)
_REGIME = Column("regime", kind="text")
_HOURS = replace(required(HOURS), aliases=(*HOURS.aliases, "upper"))
COLUMNS = (_HOURS, _FAILED, _CENSORED, _COUNT, _LAST_GOOD, _REGIME)
JOINT_COLUMNS = (required(UNIT), _MECHANISM, required(HOURS), _FAILED, _CENSORED)

_has_failed = lru_cache(64)(common.has_failed)


@dataclass(frozen=True)
class Plan:
    """What a table may leave out."""

    units: int | None = None  # those that it does not list ran to `duration_h`
    duration_h: float | None = None
    inspected_every_h: float | None = None
    regime: str | None = None  # the one to read, of a table that has several


class _Group(NamedTuple):
    hours: float
    failed: bool
    size: float
    last_good_h: float


def read_lives(path: Path, options: TableOptions, plan: Plan) -> tuple[LifeData, Source]:
    with open_table(path, COLUMNS, options) as table:
        if plan.units is None:
            _require_status(table, "; if it lists only failures, give --units and --duration-h")
        listed_rows = list(rows(table))
        if options.columns.get("regime") != UNREAD:
            listed_rows = _of_one_regime(table, listed_rows, plan.regime)
        groups = [_group(table, row, plan) for row in listed_rows]
        groups += _unlisted(table, groups, plan)
        read = source(path, table)
    with blaming(path):
        return LifeData(*zip(*groups, strict=True)), read


def _of_one_regime(table: Table, every: list[Row], wanted: str | None) -> list[Row]:
    """Lives of two products, or at two temperatures, have no one distribution."""
    named = [table.found["regime"]] if "regime" in table.found else []
    headers = named or [each for each in table.others if unread_groups.names_a_group(each)]
    found = unread_groups.candidates(headers, every, at_least=1 if named else 2)
    if not found:
        if wanted is not None:
            raise table.error(
                "--regime: no column has several; name it with --column regime=HEADER"
            )
        return every
    header, values = next(iter(found.items()))
    if wanted not in values:
        raise table.error(
            f"{header} has {listed(dict.fromkeys(values))}; choose one with --regime NAME,"
            " or pool them with --column regime=-"
        )
    table.found["regime"], table.others = header, [x for x in table.others if x != header]
    return [row for row, value in zip(every, values, strict=True) if value == wanted]


def _require_status(table: Table, advice: str = "") -> None:
    if not table.found.keys() & {"failed", "censored"}:
        naming = "name it with --column failed=HEADER or --column censored=HEADER"
        raise table.error(f"no column failed {table.among_headers()}; {naming}{advice}")


def _status(table: Table, row: Row) -> bool:
    present = [name for name in ("failed", "censored") if name in table.found]
    if "failed" in present and _CENSORED.rank(header := table.found["failed"].text) is not None:
        advice = f"give --column censored={header}"
        raise table.error(f"a 1 under {header!r} means still running, not failed: {advice}")
    answers = set()
    for name in row.values.keys() & present:
        try:
            answers.add(_has_failed(row.values[name], yes_is_failed=name == "failed"))
        except InputError as error:
            raise table.error(f"{table.found[name]}: {error}", row.line) from None
    if present and len(answers) != 1:
        cause = "failed and censored disagree" if answers else f"{table.found[present[0]]} is empty"
        raise table.error(cause, row.line)
    return answers != {False}


def _group(table: Table, row: Row, plan: Plan) -> _Group:
    hours, failed = row.values["hours"], _status(table, row)
    if "count" in table.found and "count" not in row.values:
        table.note("an empty count was taken as 1", row.line)
    inspected_h = max(hours - (plan.inspected_every_h or 0), 0)
    words = {units.key(row.values.get(name, "")) for name in ("failed", "censored")}
    if words & common.BEFORE_INSPECTION:
        inspected_h = 0
    last_good_h = row.values.get("last_good_h", inspected_h) if failed else hours
    if words & common.BETWEEN_INSPECTIONS and last_good_h == hours:
        advice = "name its start with --column last_good_h=HEADER, or give --inspected-every-h"
        raise table.error(f"an interval needs two times; {advice}", row.line)
    group = _Group(hours, failed, row.values.get("count", 1), last_good_h)
    if cause := _fault(group):
        raise table.error(cause, row.line)
    return group


def _fault(group: _Group) -> str | None:
    if not 0 <= group.hours <= 1e9:
        return f"hours must be from 0 to 1e9, not {group.hours:g}"
    if not 0 <= group.size <= 1e9 or group.size % 1:
        return f"count must be a whole number from 0 to 1e9, not {group.size:g}"
    if not 0 <= group.last_good_h <= group.hours:
        return f"last_good_h must be from 0 to hours, not {group.last_good_h:g}"
    if group.failed and group.size and not group.hours:
        return "a failure at 0 h is dead on arrival, not a life: leave it out"
    return None


def _unlisted(table: Table, groups: list[_Group], plan: Plan) -> list[_Group]:
    listed_units = int(sum(each.size for each in groups))
    if plan.units is None or plan.units == listed_units:
        return []
    if plan.units < listed_units:
        raise table.error(f"it lists {listed_units:,} units, more than --units {plan.units}")
    running = plan.units - listed_units
    if plan.duration_h is None:
        raise table.error(f"give --duration-h, the time that the other {running:,} units ran")
    if (latest_h := max(each.hours for each in groups)) > plan.duration_h:
        raise table.error(f"it goes on to {latest_h:g} h, past --duration-h {plan.duration_h:g}")
    return [_Group(plan.duration_h, False, running, plan.duration_h)]


def read_joint_lives(
    path: Path, options: TableOptions
) -> tuple[list[list[float]], list[list[bool]], Source]:
    """Hours and failures, with a row for each unit and a column for each mechanism."""
    lives: dict[str, dict[str, _Group]] = {}
    with open_table(path, JOINT_COLUMNS, options) as table:
        _require_status(table)
        for row in rows(table):
            unit, mechanism = row.values["unit"], units.key(row.values["mechanism"])
            group = _group(table, row, Plan())
            if lives.setdefault(unit, {}).setdefault(mechanism, group) != group:
                raise table.error(
                    f"unit {unit!r:.40} has two lives for {mechanism!r:.40}", row.line
                )
        mechanisms = {name for each in lives.values() for name in each}
        for unit, own in lives.items():
            if missing := mechanisms - own.keys():
                raise table.error(f"unit {unit!r:.40} has no row for {min(missing)!r:.40}")
        groups = [[own[name] for name in sorted(mechanisms)] for own in lives.values()]
        hours = [[each.hours for each in own] for own in groups]
        return hours, [[each.failed for each in own] for own in groups], source(path, table)
