"""The calculators' template: 16 blocks side by side, of which most are unused."""

import math
from itertools import zip_longest

import pytest
from pytest import approx

from tests.support.tables import result, workbook


def template(folder, tests, blank=None):
    columns = []
    for number, test in zip_longest(range(1, 17), tests):
        *conditions, alpha = test or [None] * 5
        conditions = [None if at == blank else x for at, x in enumerate(conditions)]
        ages = range(0, 10_001 - 1000 * number, 1000) if test else []
        columns.append([f"Condition {number}", *conditions, "Hours", *ages])
        columns.append([*[None] * 5, "Flux", *(math.exp(-alpha * age) for age in ages)])
    return workbook(folder / "tests.xlsx", Data=zip_longest(*columns))


@pytest.mark.parametrize("blank", [None, 0, 1, 3], ids=["none", "Ts", "current", "failures"])
def test_rising_conditions_with_a_blank_row(tmp_path, blank):
    tests = [(55, 350, 25, 0, 2e-6), (85, 700, 25, 0, 4e-6), (105, 1000, 25, 0, 9e-6)]
    found = result("life", "tm21", template(tmp_path, tests, blank))["sets"]
    assert [each["alpha"] for each in found] == approx([2e-6, 4e-6, 9e-6])
    assert [(x["ts_c"], x["current_ma"], x["units"]) for x in found] == [
        (None if blank == 0 else ts_c, None if blank == 1 else current_ma, 25)
        for ts_c, current_ma, *_ in tests
    ]


def test_a_blank_cell_does_not_shift_the_conditions_under_it(tmp_path):
    path = template(tmp_path, [(55, 700, 25, 3, 2e-6), (85, None, 25, 0, 4e-6)])
    found = result("life", "tm21", path)["sets"]
    assert {(x["current_ma"], x["units"]) for x in found} == {(700, 22), (None, 25)}
    filled = result("life", "tm21", path, "--test-current-ma", 350)["sets"]
    assert [x["current_ma"] for x in filled] == [350, 700]
