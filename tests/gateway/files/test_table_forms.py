"""One small log, saved in every way that people save it."""

import gzip
import os
import threading
from datetime import date, datetime, time

import pytest

from lumenwatch.files import Column, units
from tests.support.tables import read, refusal, saved, workbook

COLUMNS = [
    Column("time", kind="time", required=True),
    Column("tc_c", ("tc",), units=units.CELSIUS),
    Column("pf", ("power factor",), units=units.RATIO),
    Column("lux", units=units.LUX),
]
HEADER = "time,tc_c,pf,lux\n"
BODY = "2026-01-31T23:00:00,75,0.95,1250.5\n2026-02-01T00:00:00,-2.5,0.9,980\n"
CLEAN = HEADER + BODY
FIRST, SECOND = BODY.splitlines(keepends=True)
EXPECTED = [
    {"time": 1_769_900_400, "tc_c": 75, "pf": 0.95, "lux": 1250.5},
    {"time": 1_769_904_000, "tc_c": -2.5, "pf": 0.9, "lux": 980},
]
FAHRENHEIT = BODY.replace(",75,", ",167,").replace("-2.5", "27.5")
PERCENT = CLEAN.replace("0.95", "95").replace("0.9", "90")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def timed(first, second, header="time"):
    text = CLEAN.replace("2026-01-31T23:00:00", first).replace("2026-02-01T00:00:00", second)
    return text.replace("time", header)


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no bom": CLEAN.encode("utf-16-be"),
    "windows-1251": ("Журнал светильника\n" + CLEAN.replace("tc_c", "Tc, °С")).encode("cp1251"),
    "windows-1252": CLEAN.replace("tc_c", "Tc (°C)").encode("cp1252"),
    "gbk": ("路灯记录\n" + CLEAN.replace("tc_c", "Tc（℃）")).encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "zeros left by a power cut": HEADER + FIRST + "\0" * 50 + SECOND,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "padded cells": CLEAN.replace(",", " , "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.split()),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.split()),
    "excel's sep line": "sep=;\n" + EUROPEAN,
    "semicolons and decimal commas": EUROPEAN,
    "quoted decimal commas": CLEAN.replace("0.95", '"0,95"').replace("1250.5", '"1250,5"'),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands points": EUROPEAN.replace("1250,5", "1.250,5"),
    "thousands spaces": EUROPEAN.replace("1250,5", "1\u00a0250,5"),
    "thousands apostrophes": CLEAN.replace("1250.5", "1'250.5"),
    "exponents": CLEAN.replace("1250.5", "+1.2505E+03"),
    "typographic minus": CLEAN.replace("-2.5", "−2.5"),
    "title rows": "Depot log, pole 17\nExported by;someone\n\n" + CLEAN,
    "empty rows": "\n" + HEADER + "\n,,,\n" + FIRST + "  \n" + SECOND + ",,,\n\n",
    "a row of dashes": HEADER + "-,-,-,-\n" + BODY,
    "comments": "# logger 7\n" + HEADER + FIRST + "# battery changed\n" + SECOND,
    "two files joined": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "summary and remark": CLEAN + "Average,36,0.925,1115\nEnd of report\n",
    "headers in capitals": CLEAN.upper(),
    "headers in words": "Time,Tc (°C),Power factor,Lux [lx]\n" + BODY,
    "a row of units": "Time,Tc,PF,Lux\n,°F,-,lx\n" + FAHRENHEIT,
    "fahrenheit": HEADER.replace("tc_c", "Tc (°F)") + FAHRENHEIT,
    "tc_f": HEADER.replace("tc_c", "tc_f") + FAHRENHEIT,
    "a unit after an unquoted comma": HEADER.replace("tc_c", "Tc, °F") + FAHRENHEIT,
    "kelvin": CLEAN.replace("tc_c", "Tc / K").replace(",75,", ",348.15,").replace("-2.5", "270.65"),
    "units in cells": CLEAN.replace(",75,", ",167 °F,").replace("-2.5", "-2.5°C"),
    "pf as a percentage": PERCENT,
    "pf with a percent sign": CLEAN.replace("0.95", "95%").replace("0.9", "90 %"),
    "pf under a percent header": PERCENT.replace("pf", "PF (%)"),
    "iso with offsets": timed("2026-01-31T23:00:00Z", "2026-02-01T03:00:00+03:00"),
    "zone in the header": timed("2026-01-31 18:00", "2026-01-31 19:00", '"Time, GMT-05:00"'),
    "day first": timed("31/01/2026 23:00", "01/02/2026 00:00"),
    "day first with dots": timed("31.01.26 23:00:00", "1.2.26 0:00:00"),
    "month first": timed("1/31/2026 11:00 PM", "2/1/2026 12:00 AM"),
    "month names": timed("31-Jan-2026 23:00", '"February 1, 2026 00:00"'),
    "chinese dates": timed("2026年1月31日 23:00", "2026/2/1 0:00"),
    "packed": timed("202601312300", "202602010000"),
    "unix seconds": timed("1769900400", "1769904000.0"),
    "unix milliseconds": timed("1769900400000", "1769904000000"),
    "excel days": timed("46053.958333", "46054"),
    "24:00": timed("2026-01-31 23:00", "2026-01-31 24:00"),
    "date and time apart": timed("31.01.2026,23:00", "31.01.2026,24:00", "Date,Time"),
    "date and hour apart": timed("2026-01-31,23", "2026-01-31,24", "Date,Time"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, form):
    rows, _ = read(saved(tmp_path / "log.csv", FORMS[form]), COLUMNS)
    assert rows == EXPECTED


