"""The seven criteria (STO 5.1.4, 5.4.2; GB/T 36362, 5), applied to one report after another.

A missing reading is skipped: it neither raises a limit state nor ends a debounce.
"""

from collections.abc import Iterable

from msgspec import field

from lumenwatch.messages import Report
from lumenwatch.rules import driver_wear
from lumenwatch.rules.baseline import Band, lux_at_reference
from lumenwatch.rules.colour import Tuning, colour
from lumenwatch.rules.confirmation import Confirmation
from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.daily_summary import DAY_S, OpenDay
from lumenwatch.rules.deadband import Deadband, is_clear, is_frequent
from lumenwatch.rules.debounce import Cycling
from lumenwatch.rules.doubts import Comparison
from lumenwatch.rules.flux import flux
from lumenwatch.rules.lamp_out import MIN_JUDGED_LEVEL_PCT, darkness, is_flagged, sees_light
from lumenwatch.rules.operating_point import FULL_BAND, Point, Settling, band_of
from lumenwatch.rules.output_share import OutputShare, measured_level_pct
from lumenwatch.rules.service import Displaced
from lumenwatch.rules.supply import Supply
from lumenwatch.rules.thresholds import Thresholds
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT, output_level_pct

_BURNS_IN_A_HOLD = 6  # however short they are
_LIGHT_CHANGE = 0.1
_MAINS_OFF_V = 20
_UNDIMMED_SHARE = 0.975
_SCALED_TO_FULL = ("lux", "power_w")

_WEAR: tuple[Criterion, ...] = ("pulsation", "power_factor", "flux", "colour")


