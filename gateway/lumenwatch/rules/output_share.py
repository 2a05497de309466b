"""The operating point by the meter. Drivers dim by themselves: at midnight, when hot, by a sensor
of their own. Shorted LEDs look the same, but for good and at a power that was never seen before."""

import math

from msgspec import Struct

from lumenwatch.messages import Report
from lumenwatch.rules.baseline import Band
from lumenwatch.rules.doubts import Comparison, Doubt
from lumenwatch.rules.operating_point import FULL_BAND, Point, band_of
from lumenwatch.rules.surroundings import Surroundings

_POWER_SLACK = 0.95  # a driver that obeys draws at least this much of its share of rated power
_SAME_SHARE = 0.04
_WARMER_K, _FOLD_BACK_K = 1, 8
_LEAST_SHORTED = 0.4
_MOST_STEPS = 4  # of a schedule in one night; a sensor makes more
_FULL_PCT = 90  # with so much light, it was only another load on the meter that has gone


def measured_level_pct(level_pct: float, power_w: float | None, rated_w: float | None) -> float:
    if power_w is None or not rated_w:
        return level_pct
    by_power_pct = 100 * power_w / rated_w / _POWER_SLACK
    return by_power_pct if by_power_pct < level_pct else level_pct


class OutputShare(Struct, array_like=True):
    """How much the luminaire gives of what it is told to: its measured over its commanded level."""

    best: dict[int, float] = {}  # the highest that lasted, by commanded band
    rising: list[float] = []  # the last three above that
    share: float = 1
    last_share: float = 1
    warmest_c: tuple[float | None, float | None] = (None, None)  # Tc and Ta, at its best
    last_c: tuple[float | None, float | None] = (None, None)
    # Shares of the best: those that it has come back from, and those since it last did.
    familiar: list[float] = []
    spells: dict[int, list[float]] = {}  # by commanded band

    def observe(self, level_pct: float, report: Report) -> float:
        """The share of the best that this command has given; 1 if that cannot be told."""
        if not (report.level_pct and report.power_w):
            return 1
        band_pct, given = band_of(report.level_pct), level_pct / report.level_pct
        best = self.best.setdefault(band_pct, given)
        if given > best:
            self.rising = [*self.rising[-2:], given]
            if len(self.rising) == 3:
                best = self.best[band_pct] = max(best, min(self.rising))
        elif self.rising:
            self.rising = []
        if given >= _POWER_SLACK * best:
            (warmest_tc_c, warmest_ta_c), (last_tc_c, last_ta_c) = self.warmest_c, self.last_c
            self.warmest_c = (
                _warmer(warmest_tc_c, last_tc_c, report.tc_c),
                _warmer(warmest_ta_c, last_ta_c, report.ta_c),
            )
            self.last_c = report.tc_c, report.ta_c
        self.share, self.last_share = given / best if given < best else 1, self.share
        return self.share

    def full_share(self, level_pct: float, report: Report) -> float | None:
        """If this is the full output of a driver that is run below its rating, how far below."""
        best = self.best.get(FULL_BAND, 1)
        is_below = band_of(100 * best) != FULL_BAND and level_pct >= 90 * best
        return best if is_below and band_of(report.level_pct or 0) == FULL_BAND else None

    def compare(self, point: Point, share: float, bands: dict[int, Band]) -> Comparison | None:
        """The light against the best that this command has given."""
        commanded_pct = point.report.level_pct
        if point.lux is None or not (commanded_pct and point.report.power_w):
            return None
        band_pct, limit = band_of(commanded_pct), point.thresholds.flux_min_pct
        at_best = bands.get(band_of(commanded_pct * self.best[band_pct]))
        initial = at_best.initial.get("lux") if at_best and not at_best.survey else None
        value, by_power = 100 * share * point.lux / (initial or 1), 100 * _POWER_SLACK * share
        is_lamplight = initial and not (point.daylit or point.is_light_in_doubt)
        # Light beyond the power's share is the sky's or another lamp's.
        is_by_power = not initial or (value > limit and not (is_lamplight and value >= _FULL_PCT))
        if is_by_power:
            value = by_power
        met: bool | None = False
        if share < _POWER_SLACK and value <= limit:
            is_least = is_by_power and share < _LEAST_SHORTED  # as far as daylight dims a lamp
            met = None if is_least or self._is_explained(share, band_pct, point.report) else True
        doubt = _dimming_doubt(point.surroundings, is_by_power)
        return Comparison("flux_and_power", met, value, limit, 100, doubt, f"output {band_pct}")

    def _is_explained(self, share: float, band_pct: int, report: Report) -> bool:
        """By the driver's answer to heat, or by one of its habits."""
        for now_c, warmest_c in zip((report.tc_c, report.ta_c), self.warmest_c, strict=True):
            if now_c is not None and warmest_c is not None and now_c > warmest_c + _WARMER_K:
                return True
        if _is_among(share, self.familiar):
            return True
        spell = self.spells.setdefault(band_pct, [])
        is_no_glitch = _is_among(share, [self.last_share])
        may_fold_back = (report.tc_c or -math.inf) > (self.warmest_c[0] or 0) - _FOLD_BACK_K
        if is_no_glitch and not (_is_among(share, spell) or (spell and may_fold_back)):
            spell.append(round(share, 3))
        return len(spell) > _MOST_STEPS

    def end_spell(self, commanded_pct: float, has_lasted: bool) -> None:
        spell = self.spells.pop(band_of(commanded_pct), [])
        if has_lasted:
            self.familiar += [share for share in spell if not _is_among(share, self.familiar)]


def _dimming_doubt(around: Surroundings, may_be_by_daylight: bool) -> Doubt:
    if not around.changeable:
        return "night_dimming" if around.is_air_still or around.is_test_air else "dimming"
    return "long_dimming" if around.burns_by_day or may_be_by_daylight else "dimming"


def _warmer(warmest_c: float | None, last_c: float | None, now_c: float | None) -> float | None:
    """Two readings in a row must agree, so that no glitch sets it."""
    if last_c is None or now_c is None or abs(now_c - last_c) > 2 * _WARMER_K:
        return warmest_c
    return now_c if warmest_c is None or now_c > warmest_c else warmest_c


def _is_among(share: float, shares: list[float]) -> bool:
    return any(abs(share - each) <= _SAME_SHARE for each in shares)
