"""Users' files, read as people really save them."""

from lumenwatch.files import units
from lumenwatch.files.cells import Progress
from lumenwatch.files.columns import Column, Header, aliases
from lumenwatch.files.export import csv_lines
from lumenwatch.files.options import TableOptions
from lumenwatch.files.table import Row, Table, open_table
from lumenwatch.files.toml import load_profile, load_toml, read_toml, validate

__all__ = [
    "Column",
    "Header",
    "Progress",
    "Row",
    "Table",
    "TableOptions",
    "aliases",
    "csv_lines",
    "load_profile",
    "load_toml",
    "open_table",
    "read_toml",
    "units",
    "validate",
]