class Evaluator(Confirmation):
    bands: dict[int, Band] = field(default_factory=dict)  # by measured level
    settling: Settling = field(default_factory=Settling)
    cycling: Cycling | None = None
    was_dark: bool = False
    seen_light: bool = False
    ts_c: float | None = None  # the latest that was not missing
    lux: float | None = None  # of the last lit reading

    supply: Supply | None = None
    output: OutputShare = field(default_factory=OutputShare)
    tuning: Tuning = field(default_factory=Tuning)
    relearnt: frozenset[str] = frozenset()  # learnt values that stand in for the profile's

    lit_time: int = 0  # of the last reading with the lamp commanded on
    deadband: Deadband | None = None

    # Of the report in hand.
    elapsed_s: int = 0  # since the last one judged
    is_frequent: bool = False
    lit_s: int = 0

    def observe(self, report: Report, thresholds: Thresholds, today: OpenDay) -> None:
        if deadband := self.deadband:
            if deadband.absorbs(report, self.elapsed_s, thresholds):
                return
            self.deadband = None
        self.is_frequent = is_frequent(self.elapsed_s, thresholds)
        if deadband and self.elapsed_s:
            self.elapsed_s += deadband.unjudged_s
        is_supply_bad = self._has_bad_supply(report, today)
        commanded_pct = self._commanded_pct(report, thresholds)
        if is_supply_bad:
            self._observe_on_bad_supply(report, commanded_pct or 0, thresholds)
            return
        self._judge_tc_max(report, thresholds)
        if commanded_pct is None:
            self.excuse("no_level", *_WEAR, "lamp_out")
        elif commanded_pct < MIN_LIT_LEVEL_PCT:
            self.settling.steady_for_s(0, self.elapsed_s)
        else:
            self._observe_on(report, commanded_pct, thresholds, today)

    def _observe_on_bad_supply(
        self, report: Report, commanded_pct: float, thresholds: Thresholds
    ) -> None:
        """Nothing is the driver's failure then, but a lamp that stays dark for days is out."""
        self.excuse("bad_supply", *_WEAR, "tc_overshoot")
        if commanded_pct >= MIN_LIT_LEVEL_PCT:
            self._level_pct(report, commanded_pct, self.elapsed_s, thresholds)
            self.lit_time = self.time

    def _has_bad_supply(self, report: Report, today: OpenDay) -> bool:
        if report.mains_v is None or report.mains_v < _MAINS_OFF_V:
            return False
        supply = self.supply = self.supply or Supply()
        supply.observe(report.mains_v, self.elapsed_s)
        today.add_supply(report.mains_v, self.elapsed_s, supply)
        return supply.bad_in_a_row > 0

    def _judge_tc_max(self, report: Report, thresholds: Thresholds) -> None:
        tc_c, most_c = report.tc_c, thresholds.tc_max_c
        if tc_c is None or most_c is None:
            self.obstacles["tc_overshoot"] = "no_limit" if most_c is None else "no_reading"
            return
        self.note_judged("tc_overshoot")
        if tc_c > most_c or self.debounces:
            self.weigh(
                Comparison("tc_max", tc_c > most_c, tc_c, most_c), self.elapsed_s, thresholds
            )

    def _commanded_pct(self, report: Report, thresholds: Thresholds) -> float | None:
        unmeasured = report.level_pct is None and (report.power_w is None or not thresholds.power_w)
        if unmeasured and any(band != FULL_BAND for band in self.bands):
            return None  # this lamp dims, so a lost level is not full output
        return output_level_pct(report.level_pct, report.power_w, thresholds.power_w)

    def _observe_on(
        self, report: Report, commanded_pct: float, thresholds: Thresholds, today: OpenDay
    ) -> None:
        if self.debounces and self.time // DAY_S != self.lit_time // DAY_S:
            self.begin_day()
        burn_s, since_s, self.lit_time = self.elapsed_s, self.time - self.lit_time, self.time
        if since_s > burn_s:
            burn_s = max(burn_s, min(since_s, thresholds.hold_s // _BURNS_IN_A_HOLD))
        level_pct = self._level_pct(report, commanded_pct, burn_s, thresholds)
        steady_s = self.settling.steady_for_s(level_pct, self.elapsed_s)
        if level_pct < MIN_LIT_LEVEL_PCT:
            self.excuse("dark", *_WEAR)
            return
        if report.tc_c is not None:
            self.surroundings.observe_tc(self.time, report.tc_c, self.elapsed_s)
        # A lone reading at another power, with the same command and light, is the meter's glitch.
        if steady_s >= 0 or level_pct == report.level_pct or self._has_light_changed(report):
            is_settled = steady_s >= thresholds.warmup_s
            elapsed_s = self.elapsed_s if is_settled else burn_s
            self._observe_lit(
                self._point(report, level_pct, is_settled, elapsed_s, thresholds), today
            )

    def _level_pct(
        self, report: Report, commanded_pct: float, burn_s: int, thresholds: Thresholds
    ) -> float:
        """By the meter, unless that reads nothing beside a lamp that shines. 0 if it is dark."""
        level_pct = measured_level_pct(commanded_pct, report.power_w, thresholds.power_w)
        if commanded_pct < MIN_JUDGED_LEVEL_PCT and not is_flagged(report, "lamp_failure"):
            self.obstacles["lamp_out"] = "low_level"
            return level_pct
        self.seen_light = self.seen_light or sees_light(report)
        band = self.bands.get(band_of(commanded_pct))
        is_known = band and not (band.survey and self.surroundings.changeable)
        full_lux = band.initial.get("lux") if band and is_known else None
        found = darkness(report, commanded_pct, full_lux, self.seen_light, thresholds)
        if found is None:
            self.obstacles["lamp_out"] = "no_reading"
            is_meter_out = report.power_w == 0 and report.pulsation_pct is not None
            return commanded_pct if is_meter_out else level_pct
        if report.level_pct is None and report.power_w is not None:
            self.obstacles["lamp_out"] = "no_level"
        else:
            self.note_judged("lamp_out")
        self._judge_darkness(found, report, burn_s, thresholds)
        return 0 if found.met else level_pct

    def _judge_darkness(
        self, found: Comparison, report: Report, burn_s: int, thresholds: Thresholds
    ) -> None:
        if found.doubt == "covered" and not self.surroundings.changeable:
            found.doubt = None
        if self.supply and self.supply.bad_in_a_row and report.mains_v:
            found.doubt = "voltage"
        if not found.doubt:
            changes = 2 * (report.dropouts or 0) or int(found.met != self.was_dark)
            self.was_dark = bool(found.met)
            if changes or self.cycling:
                self._judge_cycling(changes, thresholds)
        is_cycling = self.cycling is not None and self.cycling.dropouts >= 2
        if (found.met or self.debounces) and not (found.met and is_cycling):
            self.weigh(found, burn_s, thresholds)

    def _judge_cycling(self, changes: int, thresholds: Thresholds) -> None:
        run = self.cycling = self.cycling or Cycling(self.time)
        if not run.continues(changes, self.elapsed_s, thresholds.hold_s):
            self.cycling = None
        elif run.proven(thresholds.hold_s):
            self.raise_once(LimitState("cycling", self.time, run.since, run.dropouts, run.LIMIT))

    def _has_light_changed(self, report: Report) -> bool:
        if report.lux is None or self.lux is None:
            return False
        return abs(report.lux - self.lux) > _LIGHT_CHANGE * self.lux

    def _point(
        self,
        report: Report,
        level_pct: float,
        is_settled: bool,
        elapsed_s: int,
        thresholds: Thresholds,
    ) -> Point:
        band_pct = band_of((is_settled and self.settling.level_pct) or level_pct)
        band = self.bands.get(band_pct) or self.bands.setdefault(band_pct, Band())
        if report.ts_c is not None:
            self.ts_c = report.ts_c
        self.lux = report.lux
        lux = report.lux and lux_at_reference(report.lux, level_pct, self.ts_c, thresholds)
        return Point(
            report,
            thresholds,
            self.time,
            elapsed_s,
            is_settled,
            level_pct,
            band_pct,
            band,
            lux,
            self.surroundings,
            self.debounces,
            {},
        )

    def _observe_lit(self, point: Point, today: OpenDay) -> None:
        report, around = point.report, self.surroundings
        around.observe(self.time, report, point.lux, point.is_settled, self.elapsed_s)
        share = self.output.observe(point.level_pct, report)
        if point.band.admits(point.is_settled, point.elapsed_s, point.thresholds):
            self._declare(point)
            wear = self._judge_wear(point, share)
            if samples := today.due(point.band_pct, point.elapsed_s):
                readings = report.tc_c, report.ts_c, report.ta_c, report.power_w
                samples.add(point.level_pct, *readings, report.pulsation_pct, report.pf, *wear)
        around.last_lux = point.lux

    def _declare(self, point: Point) -> None:
        """Notes the initial values that need no learning, and what casts doubt on any reading."""
        declared, mains_v = point.thresholds.declared, point.report.mains_v
        if declared and self.relearnt:
            declared = {q: value for q, value in declared.items() if q not in self.relearnt}
        if not point.is_settled:
            point.doubt = "brief"
        if point.band_pct == FULL_BAND:
            point.declared = declared
        elif share := self.output.full_share(point.level_pct, point.report):
            # The first release kept what it learned there under the commanded level.
            earlier = self.bands[FULL_BAND].initial if FULL_BAND in self.bands else {}
            for quantity, value in (earlier | declared).items():
                point.declared[quantity] = value / share if quantity in _SCALED_TO_FULL else value
            if point.declared and self.surroundings.is_new(self.time):
                point.doubt = "dimming"
        if mains_v and self.supply and self.supply.is_unusual(mains_v):
            point.doubt = "voltage"

    def _judge_wear(self, point: Point, share: float) -> tuple[float | None, ...]:
        """Returns the values that the day's summary keeps."""
        found = flux(point, self.bands, self.lit_s)
        point.is_dusk = self.surroundings.is_dusk(self.time)
        light = self.assess("flux", found, point)
        is_sure = light and light.met is not None and not point.is_light_in_doubt
        flux_pct = self._judge_output(point, share) or (light.value if light and is_sure else None)
        output_pct = (flux_pct or 100) if point.report.power_w is None else 100 * share
        kp = self.assess("pulsation", driver_wear.pulsation(point, output_pct), point)
        relearnt = self.relearnt
        pf = self.assess("power_factor", driver_wear.power_factor(point, "pf" in relearnt), point)
        shift = self.assess("colour", colour(point, self.tuning), point)
        heat = driver_wear.tc_at_25c(point, "tc_at_25c_c" in relearnt)
        tc = self.assess("tc_overshoot", heat, point)
        if self.is_frequent and self._is_quiet(point, share, (light, kp, pf, shift, tc)):
            self.deadband = Deadband.around(point.report)
        return (
            kp.value - (kp.initial or 0) if kp and kp.met is not None else None,
            100 * (1 - pf.value / pf.initial) if pf and pf.initial else None,
            flux_pct,
            shift.value if shift and not point.is_light_in_doubt else None,
        )

    def _is_quiet(self, point: Point, share: float, found: Iterable[Comparison | None]) -> bool:
        is_busy = self.debounces or self.cycling or point.band.learning
        is_steady = point.is_settled and share > _UNDIMMED_SHARE and not point.report.flicker_flags
        return is_steady and not is_busy and is_clear(point.report, found, point.thresholds)

    def _judge_output(self, point: Point, share: float) -> float | None:
        """The flux, once light and power have been low together for a day."""
        found = (
            self.output.compare(point, share, self.bands) if share < 1 or self.debounces else None
        )
        if found is None:
            return None
        debounce = self.debounces.get(found.key)
        self.weigh(found, point.elapsed_s, point.thresholds)
        if debounce and found.met is False and found.key not in self.debounces:
            self.output.end_spell(point.report.level_pct or 0, debounce.has_lasted(0))
        return (
            found.value if found.met and debounce and self.time - debounce.since > DAY_S else None
        )

    def restart(self, closes: frozenset[str], relearns: frozenset[str]) -> Displaced:
        """After maintenance. Returns the initial values that are to be learned again."""
        self.reopen(closes)
        self.deadband = None
        if "cycling" in closes:
            self.cycling = None
        if "pf" in relearns:
            self.supply = None  # a new driver may be on another supply
        if "lux" in relearns:
            self.output = OutputShare()
        if "u_prime" in relearns:
            self.tuning = Tuning()
        for band in self.bands.values():
            band.recent_level = {
                name: recent_level
                for name, recent_level in band.recent_level.items()
                if name not in closes
            }
            if "flux" in closes:
                band.recent_flux_pct = 100.0
        displaced = {level: band.forget(relearns) for level, band in self.bands.items()}
        return {level: initial for level, initial in displaced.items() if initial}
