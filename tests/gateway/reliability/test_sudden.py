import math

import pytest
from pytest import approx

from lumenwatch.reliability import InputError, Part, junction_factor, tm26_rate

CIRCUIT = [
    Part(3, 0.044e-6, 52.53),
    Part(1, 0.022e-6, 0.700976),
    Part(1, 0.173e-6, 0.36),
    Part(4, 0.21e-6, 3.9312, junction=True),
    Part(27, 0.034e-6, 2.6208, junction=True),
]
TABLE = [(85, 700, 2), (125, 700, 18), (85, 1000, 5), (125, 1000, 45)]


@pytest.mark.parametrize(
    ("tj_c", "kt", "per_million_h", "mttf_h", "surviving"),
    [
        (25, 1, 12.7198, 78_617.8, 0.529412),
        (50, 2.2318, 19.7512, 50_629.8, 0.372484),  # the source misprints this Kt as 2.3100
        (80, 5.0335, 35.7432, 27_977.3, 0.167435),
        (100, 8.0496, 52.9595, 18_882.4, 0.070794),
    ],
)
def test_the_worked_parts_stress_example(tj_c, kt, per_million_h, mttf_h, surviving):
    rate_per_h = sum(part.rate_per_h(tj_c) for part in CIRCUIT)
    assert (junction_factor(tj_c), rate_per_h * 1e6) == approx((kt, per_million_h), abs=1e-4)
    assert 1 / rate_per_h == approx(mttf_h, abs=0.1)
    assert math.exp(-rate_per_h * 50_000) == approx(surviving, abs=1e-6)


@pytest.mark.parametrize(
    ("tj_c", "current_ma", "fit"),
    [(85, 700, 2), (25, 350, 2), (125, 701, 45), (2 / (1 / 358.15 + 1 / 398.15) - 273.15, 700, 6)],
)
def test_a_tm26_table_is_read_on_the_safe_side(tj_c, current_ma, fit):
    assert tm26_rate(TABLE, tj_c, current_ma) == (approx(fit), ())


def test_beyond_a_tm26_table_the_rate_says_so():
    rate = tm26_rate(TABLE, 135, 1200)
    assert rate.fit > 45
    assert len(rate.warnings) == 2


def test_a_condition_twice_is_refused():
    with pytest.raises(InputError, match="two rows are for 85 °C"):
        tm26_rate([*TABLE, (85, 700, 3)], 85, 700)
