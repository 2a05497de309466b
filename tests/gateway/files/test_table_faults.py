"""A cell is read as its writer meant it, or is an error that says where and why."""

import gzip
import zipfile

import pytest

from lumenwatch.files import Column, open_table, source, text, units
from lumenwatch.files import workbook as workbooks
from lumenwatch.files.options import DecimalMark
from tests.support.tables import read, refusal, saved, workbook

COLUMNS = [Column("hours", required=True), Column("tc_c", ("tc",), units=units.CELSIUS)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": the file is empty"),
        ("\n \n", ": the file is empty"),
        ("a,b\n1,2\n", ": no column hours among 'a', 'b'; name it with --column hours=HEADER"),
        ("hours,tc\n1,warm\n", ", line 2: column 'tc': 'warm' is not a number"),
        ("hours,tc\n1,1_0\n", ", line 2: column 'tc': '1_0' is not a number"),
        ("hours,tc\n1,1e999\n", ", line 2: column 'tc': '1e999' is not a number"),
        ("hours,tc\n1,5 W\n", ", line 2: column 'tc': '5 W' is not in a unit of this quantity"),
        ("hours,tc\n1,2\n\n,3\n", ", line 4: column 'hours' is empty"),
        ("hours,tc\n1,75,5\n", ", line 2: 3 cells under 2 headers; is a delimiter inside"),
        ("hours,tc\n1,2\nlunch\n3,4\n", ", line 3: column 'hours': 'lunch' is not a number"),
        ('hours,tc,x\n1,2,"a\n3,4,b\n', ', line 2: a quotation mark (") is never closed'),
        ('hours,tc,x\n1,2,"a\n3,4,"b"\n', ', line 2: a quotation mark (") is never closed'),
        ("hours,tc,TC\n1,2,3\n", ": tc_c may be column 'tc' or column 'TC'; choose by header"),
        ("hours,tc (mV)\n1,2\n", ": column 'tc (mV)' is not in a known unit of tc_c"),
        (b"%PDF-1.7", ": this is a PDF document; save the table as xlsx or CSV"),
        (b"\xd0\xcf\x11\xe0\xa1", ": this is an xls workbook, or one with a password"),
        (b"PK\x03\x04 cut short", ": a damaged workbook or zip file"),
        (gzip.compress(b"hours\n1\n", mtime=0)[:-9], ": a damaged gzip file"),
    ],
)
def test_an_error_names_the_file_the_place_and_the_cause(tmp_path, content, message):
    path = saved(tmp_path / "t.csv", content)
    assert refusal(path, COLUMNS).startswith(f"{path}{message}")


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    assert refusal(tmp_path / "no.csv", COLUMNS).endswith("no.csv: No such file or directory")
    assert refusal(tmp_path, COLUMNS) == f"{tmp_path}: Is a directory"


def test_a_number_that_could_be_either_is_asked_about(tmp_path):
    path = saved(tmp_path / "t.csv", "hours;tc\n1,234;20\n")
    assert "give --decimal point or --decimal comma" in refusal(path, COLUMNS)
    assert read(path, COLUMNS, decimal=DecimalMark.POINT)[0][0]["hours"] == 1234
    assert read(path, COLUMNS, decimal=DecimalMark.COMMA)[0][0]["hours"] == 1.234


@pytest.mark.parametrize(
    ("content", "hours"),
    [
        ("hours;tc\n1,234;20\n2,5;20\n", 1.234),
        ("hours;tc\n1,234;20.5\n", 1234),
        ("hours;tc\n1.234;20,5\n", 1234),
        ("hours;tc\n1.000;20\n500;20\n", 1000),
        ("hours,tc\n1.234,20\n", 1.234),
        ('hours,tc\n"1,234",20\n', 1234),
    ],
)
def test_the_rest_of_the_file_settles_such_a_number(tmp_path, content, hours):
    assert read(saved(tmp_path / "t.csv", content), COLUMNS)[0][0]["hours"] == hours


@pytest.mark.parametrize("content", ["1.250\t75.125", "1,250\t75,125", '"1,250","75,125"'])
def test_a_quantity_that_never_reaches_a_thousand_settles_it_too(tmp_path, content):
    path = saved(tmp_path / "t.csv", ("hours\ttc\n" if "\t" in content else "hours,tc\n") + content)
    columns = [Column("hours"), Column("tc", small=True)]
    assert read(path, columns)[0] == [{"hours": 1.25, "tc": 75.125}]


