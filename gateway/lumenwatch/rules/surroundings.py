"""What a luminaire's days are like. In a laboratory they are all alike, and leave no doubt."""

from msgspec import Struct, field

from lumenwatch.messages import Report
from lumenwatch.rules.daily_summary import DAY_S

_NEW_S = 2 * DAY_S
_MOVES_IN_A_DAY = 3  # a fault is one move, and a fault that passes is two
_TEMPERATURE_MOVE_K = 1.5
_SET_ANEW_K = 4  # a larger move at once is a climate chamber's
_LIGHT_MOVE = 0.06
_COLOUR_MOVE = 0.003
_STILL_AIR_K = 0.5
_ROOM_AIR_C, _TEST_AIR_C = (21, 29), (24, 26)
_NIGHT_S = 20 * 3600
_STABLE_K_PER_H = 2
_TWILIGHT_S, _DUSK_S = 3600, 3 * 3600
_SAME_BURN_REPORTS = 3
_TREND_S = 1800
_COOLING_K_PER_H = -6
_DAMP_RISE_PCT, _DAMP_MEAN_S = 1.5, 3600


class _Moves(Struct, array_like=True):
    """When a reading has moved on by a step, within a day. A lone glitch is no move."""

    recent: list[float] = []
    rest: float | None = None
    times: list[int] = []

    @property
    def now(self) -> float:
        return sorted(self.recent)[1]

    def are_many(self, value: float | None, step: float, time: int) -> bool:
        if value is None:
            return False
        self.recent = [*self.recent[-2:], value]
        if len(self.recent) == 3:
            middle = self.now
            if self.rest is None:
                self.rest = middle
            elif abs(middle - self.rest) > step:
                self.rest, self.times = middle, [t for t in self.times if time - t < DAY_S] + [time]
        return len(self.times) >= _MOVES_IN_A_DAY


class Surroundings(Struct, array_like=True):
    first_time: int | None = None
    changeable: bool = False  # weather, daylight or tuning has been seen
    is_air_still: bool = True  # it has always been
    temperature: _Moves = field(default_factory=_Moves)
    light: _Moves = field(default_factory=_Moves)
    colour: _Moves = field(default_factory=_Moves)

    last_lux: float | None = None
    daylight_time: int | None = None  # when daylight last was on the sensor

    burn_time: int = 0  # when the lamp came on
    burns_by_day: bool = False  # it has been on for longer than any night
    tc_time: int = 0
    tc_marks: list[tuple[int, float]] = []  # the last two of this burn, half an hour apart
    tc_trend_k_per_h: float | None = None
    cooling_time: int | None = None  # when the driver last cooled faster than the air does
    rh_pct: float | None = None  # the mean of about the last hour lit

    def observe(
        self, time: int, report: Report, lux: float | None, is_settled: bool, elapsed_s: int
    ) -> None:
        if self.first_time is None:
            self.first_time = time
        if report.rh_pct is not None:
            mean_pct = report.rh_pct if self.rh_pct is None else self.rh_pct
            share = elapsed_s / _DAMP_MEAN_S if elapsed_s < _DAMP_MEAN_S else 1
            self.rh_pct = mean_pct + (report.rh_pct - mean_pct) * share
        if self.changeable:
            return
        air_c = report.tc_c if report.ta_c is None and is_settled else report.ta_c
        rest_c = self.temperature.rest
        warmth = report.u_prime and report.v_prime and report.u_prime + report.v_prime
        self.changeable = (
            self.temperature.are_many(air_c, _TEMPERATURE_MOVE_K, time)
            or (report.ta_c is not None and self._has_air_drifted(rest_c, elapsed_s))
            or self.light.are_many(lux, _LIGHT_MOVE * (lux or 0), time)
            or self.colour.are_many(warmth, _COLOUR_MOVE, time)
        )
        air = self.temperature
        if air.rest is not None and (air.times or abs(air.now - air.rest) > _STILL_AIR_K):
            self.is_air_still = False
        if self.changeable:
            self.temperature, self.light, self.colour = _Moves(), _Moves(), _Moves()

    def _has_air_drifted(self, from_c: float | None, elapsed_s: int) -> bool:
        """One small move is enough out of doors, or where more would take too long to see."""
        moved_k = abs((self.temperature.rest or 0) - (from_c or 0))
        is_drift = from_c is not None and 0 < moved_k < _SET_ANEW_K
        return is_drift and (elapsed_s >= _TREND_S or not self._is_air_at(*_ROOM_AIR_C))

    def observe_tc(self, time: int, tc_c: float, elapsed_s: int) -> None:
        """Takes each reading with the lamp lit. `elapsed_s` is since the report before it."""
        marks = self.tc_marks
        if time - self.tc_time > _SAME_BURN_REPORTS * elapsed_s or not marks:
            marks[:], self.burn_time = [(time, tc_c)], time
        elif not 0 <= time - marks[-1][0] < _TREND_S:
            marks[:] = [marks[-1], (time, tc_c)]
            self.burns_by_day |= time - self.burn_time > _NIGHT_S
        then, then_c = marks[0]
        before = self.tc_trend_k_per_h
        trend = 3600 * (tc_c - then_c) / (time - then) if time > then else None
        self.tc_trend_k_per_h = trend
        is_sure = (before or 0) < _COOLING_K_PER_H or time - self.tc_time >= _TREND_S  # no glitch
        if is_sure and (trend or 0) < _COOLING_K_PER_H:
            self.cooling_time = time
        self.tc_time = time

    def is_new(self, time: int) -> bool:
        return self.first_time is None or time - self.first_time < _NEW_S

    def is_twilight(self, time: int) -> bool:
        return self.daylight_time is not None and time - self.daylight_time < _TWILIGHT_S

    def is_dusk(self, time: int) -> bool:
        return self.is_twilight(time) and (self.burns_by_day or time - self.burn_time < _DUSK_S)

    def has_damp_come(self, rh_pct: float | None) -> bool:
        return rh_pct is not None and rh_pct > (self.rh_pct or 0) + _DAMP_RISE_PCT

    def has_cooled(self, time: int, within_h: float) -> bool:
        return self.cooling_time is not None and time - self.cooling_time < 3600 * within_h

    @property
    def may_be_test(self) -> bool:
        """Whether this may be a laboratory, with its own supply."""
        return not self.changeable and (self.is_air_still or self._is_air_at(*_ROOM_AIR_C))

    @property
    def is_stable_test(self) -> bool:
        """Whether the lamp has warmed up in the air that the standards ask for."""
        is_warm = (self.tc_trend_k_per_h or 0) < _STABLE_K_PER_H
        return is_warm and self.is_air_still and self.is_test_air

    @property
    def is_test_air(self) -> bool:
        return self._is_air_at(*_TEST_AIR_C) and not self.temperature.times

    def _is_air_at(self, least_c: float, most_c: float) -> bool:
        return self.temperature.rest is not None and least_c <= self.temperature.rest <= most_c