@pytest.mark.parametrize(
    ("form", "notes"),
    [
        ("clean", []),
        ("a row of dashes", ["line 2: skipped a row with no values"]),
        ("comments", ["line 4: skipped a comment"]),
        ("two files joined", ["line 3: skipped a repeated header"]),
        ("pf as a percentage", ["column 'pf' was read as a percentage"]),
        ("month first", ["dates were read as --date-order mdy"]),
        (
            "summary and remark",
            ["line 4: skipped a summary row", "line 5: skipped a remark below the table"],
        ),
    ],
)
def test_what_was_skipped_or_assumed_is_noted(tmp_path, form, notes):
    assert read(saved(tmp_path / "log.csv", FORMS[form]), COLUMNS)[1] == notes


@pytest.mark.parametrize("blank", ["", " ", "NaN", "n/a", "-", "#N/A", "null"])
def test_an_empty_cell_is_absent_and_never_zero(tmp_path, blank):
    rows, _ = read(saved(tmp_path / "log.csv", CLEAN.replace(",75,", f",{blank},")), COLUMNS)
    assert rows[0] == {"time": 1_769_900_400, "pf": 0.95, "lux": 1250.5}


def test_a_pipe_reads_as_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[CLEAN], daemon=True).start()
    assert read(pipe, COLUMNS)[0] == EXPECTED


SHEET = [
    ["Time", "Tc (°C)", "PF", "lux"],
    [datetime(2026, 1, 31, 23), 75, 0.95, 1250.5],
    [datetime(2026, 2, 1), -2.5, 0.9, 980],
]
BOOKS = {
    "plain": {"Log": SHEET},
    "after a cover sheet": {"About": [["Depot log"]], "Empty": [], "Log": SHEET},
    "below a title, beside a margin": {"Log": [[], [None, "Depot"], *([None, *r] for r in SHEET)]},
    "numbers as text": {"Log": [line.split(";") for line in EUROPEAN.split()]},
    "date and time apart": {
        "Log": [
            ["Date", *SHEET[0]],
            [date(2026, 1, 31), time(23), *SHEET[1][1:]],
            [date(2026, 2, 1), time(0), *SHEET[2][1:]],
        ]
    },
}


@pytest.mark.parametrize("form", BOOKS)
def test_a_workbook_reads_as_the_clean_file(tmp_path, form):
    assert read(workbook(tmp_path / "log.xlsx", **BOOKS[form]), COLUMNS)[0] == EXPECTED


def test_a_cell_formatted_as_a_percentage_reads_as_it_is_shown(tmp_path):
    rows = [["kp", "pf"], [0.051, 0.95]]
    path = workbook(tmp_path / "log.xlsx", {"A2": "0.0%", "B2": "0%"}, Log=rows)
    columns = [Column("kp", units=units.PERCENT), Column("pf", units=units.RATIO)]
    assert read(path, columns)[0] == [{"kp": 5.1, "pf": 0.95}]


def test_a_workbook_number_is_never_ambiguous(tmp_path):
    path = workbook(tmp_path / "log.xlsx", Log=[["lux"], [1.234]])
    assert read(path, COLUMNS[3:])[0] == [{"lux": 1.234}]


def test_two_sheets_that_fit_need_a_choice(tmp_path):
    path = workbook(tmp_path / "log.xlsx", North=SHEET, South=SHEET[:2])
    assert "'North', 'South' all fit; choose with --sheet" in refusal(path, COLUMNS)
    assert read(path, COLUMNS, sheet="south")[0] == EXPECTED[:1]
    assert "no sheet 'East'; it has 'North', 'South'" in refusal(path, COLUMNS, sheet="East")


@pytest.mark.parametrize(
    ("codec", "name"),
    [
        ("cp1251", "Улица Ленина, 5"),
        ("cp1252", "Königstraße"),
        ("cp1252", "Allée des Pêcheurs"),
        ("gbk", "人民路"),
        ("utf-8", 'a "b"\nc'),
    ],
)
def test_text_keeps_its_letters(tmp_path, codec, name):
    text = 'id,name\n1,"{}"\n'.format(name.replace('"', '""'))
    rows, _ = read(saved(tmp_path / "t.csv", text.encode(codec)), [Column("name", kind="text")])
    assert rows == [{"name": name}]


def test_a_stray_byte_does_not_spoil_a_utf8_file(tmp_path):
    content = "name\nStraße\n路灯\n".encode() + "Allée\n".encode("cp1252")
    rows, _ = read(saved(tmp_path / "t.csv", content), [Column("name", kind="text")])
    assert [row["name"] for row in rows] == ["Straße", "路灯", "Allée"]


def test_an_accent_reads_the_same_however_it_is_stored(tmp_path):
    path = saved(tmp_path / "t.csv", "zone\nAlle\u0301e\n")
    assert read(path, [Column("zone", kind="text")])[0] == [{"zone": "All\u00e9e"}]


def test_another_code_page_is_named_by_the_user(tmp_path):
    path = saved(tmp_path / "t.csv", "name\nŁódź\n".encode("cp1250"))
    names = [Column("name", kind="text")]
    assert read(path, names)[1] == [
        "text was read as cp1252; if letters look wrong, give --encoding"
    ]
    assert read(path, names, encoding="cp1250") == ([{"name": "Łódź"}], [])
