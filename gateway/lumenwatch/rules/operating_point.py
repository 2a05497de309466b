"""Like with like: the band of output that a reading is in, and whether the lamp was warm."""

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Table, known, last_where, previous
from lumenwatch.rules.daily_summary import FULL_BAND
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT


def band_of(output_pct: Column) -> Column:
    widths = p.BAND_WIDTHS_PCT
    width = np.select([output_pct >= least for least in widths], list(widths.values()), np.nan)
    band = width * np.maximum(1, np.round(output_pct / width))
    return np.where(output_pct >= p.FULL_FROM_PCT, FULL_BAND, band)


def looks_dark(readings: Table) -> Column:
    return np.where(known(readings["lux"]), readings["lux"] <= p.DARK_LUX, readings["dark"])


def operating_point(readings: Table, has_meter: bool) -> Table:
    """The columns that say how the lamp was driven. Drivers dim by themselves, so the output is
    the command or the share of rated power, whichever is lower."""
    level_pct, by_power_pct = readings["level_pct"], 100 * readings["power_w"] / readings["rated_w"]
    is_between = ~known(by_power_pct) & (level_pct == previous(level_pct))  # one missing reading
    by_power_pct[is_between] = previous(by_power_pct)[is_between]
    is_measured = known(level_pct) | known(by_power_pct)
    untold_pct = np.where(by_power_pct < p.STANDBY_PCT, 0, np.minimum(100, by_power_pct))
    command_pct = np.where(known(level_pct), level_pct, untold_pct)
    if not (has_meter or is_measured.any()):  # it is lit whenever its node has power
        command_pct = np.full(len(level_pct), 100.0)
    elif has_meter:
        command_pct[~is_measured & looks_dark(readings)] = 0
    output_pct = np.minimum(command_pct, np.fmin(100, by_power_pct / p.POWER_SLACK))
    is_unpowered = (by_power_pct < p.STANDBY_PCT) & (by_power_pct < command_pct / 2)
    output_pct[is_unpowered | readings["lamp_failure"]] = 0
    has_moved = np.abs(output_pct - previous(output_pct)) > p.LEVEL_CHANGE_PCT
    clock_s = readings["clock_s"]
    level_for_s = clock_s - clock_s[last_where(has_moved | ~readings["follows"])]
    return {
        "is_measured": is_measured,  # by a level or by a meter
        "command_pct": command_pct,
        "output_pct": output_pct,
        "power_share": by_power_pct / level_pct,  # of what the command should draw
        "level_for_s": level_for_s,
        "is_warm": (level_for_s >= readings["warmup_s"]) & (output_pct >= MIN_LIT_LEVEL_PCT),
    }
