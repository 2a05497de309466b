"""The hours that a luminaire's parts have spent within and outside their rated conditions."""

from collections.abc import Sequence
from datetime import date

from pydantic import BaseModel, Field

from lumenwatch.forecast.results import date_of
from lumenwatch.rules import DAY_S, Service, Totals
from lumenwatch.store import Db, daily_summaries, service
from lumenwatch.store.luminaires import LuminaireRecord


class Exposure(BaseModel):
    """As counted by the node, from the day the part was fitted or the node first ran."""

    fitted: date | None = Field(description="By the service record; null for the original")
    powered_h: float
    lit_h: float
    tc_within_h: float = Field(description="Powered, with Tc measured and within its maximum")
    tc_above_max_h: float
    estimated_h: float = Field(description="With no temperature, or just before a power cut")
    led_within_h: float = Field(description="Lit, within the conditions of the LED's tests")
    led_out_of_range_h: float
    tc_peak_c: float | None
    days_above_tc_max: int | None = Field(description="On which Tc passed its maximum at all")
    capacitor_life_used_pct: float


def exposure(
    db: Db, record: LuminaireRecord, part: str, until: int | None = None
) -> Exposure | None:
    """Of today's "driver", "module" or whole luminaire ("either"); None without reports.

    With `until`, of the one that was in place then, to the end of that day.
    """
    time = record.row["time"] or 0 if until is None else until
    entry = _fitted(service.in_force(db, record.id).entries, part, until)
    totals = daily_summaries.totals_before(db, record.id, time + DAY_S)
    if not totals.powered_s:
        return None
    age = totals - (entry.totals if entry and entry.totals else Totals())
    tc_max_c = profile.driver.tc_max_c if (profile := record.profile) else None
    first_day = entry.time // DAY_S + 1 if entry else 0  # the day of fitting mixes two parts
    days = range(first_day, time // DAY_S + 1)
    peak_c, days_above = daily_summaries.tc_peaks(db, record.id, days, tc_max_c)
    return Exposure(
        fitted=date_of(entry.time // DAY_S) if entry else None,
        **{name: round(max(0, seconds) / 3600, 1) for name, seconds in _seconds(age).items()},
        tc_peak_c=peak_c,
        days_above_tc_max=days_above,
        capacitor_life_used_pct=round(age.cap_used_ppb / 1e7, 2),
    )


def _fitted(entries: Sequence[Service], part: str, before: int | None) -> Service | None:
    """For "either", the last replacement of the whole luminaire."""
    parts = {"driver", "module"} if part == "either" else {part}
    earlier = [each for each in entries if before is None or each.time < before]
    return next((each for each in reversed(earlier) if parts <= each.effect.renews), None)


def _seconds(age: Totals) -> dict[str, int]:
    return {
        "powered_h": age.powered_s,
        "lit_h": age.lit_s,
        "tc_within_h": age.powered_s - age.over_tc_s - age.estimated_s,
        "tc_above_max_h": age.over_tc_s,
        "estimated_h": age.estimated_s,
        "led_within_h": age.lit_s - age.out_of_range_s,
        "led_out_of_range_h": age.out_of_range_s,
    }
