"""The hours that a part has spent within and outside its rated conditions."""

from datetime import date

from pydantic import BaseModel, Field

from lumenwatch.maintenance.parts import Age, Moment, PartLife
from lumenwatch.store import Db, daily_summaries
from lumenwatch.store.luminaires import LuminaireRecord


class Exposure(BaseModel):
    """From when the part was fitted."""

    fitted: date | None = Field(description="By the service record; null for the original")
    powered_h: float
    lit_h: float = Field(description="In all, with `uncounted_h`")
    uncounted_h: float = Field(description="Stated or estimated, since no node counted them")
    is_estimate: bool = Field(description="Some of those are by the calendar")
    tc_within_h: float = Field(description="Powered, with Tc measured and within its maximum")
    tc_above_max_h: float
    estimated_h: float = Field(description="With no Tc, or just before a power cut")
    led_within_h: float = Field(description="Lit, within the conditions of the LED's tests")
    led_out_of_range_h: float
    tc_peak_c: float | None
    days_above_tc_max: int | None = Field(description="On which Tc passed its maximum at all")
    capacitor_life_used_pct: float | None = Field(
        description="Of the rated life, over these hours; null if nothing has ever reported"
    )


def exposure(db: Db, record: LuminaireRecord, life: PartLife, until: Moment) -> Exposure | None:
    """None if nothing tells its hours."""
    if (age := life.age_at(until)).lit_h is None:
        return None
    tc_max_c = profile.driver.tc_max_c if (profile := record.profile) else None
    first_day = life.start.day + 1 if life.start else 0  # the day of fitting mixes two parts
    days = range(first_day, until.day + 1)
    peak_c, days_above = daily_summaries.tc_peaks(db, record.id, days, tc_max_c)
    without_ts_s = daily_summaries.seconds_without_ts(db, record.id, days)
    is_aged = record.row["open_day"] is not None
    return Exposure(
        fitted=life.fitted if life.start else None,
        **{name: round(max(0, hours), 1) for name, hours in _hours(age, without_ts_s).items()},
        is_estimate=age.is_estimate,
        tc_peak_c=peak_c,
        days_above_tc_max=days_above,
        capacitor_life_used_pct=round(age.capacitor_life_used_pct, 2) if is_aged else None,
    )


def _hours(age: Age, without_ts_s: int) -> dict[str, float]:
    counted = age.counted
    without_tc_s = max(0, counted.estimated_s - without_ts_s)
    return {
        "lit_h": age.lit_h or 0,
        "uncounted_h": age.uncounted_h,
        "powered_h": counted.powered_s / 3600 + age.uncounted_h,
        "estimated_h": without_tc_s / 3600 + age.uncounted_h,
        "tc_within_h": (counted.powered_s - counted.over_tc_s - without_tc_s) / 3600,
        "tc_above_max_h": counted.over_tc_s / 3600,
        "led_within_h": (counted.lit_s - counted.out_of_range_s - without_ts_s) / 3600,
        "led_out_of_range_h": counted.out_of_range_s / 3600,
    }
