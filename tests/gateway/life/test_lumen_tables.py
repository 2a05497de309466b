"""One LM-80 test, written in the ways that laboratories write it, always gives the same fit."""

import math
from pathlib import Path

import pytest
from pytest import approx

from tests.support.servers import public_data
from tests.support.tables import printed, refused, result, saved, workbook

HOURS = range(0, 6001, 1000)
AGES = [f"{age} h" for age in HOURS]
UNITS = range(1, 21)
ALPHA, B = 2e-5, 0.98


def share(age, alpha=ALPHA):
    return B * math.exp(-alpha * age) if age else 1


def lumens(unit, alpha=ALPHA):
    """Near 100 lm, where lumens look like percentages."""
    return [(98 + unit / 2) * share(age, alpha) for age in HOURS]


def percents(alpha=ALPHA):
    return [100 * share(age, alpha) for age in HOURS]


def table(rows, name="test.csv"):
    return saved(Path(name), "".join(",".join(map(str, row)) + "\n" for row in rows))


def by_unit(header, row_of):
    return [header, *([unit, *row_of(unit)] for unit in UNITS)]


def long(header, row_of):
    return [
        header,
        *(row_of(u, age, lm) for u in UNITS for age, lm in zip(HOURS, lumens(u), strict=True)),
    ]


