"""The numbers a luminaire is judged by, flattened from its profile."""

from collections.abc import Sequence
from typing import Self

from msgspec import Struct

from lumenwatch.messages import Report
from lumenwatch.profile import STANDARD_COLOUR_SHIFT, Initial, Limits, Profile
from lumenwatch.rules import parameters as p
from lumenwatch.rules.criteria import Criterion
from lumenwatch.rules.daily_summary import Day


class Thresholds(Struct, frozen=True):
    pulsation_rise_pp: float
    power_factor_drop_pct: float
    flux_min_pct: float
    colour_shift_max: float
    tc_tolerance_c: float
    warmup_s: int
    hold_s: int
    overstress: bool
    declared: dict[str, float]  # initial values at full output

    tc_max_c: float | None = None
    tc_at_25c_c: float | None = None
    power_w: float | None = None
    power_factor: float | None = None
    pf_min_power_w: float = 0
    constant_light_output: bool = False
    reference_ts_c: float = 25
    flux_loss_pct_per_k: float = 0
    nominal_u_prime: float | None = None
    nominal_v_prime: float | None = None
    nominal_radius: float | None = None
    colour_shift_allowed: float = STANDARD_COLOUR_SHIFT

    def colour_shift_limit(self, days: Sequence[Day]) -> float:
        """Around a nominal white it depends on the way that the colour drifts, which days show."""
        newest = (day.colour_shift_allowed for day in reversed(days) if self.nominal_radius)
        return next(filter(None, newest), self.colour_shift_allowed)

    def suspected(self, report: Report) -> Criterion | None:
        """A quick look for a sudden failure, by which such a report is judged before others."""
        level_pct, power_w = report.level_pct or 0, report.power_w
        flags = report.flicker_flags or ()
        if "lamp_failure" in flags:
            return "lamp_out"
        if level_pct >= p.LEAST_LEVEL_PCT:
            least_w = (self.power_w or 0) * level_pct * p.UNPOWERED_PCT / 1e4
            is_dark = "dark" in flags or (report.lux is not None and report.lux <= p.DARK_LUX)
            if report.dropouts:
                return "cycling"
            if is_dark or (power_w is not None and power_w < least_w):
                return "lamp_out"
        is_hot = self.tc_max_c and report.tc_c and report.tc_c > self.tc_max_c
        return "tc_overshoot" if is_hot else None

    @classmethod
    def of(cls, profile: Profile | None) -> Self:
        """Without a profile, only the criteria that need no data sheet apply."""
        if profile is None:
            return cls(**Limits().model_dump(), declared=_declared(Initial()))
        judges_tc, white = not profile.limits.overstress, profile.led.white
        return cls(
            **profile.limits.model_dump(),
            declared=_declared(profile.initial),
            tc_max_c=profile.driver.tc_max_c if judges_tc else None,
            tc_at_25c_c=profile.driver.tc_at_25c_c if judges_tc else None,
            power_w=profile.driver.power_w,
            power_factor=profile.driver.power_factor,
            pf_min_power_w=profile.driver.pf_min_power_w,
            constant_light_output=profile.driver.constant_light_output,
            reference_ts_c=profile.led.assumed_ts_c,
            flux_loss_pct_per_k=profile.led.flux_loss_pct_per_k,
            nominal_u_prime=white.u_prime if white else None,
            nominal_v_prime=white.v_prime if white else None,
            nominal_radius=white.radius if white else None,
            colour_shift_allowed=profile.colour_shift_allowed,
        )

    @classmethod
    def in_warranty(cls, profile: Profile | None) -> Self | None:
        """None if the profile has no stricter limits for the warranty."""
        return cls.of(profile.in_warranty()) if profile and profile.has_warranty_limits else None


def _declared(initial: Initial) -> dict[str, float]:
    return initial.model_dump(exclude_none=True)
