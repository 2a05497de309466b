"""Step 2. Each day's screened readings, by band of output."""

from typing import Any

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Groups, Table, known, rows
from lumenwatch.rules.daily_summary import BandSummary, Day, Summary
from lumenwatch.rules.operating_point import band_of
from lumenwatch.rules.screening import Screened
from lumenwatch.rules.steadiness import air_by_day, days_of_moving_light
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT

_KEYS_A_DAY = 128  # more than the highest band
_MEDIANS = ("output_pct", "command_pct", "power_share", "power_w", "pf", "mains_v", "tc_c")
_OF_DAY = ("level_pct", "tc_c", "ts_c", "ta_c", "power_w", "pf")
_OF_DIMMED = ("level_pct", "tc_c", "ts_c", "ta_c")


def comparable(readings: Table) -> Table:
    """The readings with the lamp on and warm, scaled to full output. Each has the columns of a
    `BandSummary`, since a steady luminaire is judged by single readings."""
    is_on = readings["command_pct"] >= np.where(readings["output_pct"], 1, p.LEAST_LEVEL_PCT)
    on = rows(readings, is_on)
    is_lit = on["output_pct"] >= MIN_LIT_LEVEL_PCT
    on["band"] = np.where(is_lit, band_of(on["output_pct"]), 0)
    bands = Groups(on["day"] * _KEYS_A_DAY + on["band"])
    on = rows(on, _is_settled(on, bands) & ~_is_dimmed_unseen(on, bands))

    share = np.where(on["band"] > 0, on["output_pct"], on["command_pct"]) / 100
    warmer_k = np.nan_to_num(on["ts_c"] - on["reference_ts_c"])
    lux = on["lux"] / share * np.exp(on["flux_loss_pct_per_k"] / 100 * warmer_k)
    is_unreliable = on["dark"] | on["clipped"] | on["short"]
    return on | {
        "read_power_w": on["power_w"],
        "start": on["time"],
        "command_pct": np.where(on["is_measured"], on["command_pct"], np.nan),
        "power_w": on["power_w"] / share,
        "pf": np.where(on["power_w"] < on["pf_min_power_w"], np.nan, on["pf"]),
        "mains_v": np.where(on["mains_v"] < p.MAINS_OFF_V, np.nan, on["mains_v"]),
        "tc_at_25c_c": on["tc_c"] - on["ta_c"] + 25,
        "pulsation_pct": np.where(is_unreliable, np.nan, on["pulsation_pct"]),
        "lux": np.where(_stays_level(lux, on), lux, np.nan),
        "sees_light": known(lux),
    }


def _is_settled(on: Table, bands: Groups) -> Column:
    """Warm, or in a band that the lamp uses often and seldom for long, as on a stairwell timer."""
    days = Groups(on["day"][bands.first])
    is_used = bands.sizes >= p.USED_SHARE * days.sum(bands.sizes)[days.of_row]
    is_brief = bands.sum(on["is_warm"]) < p.SELDOM_WARM_SHARE * bands.sizes
    return on["is_warm"] | (is_used & is_brief)[bands.of_row]


def _is_dimmed_unseen(on: Table, bands: Groups) -> Column:
    """Without a meter, a driver that has dimmed itself is cooler than at other hours of the day."""
    rise_k = np.where(known(on["power_w"]), np.nan, on["tc_c"] - on["ta_c"])
    full_k = bands.quantiles(rise_k, p.HIGH)[0][bands.of_row]
    may_be_sunlit = (bands.sum(on["elapsed_s"]) > p.LONGEST_NIGHT_S)[bands.of_row]
    unsunned_k = np.fmin(full_k, p.UNDIMMED_SHARE * (on["declared_tc_c"] - 25))
    full_k = np.where(may_be_sunlit, unsunned_k, full_k)
    return rise_k < p.UNDIMMED_SHARE * full_k


def _stays_level(lux: Column, on: Table) -> Column:
    """Whether the light in the same band was the same a little earlier, or a little later."""
    at = np.flatnonzero(known(lux))
    at = at[np.argsort(on["band"][at], kind="stable")]
    band, lux_at, own = on["band"][at], lux[at], np.arange(len(at))
    keys, apart_s = band * 2**40 + on["time"][at], np.maximum(1, on["hold_s"][at] / 4)
    earlier = np.searchsorted(keys, keys - apart_s, "right") - 1
    is_level = np.zeros(len(lux), bool)
    for other in earlier, np.searchsorted(keys, keys + apart_s):
        other = np.clip(other, 0, len(at) - 1)
        is_alike = np.abs(lux_at[other] - lux_at) <= p.LEVEL_LIGHT_SHARE * lux_at + p.DARK_LUX
        is_level[at] |= is_alike & (band[other] == band) & (other != own)
    return is_level


