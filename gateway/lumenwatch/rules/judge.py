"""The seven criteria (STO 5.1.4, 5.4.2; GB/T 36362, 5), applied to one report after another.

A missing reading is skipped: it neither raises a limit state nor ends a hold.
"""

import math

from msgspec import Struct, field

from lumenwatch.messages import Report
from lumenwatch.rules.baseline import Band, lux_at_reference
from lumenwatch.rules.criteria import GROUNDS, Basis, LimitState
from lumenwatch.rules.darkness import MIN_JUDGED_LEVEL_PCT, Darkness, darkness, sees_light
from lumenwatch.rules.persistence import Cycling, Hold
from lumenwatch.rules.settling import FULL_BAND, Settling, band_of
from lumenwatch.rules.summary import OpenDay
from lumenwatch.rules.terms import Terms
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT, output_level_pct

_ROUNDING = 1e-9  # so that 5.1 % → 25.1 % is a rise of 20 points

# A band that was learned this much brighter than another may have been learned in twilight.
_SUSPECT_BRIGHTNESS = 1.15
_AGREEMENT_PCT = 5
_AGREEMENT_LIT_S = 48 * 3600


class Judge(Struct):
    bands: dict[int, Band] = field(default_factory=dict)
    holds: dict[str, Hold] = field(default_factory=dict)  # by "criterion band"
    limit_states: list[LimitState] = field(default_factory=list)  # oldest first, closed too
    settling: Settling = field(default_factory=Settling)
    cycling: Cycling | None = None
    was_dark: bool = False
    seen_light: bool = False
    ts_c: float | None = None  # the latest that was not missing

    # Of the report in hand.
    time: int = 0
    elapsed_s: int = 0
    lit_s: int = 0
    band: int = 0

    def observe(self, report: Report, terms: Terms, today: OpenDay) -> None:
        self.band = 0
        if report.tc_c is not None and terms.tc_max_c is not None:
            self._weigh("tc_max", report.tc_c > terms.tc_max_c, report.tc_c, terms.tc_max_c, terms)
        level_pct = self._level_pct(report, terms)
        if level_pct is None:
            return
        if level_pct >= MIN_JUDGED_LEVEL_PCT and self._is_dark(report, level_pct, terms):
            level_pct = 0
        steady_s = self.settling.steady_for_s(level_pct, self.elapsed_s)
        if steady_s >= terms.warmup_s and level_pct >= MIN_LIT_LEVEL_PCT:
            self._observe_settled(report, level_pct, terms, today)

    def _level_pct(self, report: Report, terms: Terms) -> float | None:
        unmeasured = report.level_pct is None and (report.power_w is None or not terms.power_w)
        if unmeasured and any(band != FULL_BAND for band in self.bands):
            return None  # this lamp dims, so a lost level is not full output
        return output_level_pct(report.level_pct, report.power_w, terms.power_w)

    def _is_dark(self, report: Report, level_pct: float, terms: Terms) -> bool:
        self.seen_light = self.seen_light or sees_light(report)
        band = self.bands.get(band_of(level_pct))
        full_lux = band.initial.get("lux") if band else None
        found = darkness(report, level_pct, full_lux, self.seen_light, terms)
        if found is None:
            return False
        dark = isinstance(found, Darkness)
        changes = max(int(dark != self.was_dark), 2 * (report.dropouts or 0))
        self.was_dark = dark
        if changes or self.cycling:
            self._cycling(changes, terms)
        if isinstance(found, Darkness):
            if self.cycling is None or self.cycling.dropouts < 2:
                self._weigh(found.basis, True, found.value_pct, found.limit_pct, terms, 100)
        elif self.holds:
            self._weigh("no_light", False, 0, 0, terms)
        return dark

    def _cycling(self, changes: int, terms: Terms) -> None:
        run = self.cycling = self.cycling or Cycling(self.time)
        if not run.continues(changes, self.elapsed_s, terms.hold_s):
            self.cycling = None
        elif run.proven(terms.hold_s):
            self.raise_once(LimitState("cycling", self.time, run.since, run.dropouts, run.LIMIT))

    def _observe_settled(
        self, report: Report, level_pct: float, terms: Terms, today: OpenDay
    ) -> None:
        self.band = band_of(self.settling.level_pct or level_pct)
        band = self.bands.get(self.band) or self.bands.setdefault(self.band, Band())
        if report.ts_c is not None:
            self.ts_c = report.ts_c
        lux = (
            None
            if report.lux is None
            else lux_at_reference(report.lux, level_pct, self.ts_c, terms)
        )

        flux_pct, daylit = self._flux(band, report, lux, level_pct, terms)
        rise_pp = self._pulsation(band, report, lux, daylit, terms)
        drop_pct = self._power_factor(band, report, terms)
        shift = self._colour(band, report, lux, daylit, terms)
        self._tc_at_25c(report, terms)

        if samples := today.due(self.band, self.elapsed_s):
            readings = report.tc_c, report.ts_c, report.ta_c, report.power_w
            judged = rise_pp, drop_pct, flux_pct, shift
            samples.add(level_pct, *readings, report.pulsation_pct, report.pf, *judged)

    def _initial(
        self, band: Band, quantity: str, value: float, lux: float | None, terms: Terms
    ) -> float | None:
        if self.band == FULL_BAND and quantity in terms.declared:
            return terms.declared[quantity]
        initial = band.initial.get(quantity)
        if initial is None:
            band.learn(quantity, value, lux, self.elapsed_s, terms)
        return initial

    def _pulsation(
        self, band: Band, report: Report, lux: float | None, daylit: bool, terms: Terms
    ) -> float | None:
        value = report.pulsation_pct
        if value is None or (report.flicker_flags and _unreliable(report.flicker_flags)):
            return None
        initial = self._initial(band, "pulsation_pct", value, lux, terms)
        if initial is None:
            return None
        limit = initial + terms.pulsation_rise_pp
        met = value >= limit - _ROUNDING
        if daylit and not met:
            return None  # daylight dilutes pulsation
        self._weigh("pulsation", met, value, limit, terms, initial)
        return value - initial

    def _power_factor(self, band: Band, report: Report, terms: Terms) -> float | None:
        value = report.pf
        if value is None or (report.power_w is not None and report.power_w < terms.pf_min_power_w):
            return None
        basis: Basis = "pf_nominal"
        initial = terms.power_factor
        if self.band != FULL_BAND or initial is None:
            basis, initial = "pf_baseline", self._initial(band, "pf", value, None, terms)
        if not initial:
            return None
        limit = initial * (1 - terms.power_factor_drop_pct / 100)
        self._weigh(basis, value <= limit + _ROUNDING, value, limit, terms, initial)
        return 100 * (1 - value / initial)

    def _tc_at_25c(self, report: Report, terms: Terms) -> None:
        if report.tc_c is None or report.ta_c is None or terms.tc_at_25c_c is None:
            return
        value = report.tc_c - report.ta_c + 25
        limit = terms.tc_at_25c_c + terms.tc_tolerance_c
        self._weigh("tc_at_25c", value > limit + _ROUNDING, value, limit, terms, terms.tc_at_25c_c)

    def _flux(
        self, band: Band, report: Report, lux: float | None, level_pct: float, terms: Terms
    ) -> tuple[float | None, bool]:
        """The flux in percent of initial, and whether daylight may be on the sensor."""
        flux_pct, daylit = 100.0, False
        if lux is not None:
            initial = self._initial(band, "lux", lux, lux, terms)
            if not initial:
                return None, False
            flux_pct = 100 * lux / initial
            daylit = band.is_daylit(flux_pct, self.elapsed_s)
        if terms.constant_light_output and report.power_w and report.level_pct is not None:
            power_w = 100 * report.power_w / level_pct
            initial = self._initial(band, "power_w", power_w, None, terms)
            if initial is None:
                return None, daylit
            flux_pct *= initial / power_w
        elif lux is None:
            return None, False

        met = flux_pct <= terms.flux_min_pct + _ROUNDING
        if daylit and not met:
            return None, True
        band.last_flux_pct, band.last_flux_lit_s = flux_pct, self.lit_s
        if not (met and self._darker_band_disagrees(band, terms)):
            basis: Basis = "flux_clo" if terms.constant_light_output else "flux"
            self._weigh(basis, met, flux_pct, terms.flux_min_pct, terms, 100)
        return flux_pct, daylit

    def _darker_band_disagrees(self, band: Band, terms: Terms) -> bool:
        return any(
            band.initial.get("lux", 0) > _SUSPECT_BRIGHTNESS * other.initial.get("lux", math.inf)
            and self.lit_s - other.last_flux_lit_s <= _AGREEMENT_LIT_S
            and other.last_flux_pct > terms.flux_min_pct + _AGREEMENT_PCT
            for other in self.bands.values()
        )

    def _colour(
        self, band: Band, report: Report, lux: float | None, daylit: bool, terms: Terms
    ) -> float | None:
        if report.u_prime is None or report.v_prime is None or daylit:
            return None
        u_initial = self._initial(band, "u_prime", report.u_prime, lux, terms)
        v_initial = self._initial(band, "v_prime", report.v_prime, lux, terms)
        if u_initial is None or v_initial is None or "lux" in band.learning:
            return None
        shift = math.hypot(report.u_prime - u_initial, report.v_prime - v_initial)
        limit = terms.colour_shift_max
        self._weigh("colour", shift >= limit - _ROUNDING, shift, limit, terms, 0)
        return shift

    def _weigh(
        self,
        basis: Basis,
        met: bool,
        value: float,
        limit: float,
        terms: Terms,
        initial: float | None = None,
    ) -> None:
        if not (met or self.holds):
            return
        key = f"{GROUNDS[basis].criterion} {self.band}"
        hold = self.holds.get(key)
        if not met:
            if hold and not hold.survives_contrary_reading():
                del self.holds[key]
            return
        hold = hold or self.holds.setdefault(key, Hold(self.time))
        hold.confirm(value, self.elapsed_s)
        if hold.proven(terms.hold_s, limit):
            del self.holds[key]
            evidence = round(hold.value, 6), round(limit, 6), initial, self.band or None
            self.raise_once(LimitState(basis, self.time, hold.since, *evidence))

    def raise_once(self, state: LimitState) -> None:
        if all(each.criterion != state.criterion for each in self.open_states()):
            self.limit_states.append(state)

    def open_states(self) -> list[LimitState]:
        return [state for state in self.limit_states if state.closed_by is None]


def _unreliable(flicker_flags: list[str]) -> bool:
    return "dark" in flicker_flags or "clipped" in flicker_flags or "short" in flicker_flags
