"""Seeded fuzzing: damaged files are read or refused, and well-formed ones read back exactly."""

import csv
import io
import math
import os
import random
import zipfile
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumenwatch.errors import InputError
from lumenwatch.files import Column, open_table
from tests.gateway.files.test_table_forms import BOOKS, COLUMNS, FORMS
from tests.support.tables import read, saved, workbook

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 400))
SEEDS = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
PIECES = [
    *"\n\r\t,;\".-:/ \0%()#0°²٣\ufeffZ'",
    *("24:00", "1e308", "1e-320", "-1e300", "9" * 20, "nan", "inf", "1,234", "1.234", "0000"),
    *("°F", "date", "time", "tc", "+25:00", "GMT+19", "PM", "Feb", "9999-12-31", '=""'),
]
SHAPES = [
    (COLUMNS, {}),
    ([Column("time", kind="date"), Column("lux", kind="text", required=True)], {}),
    (COLUMNS[1:], {"numbered": True}),
    ([Column("a"), Column("b", measured=True)], {"positional": True}),
]


def damaged(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(PIECES).encode()
        filling = [piece, piece, piece, b"", rng.randbytes(1), data[rng.randint(0, at) : at]]
        data[at : at + rng.choice([0, 0, 1, 2, 5, 20])] = rng.choice(filling)
    return bytes(data)


def is_read(path, columns, shape):
    """False if it is refused. Any other exception fails the test."""
    try:
        with open_table(path, columns, **shape) as table:
            rows = list(table.rows(table.others if "numbered" in shape else ()))
    except InputError as error:
        assert str(error).startswith(str(path))
        return False
    values = [value for row in rows for value in (*row.values.values(), *row.others)]
    assert not any(math.isinf(value) for value in values if isinstance(value, float))
    return True


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_damaged_text_is_read_or_refused(tmp_path, seed):
    rng = random.Random(seed)
    paths = (saved(tmp_path / "t.csv", damaged(rng.choice(SEEDS), rng)) for _ in range(ROUNDS))
    assert {is_read(path, *SHAPES[seed]) for path in paths} == {True, False}


def test_damaged_workbooks_are_read_or_refused(tmp_path):
    rng, outcomes = random.Random(1), set()
    with zipfile.ZipFile(workbook(tmp_path / "t.xlsx", **BOOKS["date and time apart"])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    for _ in range(ROUNDS):
        victim = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
        with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, damaged(content, rng) if name == victim else content)
        outcomes.add(is_read(tmp_path / "t.xlsx", COLUMNS, {}))
    assert outcomes == {True, False}


@given(
    rows=st.lists(
        st.tuples(st.integers(10**9, 2 * 10**9), st.integers(-(10**9), 10**9)),
        min_size=1,
        max_size=8,
    ),
    name=st.text('ab ,;\t"|\n', max_size=8).map("x{}x".format),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    clock=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d %b %Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_dialect_reads_back_exactly(
    tmp_path_factory, rows, name, delimiter, marks, clock, codec
):
    writer = csv.writer(buffer := io.StringIO(), delimiter=delimiter)
    writer.writerow(["name", "time", "lux"])
    for time, cents in rows:
        number = f"{cents / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
        writer.writerow([name, datetime.fromtimestamp(time, UTC).strftime(clock), number])
    path = saved(tmp_path_factory.getbasetemp() / "dialect.csv", buffer.getvalue().encode(codec))
    found, _ = read(path, [Column("name", kind="text"), *COLUMNS], timezone="UTC")
    assert found == [{"name": name, "time": time, "lux": cents / 100} for time, cents in rows]
