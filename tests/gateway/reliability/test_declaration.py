import numpy as np
import pytest
from pytest import approx

from lumenwatch.reliability import Chromaticity, InputError, LightCode, minimum_warranty_years


@pytest.mark.parametrize(
    ("measured", "code"),
    [
        ((82, 4000, 3, 6, 93), "840/479"),
        ((57, 2700, 4, 4, 70), "627/447"),
        ((66, 2960, 4.1, 7, 79.9), "630/777"),
        ((67, 6500, 0, 0, 80), "765/448"),
        ((77, 5000, 0, 0, 90), "750/449"),
        ((78, 5000, 0, 0, 101), "850/449"),
        ((86, 5000, 0, 0, 90), "850/449"),
        ((87, 5000, 0, 0, 90), "950/449"),
    ],
)
def test_measurements_earn_a_code_that_reads_back(measured, code):
    assert str(LightCode.of(*measured)) == code
    assert LightCode.parse(code) == LightCode.of(*measured)


def test_a_code_is_explained():
    assert LightCode.parse(" 840 / 479") == LightCode((78, 86), 4000, 4, 7, 90)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: LightCode.parse("840479"), "six digits"),
        (lambda: LightCode.parse("840/359"), "initial MacAdam steps"),
        (lambda: LightCode.of(82, 4000, 3, 7.1, 93), "no code allows"),
        (lambda: LightCode.of(82, 4000, 3, 6, 69), "maintained flux"),
    ],
)
def test_what_has_no_code_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("service_years", "year", "share", "minimum"),
    [
        (4, 2020, None, 0),
        (4, 2023, None, None),
        (4, 2024, None, 4),
        (5, 2026, None, None),
        (7, 2027, None, 7),
        (8, 2027, None, None),
        (8, 2027, 0.5, 4),
    ],
)
def test_no_warranty_share_is_invented(service_years, year, share, minimum):
    assert minimum_warranty_years(service_years, year, share) == minimum


def test_chromaticity_of_d65():
    assert Chromaticity.from_xy(0.31271, 0.32902) == approx((0.19783, 0.46833), abs=1e-5)


def test_the_spectrum_of_illuminant_a_gives_its_published_chromaticity():
    nm = np.arange(360, 831, 5)
    planck = nm**-5.0 / np.expm1(1.435e7 / (2848 * nm))
    assert Chromaticity.from_spectrum(nm, planck) == approx((0.25597, 0.52429), abs=5e-5)


def test_a_macadam_step_is_eleven_ten_thousandths():
    assert Chromaticity(0.2, 0.5).macadam_steps(Chromaticity(0.2033, 0.5044)) == approx(5)
