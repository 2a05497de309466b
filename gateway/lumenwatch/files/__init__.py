"""Users' files, read as people really save them."""

from lumenwatch.files import units
from lumenwatch.files.blocks import Block, Row
from lumenwatch.files.cells import Progress
from lumenwatch.files.columns import Column, Header, aliases
from lumenwatch.files.export import csv_lines
from lumenwatch.files.options import TableOptions
from lumenwatch.files.source import open_grids
from lumenwatch.files.table import TIME, Table, find_table, open_table
from lumenwatch.files.toml import load_profile, load_toml, read_toml, validate

__all__ = [
    "TIME",
    "Block",
    "Column",
    "Header",
    "Progress",
    "Row",
    "Table",
    "TableOptions",
    "aliases",
    "csv_lines",
    "find_table",
    "load_profile",
    "load_toml",
    "open_grids",
    "open_table",
    "read_toml",
    "units",
    "validate",
]
