"""Step 4. What each day, or each reading of a steady luminaire, says of wear (STO 5.4.2)."""

from collections.abc import Iterator, Sequence
from itertools import compress, groupby
from statistics import median

import numpy as np

from lumenwatch.rules import colour
from lumenwatch.rules import parameters as p
from lumenwatch.rules.checks import Reason
from lumenwatch.rules.columns import Column, Table, known, last_where, previous
from lumenwatch.rules.confirmation import Votes
from lumenwatch.rules.daily_summary import DAY_S, FULL_BAND, Day
from lumenwatch.rules.initial_values import InitialValues
from lumenwatch.rules.service import ServiceRecord
from lumenwatch.rules.supply import is_unusual

_ROUNDING = 1e-6  # so that 5.1 % → 25.1 % is a rise of 20 points
_PLATEAUS = ("brightest_lux", "upper_lux", "middle_lux")


class WearVotes:
    """The votes of a table's rows. `dims` says that the lamp has been seen below full output."""

    def __init__(
        self,
        table: Table,
        initial: InitialValues,
        record: ServiceRecord,
        earlier_days: Sequence[Day],
        dims: bool,
    ) -> None:
        self._rows, self._learnt, self._record = table, initial, record
        self._is_measured = known(table["command_pct"])
        self._is_lone_reading = ~table["is_day"] & (table["hold_s"] > p.BENCH_HOLD_S)
        share = initial.values["power_share"]
        self._is_underrun = (table["command_pct"] >= p.FULL_FROM_PCT) & (table["band"] < FULL_BAND)
        self._is_underrun &= (table["power_share"] >= p.UNDERRUN_SHARE * share) & (
            share < p.POWER_SLACK
        )
        self._is_full = (table["band"] == FULL_BAND) | self._is_underrun

        self._initial_lux = self._initial("lux", "flux", scaled=True)
        self._darkest_pct = 100 * table["lux"] / self._initial_lux
        self._light_pct, self._recent_pct = self._own_light(earlier_days)
        self._is_dark = (table["band"] == 0) | (self._light_pct <= p.DARK_PCT)
        self._unfit: dict[Reason, Column] = {
            "dark": self._is_dark,
            "bad_supply": is_unusual(table, initial.values["mains_v"]),
            "no_level": ~self._is_measured & dims,  # a lost level is then not full output
        }

    def votes(self) -> Iterator[Votes]:
        yield from (self.pulsation(), self.power_factor(), self.heat(), self.flux(), self.colour())

    def _is_relearnt(self, criterion: str) -> Column:
        """What an operator has had learnt again stands in for the profile, until a new part."""
        restarts = self._record.restarts(criterion)
        lives = np.searchsorted([entry.time for entry in restarts], self._rows["time"], "right")
        return np.array([False, *(entry.relearn for entry in restarts)])[lives]

    def _declared(self, name: str, criterion: str) -> Column:
        """For full output, which some drivers are set to give below their rating."""
        holds = self._is_full & ~self._is_relearnt(criterion)
        return np.where(holds, self._rows[f"declared_{name}"], np.nan)

    def _initial(self, name: str, criterion: str, *, scaled: bool = False) -> Column:
        declared = self._declared(name, criterion)
        if scaled:
            declared = declared / np.where(self._is_underrun, self._rows["output_pct"] / 100, 1)
        return np.where(known(declared), declared, self._learnt.values[name])

    def _is_learning(self, name: str, given: Column | None = None) -> Column:
        """A day cannot be compared with itself alone, and readings need all five."""
        fewest = np.where(self._rows["is_steady"], p.LEARNING_DAYS, 2)
        is_learning = self._learnt.samples[name] < fewest
        return is_learning if given is None else is_learning & ~known(given)

    def _own_light(self, earlier: Sequence[Day]) -> tuple[Column, Column]:
        """The lamp's own light, and its light in recent days, in % of the initial.

        Daylight only adds, so the darkest level stretch is the lamp's. But dew, snow and dimming
        that nothing measures take away, so a stretch near its recent light counts first.
        """
        rows, light_pct = self._rows, self._darkest_pct.copy()
        plateaus_pct = np.column_stack([100 * rows[x] / self._initial_lux for x in _PLATEAUS])
        first_day = rows["day"].min(initial=np.inf)
        recent = [(x.day * DAY_S, x.flux_pct) for x in earlier if x.flux_pct and x.day < first_day]
        is_known = self._learnt.samples["lux"] >= p.LEARNING_DAYS
        recent_pct = np.full(len(light_pct), 100.0)
        for _, group in groupby(np.flatnonzero(rows["is_day"]).tolist(), rows["use_day"].item):
            bands = list(group)
            fitted = self._record.learnt_from("flux", rows["time"][bands[-1]])
            lately = [pct for time, pct in recent[-p.LEARNING_DAYS :] if time >= fitted]
            usual_pct = min(100, median(lately or [100]))
            recent_pct[np.searchsorted(rows["day"], rows["day"][bands[0]]) :] = usual_pct
            own = _lamplight(
                light_pct[bands].tolist(),
                plateaus_pct[bands].tolist(),
                is_known[bands].tolist(),
                usual_pct,
            )
            light_pct[bands] = own
            if lit := [pct for pct in own if p.DARK_PCT < pct <= p.DAYLIGHT_PCT]:
                recent.append((int(rows["time"][bands[-1]]), min(lit)))
        return light_pct, recent_pct

    def _votes(self, votes: Votes, reading: Column, **wear: Column) -> Votes:
        """With the reasons that all wear shares."""
        reasons = {**self._unfit, "no_reading": ~known(reading), **votes.cannot_say}
        return votes._replace(cannot_say=reasons, band=self._rows["band"], wear=wear)

    def pulsation(self) -> Votes:
        """Other light dilutes it, or has a pulsation of its own."""
        value, initial = self._rows["pulsation_pct"], self._initial("pulsation_pct", "pulsation")
        limit = initial + self._rows["pulsation_rise_pp"]
        is_past = value >= limit - _ROUNDING
        most_light_pct = np.where(is_past, p.OTHER_LAMP_PCT, p.DAYLIGHT_PCT)
        declared = self._declared("pulsation_pct", "pulsation")
        reasons: dict[Reason, Column] = {
            "learning": self._is_learning("pulsation_pct", declared),
            "daylight": self._darkest_pct > most_light_pct,
        }
        votes = Votes("pulsation", self._rows, "pulsation", value, limit, initial, is_past, reasons)
        return self._votes(votes, value, pulsation_rise_pp=value - initial)

    def power_factor(self) -> Votes:
        rows = self._rows
        is_full = (rows["band"] == FULL_BAND) & ~self._is_relearnt("power_factor")
        nominal = np.where(is_full, rows["rated_pf"], np.nan)
        initial = np.where(known(nominal), nominal, self._learnt.values["pf"])
        limit = initial * (1 - rows["power_factor_drop_pct"] / 100)
        own_w = np.fmax(self._learnt.values["load_w"], rows["rated_w"])
        reasons: dict[Reason, Column] = {
            "learning": self._is_learning("pf", nominal),
            "other_load": rows["power_w"] > p.OTHER_LOAD * own_w,
        }
        basis = np.array(["pf_baseline", "pf_nominal"], object)[known(nominal).astype(int)]
        is_past = rows["pf"] <= limit + _ROUNDING
        votes = Votes("power_factor", rows, basis, rows["pf"], limit, initial, is_past, reasons)
        votes = self._votes(votes, rows["pf"], pf_drop_pct=100 * (1 - rows["pf"] / initial))
        is_low = rows["power_w"] * rows["output_pct"] / 100 < rows["pf_min_power_w"]
        return votes._replace(cannot_say={"low_load": is_low & ~self._is_dark, **votes.cannot_say})

    def heat(self) -> Votes:
        """Tc at 25 °C. The limit is for full output, and a hot driver may dim itself, so a day's
        hottest band speaks for it."""
        rows, is_relearnt = self._rows, self._is_relearnt("tc_overshoot")
        learnt_c = np.where(is_relearnt, self._learnt.values["tc_at_25c_c"], np.nan)
        value, initial = rows["tc_at_25c_c"], np.fmax(rows["declared_tc_c"], learnt_c)
        limit = initial + rows["tc_tolerance_c"]
        is_past = (value > limit + _ROUNDING) & ~rows["is_cooling"]
        may_be_sun = (self._darkest_pct > p.SUNLIGHT_PCT) | (
            rows["sees_light"] & ~known(rows["lux"])
        )
        reasons: dict[Reason, Column] = {
            "overstress": rows["overstress"] > 0,
            "no_limit": ~known(rows["declared_tc_c"]),
            "learning": is_relearnt & self._is_learning("tc_at_25c_c"),
            "daylight": is_past & may_be_sun,
            "other_band": -value > self._least_of_day(np.where(may_be_sun, np.nan, -value)),
        }
        votes = Votes("tc_overshoot", rows, "tc_at_25c", value, limit, initial, is_past, reasons)
        wait_s = np.where(self._may_be_noon() & self._is_lone_reading, np.inf, 0)
        return self._votes(votes, value)._replace(band=0, wait_s=wait_s)

    def _may_be_noon(self) -> Column:
        """In a first day the air may be level by chance while the sun heats the housing. That is
        ruled out sooner if Tc has risen at one stroke, or if the air never moves at all."""
        rows = self._rows
        value = np.where(rows["is_day"], np.nan, rows["tc_at_25c_c"])
        above_25_k = rows["tc_c"] - value
        has_moved = np.fmax.accumulate(above_25_k) - np.fmin.accumulate(above_25_k) > _ROUNDING
        has_jumped = np.maximum.accumulate(value - previous(value) > rows["tc_tolerance_c"])
        noon_s = np.where(has_moved & ~has_jumped, DAY_S, p.NOON_S)
        return (rows["time"] - rows["start"][:1] < noon_s) & ~(np.abs(above_25_k) <= p.TEST_AIR_K)

    def _least_of_day(self, values: Column) -> Column:
        """Among the bands of each row's day. NaN for a single reading."""
        is_day, use_day = self._rows["is_day"], self._rows["use_day"]
        least = np.full(len(values), np.nan)
        np.fmin.at(least, use_day[is_day], values[is_day])
        return np.where(is_day, least[use_day], np.nan)

    def flux(self) -> Votes:
        """A driver that keeps the light constant shows the loss as power."""
        rows, sees_light = self._rows, self._rows["sees_light"]
        is_clo = rows["constant_light_output"] > 0
        by_power = is_clo & known(rows["power_share"])
        value = np.where(sees_light, self._light_pct, np.where(by_power, 100, np.nan))
        value = value * np.where(by_power, self._learnt.values["power_w"] / rows["power_w"], 1)
        is_past = value <= rows["flux_min_pct"] + _ROUNDING
        is_learning = sees_light & self._is_learning("lux", self._declared("lux", "flux"))
        is_unclear = sees_light & ~known(rows["lux"])
        reasons: dict[Reason, Column] = {
            "switched": self._is_switched(),
            "learning": (is_learning | (by_power & self._is_learning("power_w"))) & ~is_unclear,
            "daylight": ~(self._light_pct <= p.DAYLIGHT_PCT) & sees_light,
            "dimmed": (value < p.FULL_LIGHT_PCT) & self._is_cool_unmetered(),
        }
        basis = np.array(["flux", "flux_clo"], object)[is_clo.astype(int)]
        wait_s = np.where(rows["is_day"] & ~self._is_measured, p.UNMEASURED_DAYS * DAY_S, 0)
        wait_s = wait_s + p.SELF_DIMMING_S * (self._is_underrun & self._is_lone_reading)
        votes = Votes("flux", rows, basis, value, rows["flux_min_pct"], 100, is_past, reasons)
        has_reading = np.where(sees_light | by_power, 0, np.nan)
        return self._votes(votes._replace(wait_s=wait_s), has_reading, flux_pct=value)

    def _is_cool_unmetered(self) -> Column:
        """Worn LEDs do not cool a driver. Without a meter, only that shows its own dimming."""
        rise_k, initial_k = (x["tc_at_25c_c"] - 25 for x in (self._rows, self._learnt.values))
        return ~known(self._rows["power_w"]) & (rise_k < p.UNDIMMED_SHARE * initial_k)

    def _is_switched(self) -> Column:
        """Nothing measures the output, and the light has fallen and come back from day to day."""
        rows, is_unmeasured = self._rows, ~self._is_measured
        work = [entry.time for entry in self._record.closing("flux")]
        lux = rows["lux"][is_unmeasured & rows["is_day"] & (rows["start"] >= max(work, default=0))]
        return is_unmeasured & np.any(lux > p.COMES_BACK * np.fmin.accumulate(lux) + p.DARK_LUX)

    def colour(self) -> Votes:
        """Tuning a white moves it along the Planckian locus, so a lamp whose colour moves within
        the day is judged by its move off the locus alone."""
        rows, has_nominal = self._rows, known(self._rows["nominal_radius"])
        declared = np.where(has_nominal, np.nan, self._declared("u_prime", "colour"))
        now = colour.point(rows)
        learnt = colour.point(self._learnt.values)
        new = np.where(known(declared), colour.point(rows, "declared_"), learnt)
        shift, off_locus = np.abs(now - new), np.abs(colour.duv(now) - colour.duv(new))
        is_tunable = np.fmax(rows["tuning"], self._learnt.values["tuning"]) > p.TUNING_SPREAD
        start = np.where(is_tunable, np.nan, self._start_off_nominal(learnt))
        moved = np.where(is_tunable, off_locus, shift)
        found = colour.against_limits(moved, now - new, start, rows)
        may_be_tuned = (shift >= p.TUNING_SHIFT) & (off_locus < p.OFF_LOCUS_SHARE * shift)
        is_past = found.value >= found.limit - _ROUNDING / 1000
        is_past &= ~(may_be_tuned & self._is_lone_reading & ~has_nominal)
        is_mixed = (
            self._darkest_pct / np.fmin(self._recent_pct, self._least_of_day(self._darkest_pct))
            > 1 + p.SAME_LIGHT_SHARE
        )
        is_mixed |= ~rows["is_steady"] & (
            self._darkest_pct / self._recent_pct < 1 - p.SAME_LIGHT_SHARE
        )
        reasons: dict[Reason, Column] = {
            "daylight": rows["sees_light"] & (is_mixed | ~known(rows["lux"])),
            "learning": self._is_learning("u_prime", declared),
        }
        basis = np.array(["colour", "colour_nominal"], object)[found.is_from_nominal.astype(int)]
        return self._votes(
            Votes("colour", rows, basis, found.value, found.limit, 0, is_past, reasons),
            now.real + now.imag,
            colour_shift=moved,
            colour_off_nominal=found.off_nominal,
            colour_shift_allowed=found.shift_allowed,
        )

    def _start_off_nominal(self, learnt: Column) -> Column:
        """The colour when new, less the nominal white. A colour sensor is seldom calibrated, so a
        declared colour comes first. The sensor's own serves only at full output, as dimming moves
        the colour, and only until an operator has found it wrong."""
        rows = self._rows
        sensed = np.where(self._is_full & ~self._is_relearnt("colour"), learnt, np.nan)
        start = np.where(known(rows["declared_u_prime"]), colour.point(rows, "declared_"), sensed)
        return start - colour.point(rows, "nominal_")

    def shorted_leds(self) -> Votes:
        """Light and power that are low together, even at the day's best. Dimming is not."""
        rows, initial = self._rows, self._learnt.values
        value = 100 * rows["power_share"] / np.minimum(initial["power_share"], p.MOST_POWER_SHARE)
        light_pct = 100 * rows["command_lux"] / initial["command_lux"]
        is_full = value >= 100 * p.POWER_SLACK
        last_full = last_where(is_full)
        usual_tc_c = np.where(is_full[last_full], rows["tc_c"][last_full], initial["tc_c"])
        is_lit = (light_pct >= p.FULL_LIGHT_PCT) & (light_pct <= p.DAYLIGHT_PCT)
        is_past = (value <= rows["flux_min_pct"]) & ~is_lit
        reasons: dict[Reason, Column] = {
            **self._unfit,
            "no_reading": ~(known(value) & rows["sees_light"]),
            "learning": self._learnt.samples["power_share"] < p.LEARNING_DAYS,
            "hot": is_past & (rows["tc_c"] > usual_tc_c + p.FOLD_BACK_K),
        }
        wait_s = p.SELF_DIMMING_S * self._is_lone_reading
        limit = rows["flux_min_pct"]
        return Votes("flux", rows, "flux_and_power", value, limit, 100, is_past, reasons, 0, wait_s)

    def dark_days(self) -> Votes:
        """A lamp that is out for days, though no single hour could prove it."""
        rows = self._rows
        power_pct, usual_lux = 100 * rows["power_share"], self._learnt.values["command_lux"]
        light_pct = 100 * rows["command_lux"] / usual_lux
        gives_light = (light_pct >= p.LEAST_EFFICACY * power_pct) & (rows["band"] > 0)
        gives_light |= (light_pct >= p.SURELY_LIT_PCT) & (light_pct <= p.DAYLIGHT_PCT)
        gives_light |= (rows["lux"] > p.DARK_LUX) & ~known(usual_lux)
        has_no_light = self._light_pct <= p.DARK_PCT
        is_past = has_no_light | ((power_pct < p.UNPOWERED_PCT) & ~gives_light)
        basis = np.array(["no_power", "no_light"], object)[has_no_light.astype(int)]
        value = np.where(has_no_light, self._light_pct, power_pct)
        limit = np.where(has_no_light, p.DARK_PCT, p.UNPOWERED_PCT)
        is_judged = rows["is_day"] & (rows["command_band"] >= p.LEAST_LEVEL_PCT)
        reasons: dict[Reason, Column] = {"no_level": ~is_judged | self._unfit["no_level"]}
        return Votes("lamp_out", rows, basis, value, limit, 100, is_past, reasons)


def _lamplight(
    darkest: list[float], plateaus: list[list[float]], is_known: list[bool], usual: float
) -> list[float]:
    """Of one day's bands, in %. One that is darker than of late takes a brighter stretch of its own
    that is nearer, or else the light of a band that is as it was."""
    least, most = (usual * each / 100 for each in p.BACK_PCT)
    low = usual * (1 - p.SAME_LIGHT_SHARE)
    own = [
        next((x for x in others if least <= x <= most), pct) if pct < low else pct
        for pct, others in zip(darkest, plateaus, strict=True)
    ]
    as_it_was = [pct for pct in compress(own, is_known) if low <= pct <= most]
    return [min(as_it_was) if pct < low and as_it_was else pct for pct in own]
