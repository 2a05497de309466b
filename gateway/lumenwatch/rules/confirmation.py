"""From comparisons to limit states: each must last as long as its doubt needs."""

import math
from collections.abc import Collection

from msgspec import Struct, field

from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.rules.debounce import Debounce
from lumenwatch.rules.doubts import Comparison, Doubt, Obstacle, longest
from lumenwatch.rules.operating_point import Point
from lumenwatch.rules.recent_level import RecentLevel
from lumenwatch.rules.surroundings import Surroundings
from lumenwatch.rules.thresholds import Thresholds

_RECURRING_S = 60 * DAY_S
_FORGOTTEN_DAYS = 7
_BEYOND_DOUBT = ("tc_max", "lamp_failure")


class Confirmation(Struct):
    # By `Comparison.key`.
    debounces: dict[str, Debounce] = field(default_factory=dict, name="holds")
    limit_states: list[LimitState] = field(default_factory=list)  # oldest first, closed too
    surroundings: Surroundings = field(default_factory=Surroundings)
    time: int = 0  # of the report in hand

    # By criterion: when it last came and went, when it was last judged, and why it last was not.
    recurred: dict[str, int] = field(default_factory=dict)
    judged: dict[str, int] = field(default_factory=dict)
    obstacles: dict[str, Obstacle] = field(default_factory=dict)

    def begin_day(self) -> None:
        """A debounce at an operating point that the lamp no longer comes to is forgotten."""
        for key, debounce in list(self.debounces.items()):
            debounce.idle_days += 1
            if debounce.idle_days > _FORGOTTEN_DAYS:
                del self.debounces[key]

    def note_judged(self, criterion: Criterion) -> None:
        self.judged[criterion] = self.time
        if criterion in self.obstacles:
            del self.obstacles[criterion]

    def excuse(self, obstacle: Obstacle, *criteria: Criterion) -> None:
        self.obstacles.update(dict.fromkeys(criteria, obstacle))

    def assess(
        self, criterion: Criterion, found: Comparison | Obstacle, point: Point
    ) -> Comparison | None:
        """Takes the outcome of a wear criterion, and returns it if it is a comparison."""
        is_tc = criterion == "tc_overshoot"  # whose marked maximum is judged in any case
        if isinstance(found, str):
            if not is_tc:
                self.obstacles[criterion] = found
            return None
        if found.doubt == "initial_light":
            self.obstacles[criterion] = "learning"
        elif found.met is None and not is_tc:
            self.obstacles[criterion] = "daylight"
        else:
            self.note_judged(criterion)
        found.level_pct = point.band_pct
        if is_tc or (found.met is not None and self.surroundings.changeable):
            levels = point.band.recent_level
            if (level := levels.get(criterion)) is None:
                level = levels[criterion] = RecentLevel(found.initial or 0)
            if found.met:
                self._doubt_unless_a_step(criterion, found, level, point.elapsed_s)
            elif (is_tc or not point.is_dusk) and level.comes_back(
                found.value, criterion, point.elapsed_s
            ):
                self.recurred[criterion] = self.time
        if found.met or (self.debounces and found.key in self.debounces):
            found.doubt = longest(found.doubt, point.doubt)
            self.weigh(found, point.elapsed_s, point.thresholds)
        return found

    def _doubt_unless_a_step(
        self, criterion: Criterion, found: Comparison, level: RecentLevel, elapsed_s: int
    ) -> None:
        around = self.surroundings
        if around.changeable:
            debounce = self.debounces.get(found.key)
            was_a_step = debounce is not None and debounce.doubt is None and debounce.lead > 1
            if not (level.is_a_step_to(found.value, criterion, elapsed_s) or was_a_step):
                found.doubt = longest(found.doubt, "gradual")
        elif around.is_new(self.time) and not (
            around.is_stable_test or level.has_jumped_to(found.limit, criterion)
        ):
            found.doubt = longest(found.doubt, "first_sun")

    def weigh(self, found: Comparison, elapsed_s: int, thresholds: Thresholds) -> None:
        key = found.key
        debounce = self.debounces.get(key)
        if found.met:
            if debounce is None:
                debounce = self.debounces[key] = Debounce(self.time)
            doubt = None if thresholds.is_bench_test else longest(found.doubt, self._doubt(found))
            debounce.level_pct = found.level_pct or 0
            debounce.confirm(found.value, self.time, elapsed_s, doubt)
            if debounce.proven(thresholds.hold_s, found.limit, self.time):
                evidence = round(debounce.value, 6), round(found.limit, 6), found.initial
                state = LimitState(
                    found.basis, self.time, debounce.since, *evidence, found.level_pct
                )
                self.raise_once(state)
        elif debounce and found.met is None:
            if (
                found.level_pct or 0
            ) >= debounce.level_pct and not debounce.survives_silent_reading():
                del self.debounces[key]
        elif debounce and not debounce.survives_contrary_reading():
            del self.debounces[key]
            if (
                debounce.doubt
                and debounce.has_lasted(thresholds.hold_s / 2)
                and found.basis != "flux_and_power"
            ):
                self.recurred[found.criterion] = self.time

    def _doubt(self, found: Comparison) -> Doubt | None:
        """What the luminaire's past casts on a reading."""
        if found.basis in _BEYOND_DOUBT:
            return None
        if self.time - self.recurred.get(found.criterion, -math.inf) < _RECURRING_S:
            return "recurring"
        around = self.surroundings
        return "new" if around.changeable and around.is_new(self.time) else None

    def reopen(self, criteria: Collection[str]) -> None:
        """What was known of these is no longer true."""
        self.debounces = {
            key: x for key, x in self.debounces.items() if key.split()[0] not in criteria
        }
        for criterion in criteria:
            self.judged.pop(criterion, None)
            self.obstacles.pop(criterion, None)

    def raise_once(self, state: LimitState) -> None:
        raised = {each.criterion for each in self.open_states()}
        is_only_twilight = state.criterion == "flux" and "lamp_out" in raised
        if state.criterion not in raised and not is_only_twilight:
            self.limit_states.append(state)

    def open_states(self) -> list[LimitState]:
        return [state for state in self.limit_states if state.closed_by is None]
