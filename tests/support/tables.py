"""Tables to read, and commands that read them, run in this process for speed."""

import contextlib
import io
import json
from unittest import mock

import openpyxl
import pytest

from lumenwatch.cli import main
from lumenwatch.errors import InputError
from lumenwatch.files import TableOptions, open_table


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(path, formats=None, **sheets):
    """`formats` maps a cell, such as "B2", to its number format in every sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(path)
    return path


def read(path, columns, /, **options):
    """The rows' values, and the notes."""
    with open_table(path, columns, TableOptions(**options)) as table:
        return [row.values for row in table.rows()], table.notes


def refusal(path, columns, /, **options):
    with pytest.raises(InputError) as caught:
        read(path, columns, **options)
    return str(caught.value)


def run(*arguments):
    """The exit code, standard output and standard error of a command."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["lumenwatch", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return ended.value.code or 0, out.getvalue(), err.getvalue()


def result(*arguments):
    code, out, err = run(*arguments, "--json")
    assert (code, err) == (0, "")
    return json.loads(out)


def printed(*arguments):
    """What a person sees, however it was wrapped."""
    code, out, err = run(*arguments)
    assert (code, err) == (0, "")
    return " ".join(out.split())


def refused(*arguments):
    code, out, err = run(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    return err
