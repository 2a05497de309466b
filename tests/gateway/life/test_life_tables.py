"""`mttf`, `weibull` and `warranty`. The test is that of GB/T 36362, annex B."""

import math
from pathlib import Path

import pytest
from pytest import approx

from tests.support.servers import public_data
from tests.support.tables import printed, refused, result, saved


def table(text):
    return saved(Path("test.csv"), text.replace(" / ", "\n"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours,failed,count / 3986,1,1 / 5982,1,1 / 9510,1,1 / 10000,0,7", ()),
        ("hours,failed / 3986,yes / 5982,Yes / 9510,TRUE" + " / 10000,no" * 7, ()),
        ("Time (h);Status;Qty / 3 986;F;1 / 5 982;failed;1 / 9 510,0;F;1 / 10 000;censored;7", ()),
        ("Time,Censored,Frequency / 3986,0,1 / 5982,0,1 / 9510,0.0,1 / 10000,1,7", ()),
        ("Наработка (ч);Отказ;Количество / 3986;да;1 / 5982;да;1 / 9510;да;1 / 10000;нет;7", ()),
        (
            "序号,失效时间/h,失效数量/只 / 1,3986,1 / 2,5982,1 / 3,9510,1",
            ("--units=10", "--duration-h=1e4"),
        ),
        (
            "A,B,count / 3986,0,1 / 5982,0,1 / 9510,0,1 / 1e4,1,7",
            ("--column=hours=A", "--column=censored=B"),
        ),
    ],
)
def test_every_form_gives_the_standards_figures(text, options):
    found = result("life", "mttf", table(text), *options)
    assert (found["total_time_h"], found["failures"], found["mttf_h"]) == (89_478, 3, 29_826)
    assert (found["lower_60_h"], found["lower_90_h"]) == approx((21_431, 13_393), abs=0.5)
    assert (found["chi2"], found["exponential"]) == (approx(2.569, abs=5e-4), True)


@pytest.mark.parametrize("confidence", [95, 0.95])
def test_no_failures_at_any_confidence(confidence):
    found = result(
        "life", "mttf", table("hours,failed,count / 1000,0,20"), "--confidence", confidence
    )
    assert (found["mttf_h"], found["chi2"], found["exponential"]) == (60_000, None, None)
    assert found["lower_95_h"] == approx(20_000 / math.log(20))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours,failed,count / 2000,1,3 / 3000,0,2", ("--inspected-every-h", 1000)),
        ("last_good_h,hours,failed,count / 1000,2000,1,3 / ,3000,0,2", ()),
    ],
)
def test_failures_found_at_an_inspection(text, options):
    assert (
        result("life", "mttf", table(text), *options)["total_time_h"] == 1250 + 1500 + 1750 + 6000
    )


def test_a_rejected_exponential_is_marked_and_a_weibull_given():
    path = table("hours,failed,count / 9000,1,1 / 9500,1,1 / 9700,1,1 / 9900,1,1 / 10000,0,16")
    assert "MTTF 49,525 h does not apply" in printed("life", "mttf", path)
    assert (
        result("life", "mttf", path)["weibull"]["shape"] == result("life", "weibull", path)["shape"]
    )


def test_the_nist_example_as_published():
    fit = result("life", "weibull", public_data("life/nist_8413.csv"))
    assert (fit["shape"], fit["scale_h"]) == (approx(1.7208, abs=5e-5), approx(606.53, abs=5e-3))


def test_a_billion_survivors_take_one_row():
    found = result("life", "mttf", table("hours,failed,count / 10,1,1 / 2000,0,1000000000"))
    assert found["mttf_h"] == 2e12 + 10


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("hours / 100", (), "give --units and --duration-h"),
        ("hours / 100", ("--units=5",), "the other 4 units"),
        ("hours / 100 / 200", ("--units=1",), "more than --units 1"),
        ("hours / 100", ("--units=5", "--duration-h=50"), "past --duration-h 50"),
        ("hours,failed / 100,1 / 200,2", (), "line 3: column 'failed': '2' is not 1 or 0"),
        ("hours,failed / 100,1 / 200,", (), "line 3: column 'failed' is empty"),
        ("hours,failed / -5,1", (), "line 2: hours must be"),
        ("hours,failed / 0,1", (), "line 2: a failure at 0 h"),
        ("hours,failed,count / 5,1,1e300", (), "line 2: count must be"),
        ("hours,failed,count / 5,1,2e6", (), "test.csv: 2,000,000 failures"),
        ("hours,failed,censored / 5,1,1", (), "line 2: failed and censored disagree"),
        ("hours,Censored / 5,1", ("--column=failed=Censored",), "--column censored=Censored"),
        ("hours,failed / 5,1", ("--confidence=nan",), "--confidence"),
    ],
)
def test_an_unusable_table_is_refused(text, options, cause):
    assert cause in refused("life", "mttf", table(text), *options)


def test_warranty_at_a_constant_rate_with_the_profiles_terms():
    given = "--scale-h=41000", "--profile=street-60w.toml", "--fleet=100", "--cost-per-h=2"
    found, failed = result("life", "warranty", *given), -math.expm1(-0.5)
    assert (found["claims"], found["claims_cost"]) == approx((100 * failed, 18_000 * failed))
    assert found["downtime_cost"] == approx(200 * (20_500 - 41_000 * failed))
    assert result("life", "warranty", *given, "--renewed")["claims"] == approx(50, rel=1e-5)


def test_warranty_from_a_life_table_says_where_it_extrapolates():
    fit = result("life", "weibull", "field-returns.csv")
    found = result("life", "warranty", "field-returns.csv", "--years=7.5", "--hours-per-year=4000")
    assert found["claims"] == approx(-math.expm1(-((30_000 / fit["scale_h"]) ** fit["shape"])))
    assert "observed to 24,600 h" in found["warnings"][0]


def test_warranty_from_a_system_model():
    surviving = result("life", "system", "system.toml", "--hours=20000")["horizons"][0]["system"]
    found = result("life", "warranty", "system.toml", "--years=5", "--hours-per-year=4000")
    assert found["claims"] == approx(1 - surviving)
