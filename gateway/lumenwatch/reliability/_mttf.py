"""Mean time to failure at a constant failure rate (GB/T 36362-2018)."""

from dataclasses import dataclass

import numpy as np

from lumenwatch.reliability._checks import between
from lumenwatch.reliability._life_data import LifeData

MIN_UNITS = 5
MIN_DURATION_H = 1000


@dataclass(frozen=True)
class Mttf:
    """`chi2`, `chi2_range` and `exponential` are None when nothing failed."""

    total_time_h: float
    failures: int
    mttf_h: float
    chi2: float | None
    chi2_range: tuple[float, float] | None
    exponential: bool | None  # whether the data allow a constant failure rate
    warnings: tuple[str, ...]  # each condition of the standard that the data break

    def lower_h(self, confidence: float) -> float:
        """The one-sided lower bound, 2 T* / χ²(2r + 2), at a confidence such as 0.9 (8.2)."""
        between("confidence", confidence, 0, 1)
        return 2 * self.total_time_h / _chi2_quantile(confidence, 2 * self.failures + 2)


def estimate_mttf(data: LifeData) -> Mttf:
    """m = T*/r, or 3 T* when nothing failed (8.1), with the test for a constant rate (7, B.4)."""
    total_h = float(data.time_on_test_h(data.hours.max()))
    warnings = _broken_rules(data)
    if not data.failures:
        warnings.append("no failures: the MTTF is the convention 3 T*, so quote a lower bound")
        return Mttf(total_h, 0, 3 * total_h, None, None, None, tuple(warnings))
    chi2 = float(2 * np.log(total_h / data.time_on_test_h(data.failure_times_h())).sum())
    low, high = (_chi2_quantile(p, 2 * data.failures) for p in (0.05, 0.95))
    exponential = low <= chi2 <= high
    if not exponential:
        trend = "rises with age (wear-out)" if chi2 < low else "falls with age (early failures)"
        warnings.append(f"the failure rate {trend}, so an MTTF does not apply: fit a Weibull")
    mttf_h = total_h / data.failures
    return Mttf(total_h, data.failures, mttf_h, chi2, (low, high), exponential, tuple(warnings))


def _broken_rules(data: LifeData) -> list[str]:
    broken = []
    if data.units < MIN_UNITS:
        broken.append(f"GB/T 36362 needs at least {MIN_UNITS} units; there are {data.units}")
    if (longest_h := data.hours.max()) < MIN_DURATION_H:
        broken.append(f"GB/T 36362 needs {MIN_DURATION_H:,} h; the test ran {longest_h:g} h")
    return broken


def _chi2_quantile(probability: float, degrees: int) -> float:
    from scipy.special import gammaincinv

    return 2 * float(gammaincinv(degrees / 2, probability))
