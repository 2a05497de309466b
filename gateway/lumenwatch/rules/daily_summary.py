"""What is kept of each day for ever: a `Day` for people and forecasts, and a `Summary` for the
rules."""

from operator import add, attrgetter
from typing import Literal

from msgspec import Struct
from msgspec.structs import astuple

from lumenwatch.messages import Report

DAY_S = 86_400
YEAR_DAYS = 365.25
WS_PER_KWH = 3.6e6
FULL_BAND = 100

# Why a reading was screened. Stored: add, never rename.
Misreading = Literal[
    "error_code",
    "saturated",
    "implausible",
    "stuck",
    "glitch",
    "too_low",
    "no_power",
    "no_input",
    "loose",
]


class Totals(Struct, gc=False, array_like=True, frozen=True):
    """A luminaire's cumulative counters, as `Day` describes them."""

    powered_s: int = 0
    lit_s: int = 0
    cap_used_ppb: int = 0
    reduced_s: int = 0
    estimated_s: int = 0
    out_of_range_s: int = 0
    over_tc_s: int = 0

    @classmethod
    def of(cls, source: "Report | Day") -> "Totals":
        return cls(*_counters(source))

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*map(add, astuple(self), astuple(other)))

    def __sub__(self, other: "Totals") -> "Totals":
        return Totals(*(max(0, a - b) for a, b in zip(astuple(self), astuple(other), strict=True)))


_counters = attrgetter(*Totals.__struct_fields__)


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

    # Medians in the day's lowest band, if it had more than one.
    dimmed_level_pct: float | None = None
    dimmed_tc_c: float | None = None
    dimmed_ts_c: float | None = None
    dimmed_ta_c: float | None = None

    tc_at_25c_c: float | None = None  # Tc − Ta + 25 °C, as the rules judge it

    mains_v: float | None = None  # the day's mean
    bad_supply_s: int = 0  # powered from a voltage outside the supply's tolerance
    bad_supply_v: float | None = None  # the mean of that time
    nominal_mains_v: float | None = None  # of the supply that the luminaire is taken to be on

    energy_kwh: float | None = None  # a running total, like those above; None without a meter

    # Running totals too. `lit_s` counts whenever the lamp is switched on; these are parts of it.
    dark_s: int = 0
    unseen_s: int = 0  # its reports were lost, or no sensor could tell
    # All its energy. Without a meter, that is estimated from its rated power.
    measured_kwh: float = 0
    estimated_kwh: float = 0

    # In Δu′v′, where the profile declares a nominal white.
    colour_off_nominal: float | None = None
    colour_shift_allowed: float | None = None  # the `colour_shift` at which it will reach its limit


class BandSummary(Struct, gc=False, array_like=True):
    """One day in one band of output. Light and power are scaled to full output, and light also to
    the reference Ts. Band 0 is for a lamp that was switched on and drew no power."""

    band: int
    start: int  # the times of its first and last readings
    time: int
    output_pct: float
    command_pct: float | None  # None where neither level nor power is measured
    power_share: float | None  # of what that command should draw
    power_w: float | None
    pf: float | None  # None under `pf_min_power_w`
    mains_v: float | None
    tc_c: float | None
    tc_at_25c_c: float | None  # the lower third's edge, since sun and cooling air only add
    # Of the readings at which the light stayed level: the darkest stretch, then three quantiles.
    lux: float | None
    middle_lux: float | None
    upper_lux: float | None
    brightest_lux: float | None
    # In that darkest stretch.
    pulsation_pct: float | None
    u_prime: float | None
    v_prime: float | None
    tuning: float | None  # how far the colour moved within the day, in Δu′v′
    sees_light: bool  # the light was read, level or not


class Summary(Struct, array_like=True):
    """What the rules keep of a day. No initial value or verdict has a part in it. It is stored:
    add fields at the end, with defaults, here and in `BandSummary`."""

    day: int
    air_c: float | None  # the median of Ta, or of Tc or Ts where there is none
    is_level: bool  # that temperature did not drift
    bands: list[BandSummary]  # the highest last
    screened: list[tuple[str, Misreading, int]]  # each reading, why, and how many
    frozen: dict[str, float]  # the values at which sensors were stuck as the day ended
