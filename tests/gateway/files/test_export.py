import csv
import io

import pytest

from lumenwatch.files import Column, csv_lines
from tests.support.tables import read, saved


def cells(*row, delimiter=","):
    text = "".join(csv_lines(["header"], [row]))
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))[1]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "＝1+1"])
def test_text_cannot_become_a_formula(text):
    assert cells(text, f" \t{text}") == [f"'{text}", f" \t'{text}"]
    assert cells(f"a;{text}", delimiter=";") == ["a", f"'{text}"]


def test_numbers_and_ordinary_text_are_left_alone():
    assert cells(-2.5, 0, None, float("nan"), "pole-17") == ["-2.5", "0", "", "", "pole-17"]


def test_an_export_has_a_bom_and_reads_back(tmp_path):
    name = 'Straße 5, "rear"'
    path = saved(tmp_path / "t.csv", "".join(csv_lines(["name", "lat"], [[name, -33.865]])))
    assert path.read_bytes().startswith(b"\xef\xbb\xbfname,lat\r\n")
    assert read(path, [Column("name", kind="text"), Column("lat")])[0] == [
        {"name": name, "lat": -33.865}
    ]
