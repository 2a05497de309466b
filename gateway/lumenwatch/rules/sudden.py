"""Failures that do not wait for days: a dark lamp, one that cycles (GB/T 36362, 5), and a Tc
above the driver's marked maximum (STO 5.4.2.4). Every reading votes."""

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.checks import Reason
from lumenwatch.rules.columns import Column, Table, known, last_where, previous, rows, spells
from lumenwatch.rules.confirmation import Votes
from lumenwatch.rules.supply import is_out_of_tolerance


def _as_voters(readings: Table) -> Table:
    none = np.zeros(len(readings["time"]), bool)
    return readings | {"start": readings["time"], "is_day": none, "is_finished": ~none}


def tc_max(readings: Table) -> Votes:
    tc_c, most_c = readings["tc_c"], readings["tc_max_c"]
    reasons: dict[Reason, Column] = {
        "overstress": readings["overstress"] > 0,
        "no_limit": ~known(most_c),
        "no_reading": ~known(tc_c),
        "bad_supply": readings["has_left_tolerance"],
    }
    table, is_past = _as_voters(readings), tc_c > most_c
    return Votes(
        "tc_overshoot", table, "tc_max", tc_c, most_c, np.nan, is_past, reasons, is_sudden=True
    )


class Lamp:
    """The readings with the lamp switched on. `full_lux` is its initial light, where known."""

    def __init__(self, readings: Table, dims: bool) -> None:
        is_off = (readings["command_pct"] == 0) & ~readings["lamp_failure"]
        self.on = on = _as_voters(rows(readings, ~is_off))
        # A short burn counts for more than it lasted, or a lamp on a timer would take days.
        burn_s = np.fmin(on["time"] - previous(on["time"]), on["hold_s"] / p.BURNS_IN_A_HOLD)
        on["clock_s"] = np.cumsum(np.maximum(on["elapsed_s"], burn_s))
        self._dims, share = dims, on["command_pct"] / 100

        lux = on["lux"]
        self._power_pct = 100 * on["power_w"] / (on["rated_w"] * share)
        self._light_pct = 100 * lux / (on["full_lux"] * share)
        is_black = np.where(known(lux), (lux <= p.DARK_LUX) & ~known(on["full_lux"]), on["dark"])
        self._light_pct[is_black] = 0
        self._pulsates = known(on["pulsation_pct"]) & ~on["dark"]
        self._sees_light = np.where(known(lux), lux > p.DARK_LUX, self._pulsates)
        self._is_unpowered = self._power_pct < p.UNPOWERED_PCT
        self._is_above_standby = self._power_pct * share >= p.STANDBY_PCT

    def darkness(self) -> Votes:
        on, light_pct, power_pct = self.on, self._light_pct, self._power_pct
        gives_light = np.where(
            known(light_pct),
            (light_pct > p.LEAST_EFFICACY * power_pct) & ~on["dark"],
            self._sees_light,
        )
        is_dimmed = self._is_unpowered & self._is_above_standby & gives_light
        has_no_light = (light_pct <= p.DARK_PCT) & ~is_dimmed
        has_no_power = self._is_unpowered & ~is_dimmed & ~has_no_light
        failed = on["lamp_failure"]
        kind = np.where(failed, 2, has_no_power)
        is_past = has_no_light | has_no_power | failed
        reasons = {
            x: mask & ~failed for x, mask in self._doubts(has_no_light, has_no_power).items()
        }
        may_be_on_battery = has_no_power & self._sees_light & ~on["dark"] & ~failed
        return Votes(
            "lamp_out",
            on,
            np.array(["no_light", "no_power", "lamp_failure"], object)[kind],
            np.choose(kind, [light_pct, power_pct, 0]),
            np.where(kind == 1, p.UNPOWERED_PCT, p.DARK_PCT),
            100,
            is_past,
            reasons,
            wait_s=p.BATTERY_TEST_S * may_be_on_battery,
            is_sudden=True,
        )

    def _doubts(self, has_no_light: Column, has_no_power: Column) -> dict[Reason, Column]:
        """Where only days can tell, `WearVotes.dark_days` does."""
        on, is_powered = self.on, self._power_pct >= p.UNPOWERED_PCT
        has_seen_light = np.maximum.accumulate(self._sees_light) | known(on["full_lux"])
        is_told = known(self._power_pct) | known(on["lux"]) | known(on["pulsation_pct"])
        is_lit = ~(self._light_pct < p.SURELY_LIT_PCT) & known(on["lux"])
        may_be_dimmed = self._is_above_standby & (self._power_pct > p.SURELY_DEAD_PCT)
        has_no_mains = on["mains_v"] < p.MAINS_OFF_V
        return {
            "no_level": ~known(on["command_pct"]) | (~on["is_measured"] & self._dims),
            "low_level": on["command_pct"] < p.LEAST_LEVEL_PCT,
            "no_reading": ~(is_told | on["dark"] | on["lamp_working"])
            | (has_no_light & is_powered & ~has_seen_light),
            "bad_supply": (has_no_light | has_no_power)
            & (is_out_of_tolerance(on["mains_v"], on["nominal_v"]) | has_no_mains),
            "covered": has_no_light & ~self._is_unpowered & self._pulsates & ~on["is_steady"],
            "no_meter": has_no_power & is_lit & ~on["dark"],
            "dimmed": has_no_power & ~known(self._light_pct) & may_be_dimmed,
        }


def cycling(darkness: Votes) -> Votes:
    """Each reading's value is the number of dropouts so far, in a run with each soon after the
    last. A node counts those between its reports itself."""
    on, can_say = darkness.table, darkness.can_say()
    at = np.flatnonzero(can_say & (darkness.wait_s == 0))
    changes = 2 * np.nan_to_num(on["dropouts"][at])
    changes = np.maximum(changes, np.diff(darkness.is_past[at], prepend=False))
    dropouts, has_changed = np.zeros(len(can_say)), np.zeros(len(can_say), bool)
    is_in_run = np.zeros(len(can_say), bool)
    if changes.any():
        has_changed[at] = changes > 0
        last, clock_s = last_where(changes > 0), on["clock_s"][at]
        is_soon = (np.arange(len(at)) - last <= p.QUIET_READINGS) | (
            clock_s - clock_s[last] <= on["hold_s"][at] / 2
        )
        for spell in spells(is_soon & (changes[last] > 0)):
            dropouts[at[spell]], is_in_run[at[spell]] = np.cumsum(changes[spell]) // 2, True
    reasons = {**darkness.cannot_say, "between_dropouts": is_in_run & ~has_changed}
    # Until there have been enough, no wait is long enough.
    wait_s = np.where(dropouts >= p.DROPOUTS, 0, np.inf)
    votes = Votes("cycling", on, "cycling", dropouts, p.DROPOUTS, np.nan, is_in_run, reasons)
    return votes._replace(wait_s=wait_s, is_sudden=True)