def summarise(
    readings: Table, on: Table, screened: list[Screened], raw: Table
) -> tuple[list[Day], list[Summary]]:
    """`on` are the `comparable` ones. The days have yet to be given their totals, and what is
    measured against initial values."""
    by_day = Groups(readings["day"])
    numbers = by_day.keys.astype(int).tolist()
    peaks_c = _rounded(np.fmax.reduceat(readings["tc_peak_c"], by_day.first))
    days = {
        day: Day(day, reports, tc_peak_c=peak_c)
        for day, reports, peak_c in zip(numbers, by_day.sizes.tolist(), peaks_c, strict=True)
    }
    air_c, is_level = air_by_day(readings, by_day)
    is_level &= ~np.isin(by_day.keys, days_of_moving_light(on))
    summaries = {
        day: Summary(day, air, level, [], [], {})
        for day, air, level in zip(numbers, _rounded(air_c), is_level.tolist(), strict=True)
    }
    for day, band, medians in _bands(on):
        if band.band:
            _describe(days[day], band, medians)
        summaries[day].bands.append(band)
    for each in screened:
        _note_screened(list(summaries.values()), by_day, each, raw[each.reading])
    return list(days.values()), list(summaries.values())


def _bands(on: Table) -> list[tuple[int, BandSummary, dict[str, float | None]]]:
    """By day and rising band, each with the medians that a `Day` keeps."""
    groups = Groups(on["day"] * _KEYS_A_DAY + on["band"])
    found = {name: groups.median(on[name]) for name in (*_MEDIANS, "ts_c", "ta_c", "read_power_w")}
    found |= _light(on, groups)
    found["tc_at_25c_c"] = groups.quantiles(on["tc_at_25c_c"], p.UNSUNNED)[0]
    columns = {name: _rounded(values) for name, values in found.items()}
    columns["band"] = on["band"][groups.first].astype(int).tolist()
    columns["start"] = on["time"][groups.first].astype(int).tolist()
    columns["time"] = on["time"][groups.last].astype(int).tolist()
    columns["sees_light"] = (groups.sum(on["sees_light"]) > 0).tolist()
    bands = list(map(BandSummary, *(columns[name] for name in BandSummary.__struct_fields__)))
    columns |= {"level_pct": columns["output_pct"], "power_w": columns["read_power_w"]}

    days = Groups(on["day"][groups.first])
    is_kept = (groups.sizes > 1) | (days.sum(groups.sizes) <= p.SPARSE_READINGS)[days.of_row]
    return [
        (int(days.keys[days.of_row[at]]), band, {name: columns[name][at] for name in _OF_DAY})
        for at, band in enumerate(bands)
        if is_kept[at]
    ]


def _light(on: Table, groups: Groups) -> Table:
    """Daylight only adds, so pulsation and colour are taken where the light is least."""
    lux = on["lux"]
    low, middle, upper, brightest = groups.quantiles(lux, p.LOW, 0.5, 0.75, p.HIGH)
    above_low = np.abs(lux / low[groups.of_row] - 1)
    is_blind = ~known(low)[groups.of_row]
    is_darkest = (above_low <= p.SAME_LIGHT_SHARE) | (lux == low[groups.of_row]) | is_blind
    found = {
        name: groups.median(np.where(is_darkest, on[name], np.nan))
        for name in ("lux", "pulsation_pct", "u_prime", "v_prime")
    }
    is_dim = ~(above_low > p.COLOUR_LIGHT_SHARE) & (known(lux) | is_blind)
    ranges = (
        groups.quantiles(np.where(is_dim, on[name], np.nan), p.LOW, p.HIGH)
        for name in ("u_prime", "v_prime")
    )
    found["tuning"] = np.hypot(*(most - least for least, most in ranges))
    return found | {"middle_lux": middle, "upper_lux": upper, "brightest_lux": brightest}


def _describe(day: Day, band: BandSummary, medians: dict[str, float | None]) -> None:
    """Takes a day's bands from the lowest up."""
    if day.level_pct is not None and day.dimmed_level_pct is None:
        for name in _OF_DIMMED:
            setattr(day, f"dimmed_{name}", getattr(day, name))
    for name, value in medians.items():
        setattr(day, name, value)
    day.pulsation_pct, day.tc_at_25c_c = band.pulsation_pct, band.tc_at_25c_c


def _note_screened(summaries: list[Summary], by_day: Groups, each: Screened, read: Column) -> None:
    counts = by_day.sum(each.rows)
    last_wrong = np.maximum.reduceat(np.where(each.rows, np.arange(len(read)), 0), by_day.first)
    for at in np.flatnonzero(counts).tolist():
        summaries[at].screened.append((each.reading, each.reason, int(counts[at])))
        if each.reason in ("stuck", "error_code") and last_wrong[at] == by_day.last[at]:
            summaries[at].frozen[each.reading] = float(read[last_wrong[at]])


def _rounded(values: Column) -> list[Any]:
    """To six digits, which sheds the rounding of the arithmetic."""
    return [float(f"{x:.6g}") if abs(x) < 1e30 else None for x in values.tolist()]
