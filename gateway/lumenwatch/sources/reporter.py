"""Reports that are made here and not by a node: those of a source's luminaire."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from msgspec import Struct

from lumenwatch.messages import Report
from lumenwatch.profile import Profile
from lumenwatch.store.luminaires import parse_profile
from lumenwatch_edge.life.ageing import Ageing

_REMEMBERED_RATES = 1024


class RememberingAgeing(Ageing):
    """Readings come back to the same values, and a gateway has the memory that a node lacks."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile.for_command())
        self.knows_lumens = profile.led.basis is not None
        self._has_stress_model = profile.led.stress is not None
        remember, assess = lru_cache(_REMEMBERED_RATES), super().assess
        self.capacitor_life_h = remember(super().capacitor_life_h)  # type: ignore[method-assign]
        self._assess = remember(lambda ts_c, level, if_ma: assess(ts_c, level, {"if_ma": if_ma}))

    def assess(self, ts_c: float, level_pct: float, readings: dict[str, Any]) -> tuple[float, bool]:
        if self._has_stress_model:  # which depends on more of the readings
            return super().assess(ts_c, level_pct, readings)
        return self._assess(ts_c, level_pct, readings.get("if_ma"))

    def known_lumen_pct(self, reduced_s: int) -> float | None:
        return round(self.lumen_pct(reduced_s), 3) if self.knows_lumens else None


@lru_cache(maxsize=1024)
def ageing_of(profile_json: str | None) -> RememberingAgeing | None:
    return None if profile_json is None else RememberingAgeing(parse_profile(profile_json))


class Reporter(Struct, gc=False, array_like=True):
    """Numbers a ledger's reports as a node does. A gap in the readings counts as a restart."""

    ledger: str
    seq: int = 0
    boot: int = -1
    booted: int = 0

    def restart(self, time: int) -> None:
        self.boot, self.booted = self.boot + 1, time

    def report(self, time: int, counters: list[int], readings: Mapping[str, Any]) -> Report:
        """Without `lumen_pct`, which is slow to work out and which no rule reads."""
        self.seq += 1
        powered_s, lit_s, cap_ppb, reduced_s, estimated_s, untested_s, hot_s = counters
        return Report(
            self.ledger, self.seq, self.boot, time - self.booted, time,
            powered_s, lit_s, cap_ppb, reduced_s, None, estimated_s, untested_s, hot_s,
            **readings,
        )  # fmt: skip