FORMS = {
    "lumens": by_unit(["Sample", *HOURS], lumens),
    "percent": by_unit(["LED #", *AGES], lambda _: percents()),
    "fractions with no 0 h": by_unit(["No.", *HOURS[1:]], lambda _: map(share, HOURS[1:])),
    "percent signs": by_unit(["DUT", *AGES], lambda _: (f"{each}%" for each in percents())),
    "lumens, then percent": by_unit(["No.", *AGES], lambda u: [lumens(u)[0], *percents()[1:]]),
    "bright lumens, then fractions": by_unit(
        ["No.", *AGES], lambda u: [900 + u, *map(share, HOURS[1:])]
    ),
    "named initial flux, and other quantities": by_unit(
        [
            "Unit",
            "Initial flux (lm)",
            "Vf (V)",
            "CCT 0h",
            *(f"LM {age}hrs (%)" for age in HOURS[1:]),
        ],
        lambda u: [lumens(u)[0], 3.1, 4000, *percents()[1:]],
    ),
    "kilohours": by_unit(["Unit", *(f"{age // 1000} kh" for age in HOURS)], lumens),
    "grouped thousands": by_unit(["Unit", *(f'"{age:,} h"' for age in HOURS)], lumens),
    "hours in the corner": by_unit(["Hours", *HOURS], lumens),
    "no unit column": [AGES, *map(lumens, UNITS)],
    "two header rows": [
        ["No.", "Φ (lm)", "Lumen maintenance (%)"],
        *by_unit(["", "0hr(Initial)", *AGES[1:]], lambda u: [lumens(u)[0], *percents()[1:]]),
    ],
    "a row of units": [
        ["Unit", *HOURS],
        *by_unit(["", "lm", *"%%%%%%"], lambda u: [lumens(u)[0], *percents()[1:]]),
    ],
    "summary rows": [
        ["Ts", "Unit", *AGES],
        *([85, unit, *lumens(unit)] for unit in UNITS),
        [85, "Avg.", *lumens(10.5)],
        [85, "St. Dev.", *[0.3] * 7],
    ],
    "a column for each unit": [
        ["Time (h)", *(f"LED {unit}" for unit in UNITS), "Average", "Remarks"],
        *([age, *(lumens(u)[i] for u in UNITS), 1, "fine"] for i, age in enumerate(HOURS)),
    ],
    "numbered units": [
        ["Hours", *UNITS],
        *([age, *(lumens(u)[i] for u in UNITS)] for i, age in enumerate(HOURS)),
    ],
    "long": long(["Sample ID", "Time (h)", "Luminous flux (lm)"], lambda *row: row),
    "long, units named once": long(
        ["unit", "hours", "flux"], lambda u, age, lm: ["" if age else u, age, lm]
    ),
    "remote phosphor": long(
        ["unit", "hours", "flux", "incident_w"],
        lambda u, age, lm: [u, age, lm * (2 + age / 1e3), 2 + age / 1e3],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(form):
    fit = result("life", "tm21", table(FORMS[form]))
    assert (fit["alpha"], fit["b"], fit["sets"][0]["units"]) == approx((ALPHA, B, 20))
    assert (fit["l70_reported_h"], fit["valid"]) == (approx(math.log(B / 0.7) / ALPHA), True)


def test_a_workbook():
    fit = result("life", "tm21", workbook(Path("test.xlsx"), Data=[["LM-80"], *FORMS["lumens"]]))
    assert fit["alpha"] == approx(ALPHA)


def test_the_doe_example_as_published():
    fit = result("life", "tm21", public_data("life/doe_tm21_example_20x6000h.csv"))
    assert (fit["alpha"], fit["b"]) == (approx(3.728e-6, abs=5e-10), approx(0.97525, abs=5e-6))
    assert (fit["l70_calculated_h"], fit["l70_reported_h"]) == (approx(88_944, abs=1), 36_000)


def block(alpha, *before):
    return [[*before, unit, *lumens(unit, alpha)] for unit in UNITS]


def merged(ts_c, alpha):
    first, *rest = block(alpha, "", "")
    return [[ts_c, 700, *first[2:]], *rest]


SEVERAL = {
    "columns": [
        ["Case temp (°F)", "If (A)", "No.", *AGES],
        *block(1e-6, 131, 0.7),
        *block(4e-6, 185, 0.7),
    ],
    "merged cells": [["Ts", "Current", "No.", *AGES], *merged(55, 1e-6), *merged(85, 4e-6)],
    "named sets": [
        ["Data set", "No.", *AGES],
        *block(1e-6, "55C 700mA"),
        *block(4e-6, "85C 700mA"),
    ],
    "titles": [
        ["LM-80 report on XQ-3A 2835C; ambient 25 °C"],
        ["Data set 1: 55 °C; 700 mA"],
        ["Piece", *AGES],
        *block(1e-6),
        [],
        ["Data set 2: Ts = 85 °C ± 2 °C; TA = 83 °C; 700 mA"],
        ["Piece", *AGES],
        *block(4e-6),
    ],
}


@pytest.mark.parametrize("form", SEVERAL)
def test_several_conditions_are_told_apart(form):
    fit = result("life", "tm21", table(SEVERAL[form]))
    sets = [(each["ts_c"], each["current_ma"], each["alpha"]) for each in fit["sets"]]
    assert (sets, fit["alpha"]) == ([(55, 700, approx(1e-6)), (85, 700, approx(4e-6))], None)


def test_a_file_for_each_temperature_is_interpolated():
    files = [
        table([[f"Ts = {ts_c} °C; If = 1.5 A"], ["No.", *AGES], *block(alpha)], f"{ts_c}.csv")
        for ts_c, alpha in ((85, 1.852e-7), (105, 1.333e-6))
    ]
    fit = result("life", "tm21", *files, "--ts", 90, "--current-ma", 1400)
    assert fit["alpha"] == approx(3.0959e-7, rel=2e-5)


def test_unknown_headers_are_named_with_column():
    path = table(long(["Teil", "Dauer", "Messwert"], lambda *row: row))
    assert "--column hours=HEADER" in refused("life", "tm21", path)
    named = [f"--column={each}" for each in ("unit=Teil", "hours=Dauer", "flux=Messwert")]
    assert result("life", "tm21", path, *named)["alpha"] == approx(ALPHA)


def test_a_table_of_means_claims_nothing_until_its_units_are_given():
    path = table([["hours", "flux"], *zip(HOURS, percents(1e-6), strict=True)])
    assert "not a TM-21 result" in printed("life", "tm21", path)
    assert result("life", "tm21", path, "--units", 12)["l70_reported_h"] == 33_000


def test_where_lumens_cannot_be_told_from_percent_the_option_is_named():
    path = table(by_unit(["No.", *AGES], lambda _: [104, *percents()[1:]]))
    assert "--readings percent" in result("life", "tm21", path)["notes"][0]
    assert result("life", "tm21", path, "--readings", "percent")["b"] == approx(B)


def test_rising_flux_reports_the_horizon():
    fit = result("life", "tm21", table([["No.", *AGES], *block(-1e-6)]))
    assert (fit["l70_calculated_h"], fit["l70_reported_h"]) == (None, 36_000)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            [["No.", *AGES], *block(1e-6), *block(2e-6)],
            "line 22: unit '1' has two readings at 1,000 h",
        ),
        ([["No.", *AGES], [1, *lumens(1)[:-1], 0]], "line 2: 0 at 6,000 h is not a flux"),
        (
            [["No.", *AGES], [1, *lumens(1)], [2, "", *lumens(2)[1:]]],
            "unit '2' has no reading at 0 h",
        ),
        ([["No.", *AGES[1:]], [1, *[250] * 6]], "no reading at 0 h"),
        ([["No.", *AGES], [1, 900, *[250] * 6]], "give --readings"),
        ([["No.", *AGES, *AGES[1:]], [1, *[1] * 13]], "two columns are for 1,000 h"),
        ([["hours", "flux"], [0, 100]], "at least two readings"),
        ([["ts_c", "hours", "flux"], *([ts_c, 0, 1] for ts_c in range(51))], "limit of 50 test"),
    ],
)
def test_an_unusable_table_is_refused(rows, cause):
    assert cause in refused("life", "tm21", table(rows))