def test_columns_are_chosen_by_header_or_number_or_left_out(tmp_path):
    path = saved(tmp_path / "t.csv", "Age,tc,Probe 2 (°F)\n1,2,212\n")

    def first_row(**columns):
        return read(path, COLUMNS, columns=columns)[0][0]

    assert first_row(hours="age", tc_c="Probe 2") == {"hours": 1, "tc_c": 100}
    assert first_row(hours="1", tc_c="3") == {"hours": 1, "tc_c": 100}
    assert first_row(hours="Age", tc_c="-") == {"hours": 1}
    assert "no header 'Agee' among 'Age'" in refusal(path, COLUMNS, columns={"hours": "Agee"})
    assert "'tc' is not one of hours, tc_c" in refusal(path, COLUMNS, columns={"tc": "tc"})
    assert "hours cannot be left out" in refusal(path, COLUMNS, columns={"hours": "-"})


def test_a_caller_can_take_faulty_rows_one_by_one(tmp_path):
    rejected = []
    with open_table(saved(tmp_path / "t.csv", "hours,tc\n1,2\n2,x\n3,4\n"), COLUMNS) as table:
        lines = [row.line for row in table.rows(reject=lambda *why: rejected.append(why))]
    assert (lines, rejected) == ([2, 4], [(3, "column 'tc': 'x' is not a number")])


def test_faults_and_rows_of_a_long_table_come_in_the_order_of_their_lines(tmp_path):
    faulty = {2: "1,x", 513: "x,x", 514: ",1", 515: "1,2,3", 900: "1,true", 1201: "1,[1]"}
    lines = range(2, 1202)
    content = "hours,tc\n" + "\n".join(faulty.get(line, f"{line},{line}.5") for line in lines)
    seen = []
    with open_table(saved(tmp_path / "t.csv", content), COLUMNS) as table:
        for row in table.rows(reject=lambda line, _: seen.append((line, None))):
            seen.append((row.line, row.values))
    assert seen == [(n, None if n in faulty else {"hours": n, "tc_c": n + 0.5}) for n in lines]


def test_a_cell_that_was_clear_is_unclear_after_the_other_decimal_mark(tmp_path):
    path = saved(tmp_path / "t.csv", "hours;tc\n1;2,5\n2;1,234\n3;2.5\n4;1,234\n")
    assert "line 5: column 'tc': '1,234' is unclear" in refusal(path, COLUMNS)


def test_a_faulty_cell_is_told_before_a_fault_of_the_file_below_it(tmp_path):
    path = saved(tmp_path / "t.csv", "hours,tc\n" + "1,2\n" * 300 + '1,x\n1,"2\n1,2\n')
    assert "line 302: column 'tc': 'x' is not a number" in refusal(path, COLUMNS)


def test_hours_may_head_the_columns_of_a_wide_table(tmp_path):
    path = saved(tmp_path / "t.csv", "LM-80\nUnit;0 h;500 h;1.000 h\nA;100;99,5;99\n")
    with open_table(path, [Column("unit", kind="text")], numbered=True) as table:
        assert [header.number for header in table.others] == [0, 500, 1000]
        assert [row.others for row in table.rows(table.others)] == [[100, 99.5, 99]]


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        pytest.param("hours\n" + "1" * 200_000, "100,000 characters a line", id="line"),
        pytest.param("hours" + ",x" * 2000 + "\n1\n", "2,000 columns", id="columns"),
    ],
)
def test_text_past_a_limit_is_refused(tmp_path, content, limit):
    assert f"past the limit of {limit}" in refusal(saved(tmp_path / "t.csv", content), COLUMNS)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(source.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 4 GiB" in refusal(path, COLUMNS)


def test_the_limits_hold_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100_000)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 100_000)
    content = b"hours\n" + b"1\n" * 100_000
    assert "larger than" in refusal(saved(tmp_path / "t.gz", gzip.compress(content)), COLUMNS)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", content)
    assert "unpacks to more than" in refusal(tmp_path / "t.xlsx", COLUMNS)


def test_too_many_lines_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_ROWS", 1000)
    path = saved(tmp_path / "t.csv", "hours\n" + "1\n" * 1000)
    assert "line 1001: past the limit of 1,000 lines" in refusal(path, COLUMNS)


def test_a_stray_cell_in_a_far_corner_is_named_before_memory_is_taken(tmp_path):
    rows = [["hours"], [1], *[[]] * 9997, {"XFD": "stray"}]
    path = workbook(tmp_path / "t.xlsx", Log=rows)
    assert "cell XFD10000: past the limit of 30,000,000 cells" in refusal(path, COLUMNS)
