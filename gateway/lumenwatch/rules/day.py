"""The daily summary: what is kept of a luminaire for ever, and what forecasts work from."""

from msgspec import Struct

DAY_S = 86_400


class Day(Struct, gc=False, array_like=True):
    day: int  # days since 1970-01-01, UTC
    reports: int = 0

    # The luminaire's totals at the day's last report. They run on across controllers and are
    # not reset by service: a part's age is the total less the total when it was fitted.
    powered_s: int = 0
    lit_s: int = 0
    cap_used_ppb: int = 0
    reduced_s: int = 0
    estimated_s: int = 0
    out_of_range_s: int = 0
    over_tc_s: int = 0

    tc_peak_c: float | None = None

    # Medians of the settled readings in the day's highest band of dimming level.
    level_pct: float | None = None
    tc_c: float | None = None
    ts_c: float | None = None
    ta_c: float | None = None
    power_w: float | None = None
    pulsation_pct: float | None = None
    pf: float | None = None

    # The same readings as the rules judge them, against that band's initial values.
    pulsation_rise_pp: float | None = None
    pf_drop_pct: float | None = None  # of nominal, or of the band's baseline when dimmed
    flux_pct: float | None = None  # corrected for level and Ts, daylight left out
    colour_shift: float | None = None  # Δu'v'
