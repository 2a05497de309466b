"""Why a luminaire cannot be judged in full: faults of its node, and of its sensors."""

from collections.abc import Iterator, Mapping
from itertools import combinations, groupby, product
from operator import attrgetter

from lumenwatch.rules import DAY_S
from lumenwatch.rules.checks import SensorFault
from lumenwatch.store import Db, gaps, reports, rollouts, stamps
from lumenwatch.store.alerts import Cause
from lumenwatch.store.stamps import Stamp
from lumenwatch.words.alerts import NODE_FAULTS
from lumenwatch.words.readings import PAUSES

_FEWEST_REPORTS = 3

# A sensor that is still starting up after an hour is at fault; one that waits for another is not.
_HARMLESS = PAUSES.keys() - {"not_ready"} | {"no_input"}

_COMPARED_LEDGERS, _COMPARED_REPORTS = 3, 300  # the newest
_SIDE_BY_SIDE_S = 900  # two clocks that are set do not differ by so much
_ALONE_AGAIN_S = 3600  # with power


def of_notices(notices: list[str], now: float) -> Iterator[Cause]:
    if faults := [notice for notice in notices if notice in NODE_FAULTS]:
        yield Cause("sensor_fault", "node", {"notices": faults}, int(now))


def misreadings(
    faults: Mapping[str, SensorFault], time: int | None, after_s: float
) -> Iterator[Cause]:
    """Readings that the rules do not believe. `time` is the newest report's."""
    lasting = {name: x for name, x in faults.items() if x.reason != "no_input"}
    if lasting and (since := min(x.since for x in lasting.values())) <= (time or 0) - after_s:
        reasons = {name: fault.reason for name, fault in lasting.items()}
        yield Cause("sensor_fault", "misreading", {"reasons": reasons}, since)


def missing_readings(db: Db, luminaire_id: int, after_s: float, is_raised: bool) -> Iterator[Cause]:
    """It begins when a reading has been missing for `after_s`, and ends once most are back."""
    recent, long_enough = reports.recent_faults(db, luminaire_id, after_s, _FEWEST_REPORTS)
    missing = [
        {x for x, reason in faults.items() if reason not in _HARMLESS} for _, faults in recent
    ]
    if long_enough and (lasting := set.intersection(*missing)):
        reasons = {name: recent[0][1][name] for name in sorted(lasting)}
        yield Cause("sensor_fault", "sensor", {"reasons": reasons}, recent[-1][0])
    elif is_raised and 2 * sum(map(bool, missing)) > len(missing):
        yield Cause("sensor_fault", "sensor", None, recent[-1][0])


def left_out(db: Db, luminaire_id: int) -> Iterator[Cause]:
    if found := reports.lately_left_out(db, luminaire_id):
        yield Cause("sensor_fault", "left_out", {"reason": found.reason}, found.received)


def halted_rollout(db: Db, luminaire_id: int, now: float) -> Iterator[Cause]:
    """A warning, since a fault would put a visit into the plan."""
    if halt := rollouts.halted_by(db, luminaire_id):
        details = {"release": halt["release"], "reason": halt["cause"]}
        yield Cause("warning", "rollout", details, int(now))


def two_nodes(db: Db, luminaire_id: int) -> Iterator[Cause]:
    """Two of its ledgers have been running at the same time, and neither has stopped since."""
    ends = sorted((x.last_time, key) for key, x in stamps.extents(db, luminaire_id).items())
    recent = [key for time, key in ends[-_COMPARED_LEDGERS:] if time > ends[-1][0] - 4 * DAY_S]
    if len(recent) < 2:
        return
    histories = (stamps.before(db, key, gaps.END, _COMPARED_REPORTS) for key in recent)
    dated = [[x for x in each if x.dated and not x.left_out] for each in histories]
    for earlier, later in combinations(filter(None, dated), 2):
        alone = [each.powered_s for each in later if each.time > earlier[-1].time]
        has_stopped = len(alone) > 2 * _FEWEST_REPORTS and alone[-1] - alone[0] > _ALONE_AGAIN_S
        for one, other in product(_boots(earlier), _boots(later)) if not has_stopped else ():
            if min(one[1], other[1]) - (since := max(one[0], other[0])) >= _SIDE_BY_SIDE_S:
                yield Cause("sensor_fault", "two_nodes", {}, since)
                return


def _boots(history: list[Stamp]) -> Iterator[tuple[int, int]]:
    """The first and the last time of each."""
    for _, own in groupby(history, attrgetter("boot")):
        times = [each.time for each in own]
        yield times[0], times[-1]
