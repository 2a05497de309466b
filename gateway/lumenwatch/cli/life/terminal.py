"""Showing an analysis: as text or JSON, and as a report if one was asked for."""

from pathlib import Path

from rich import box
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lumenwatch.cli.output import console, print_json
from lumenwatch.cli.table_options import print_notes
from lumenwatch.life.analysis import Analysis, Grid, Section, printable

_CAUTION = {"en": "Caution", "ru": "Внимание"}


def deliver(analysis: Analysis, as_json: bool, report: Path | None) -> None:
    if report:
        from lumenwatch.life.report import write

        write(report, analysis)
    if as_json:
        print_json(analysis.as_json())
        return
    console.print(printable(analysis.title), style="bold")
    for section in analysis.sections:
        if not section.report_only:
            _print_section(section, _CAUTION[analysis.language])
    console.print()
    for source in analysis.sources:
        if source.renamed:
            console.print(printable(f"Read {', '.join(source.renamed)}."), style="dim")
    print_notes(map(printable, analysis.notes))
    if report:
        console.print(printable(f"Wrote {report}."))


def _print_section(section: Section, caution: str) -> None:
    console.print(f"\n{printable(section.title)}", style="bold")
    if section.figures:
        figures = Table.grid(padding=(0, 2))
        for _ in range(3):
            figures.add_column(overflow="fold")
        for label, value, remark, hint in section.figures:
            figures.add_row(_text(label), _text(value, "bold"), _text(remark or hint))
        _print(figures)
    if section.grid:
        _print(_table(section.grid))
    for warning in section.warnings:
        _print(_text(f"{caution}: {warning}.", "yellow"))
    for paragraph in section.text:
        _print(_text(paragraph))


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, header in enumerate(grid.headers):
        table.add_column(_text(header), justify="right" if at else "left", overflow="fold")
    for row in grid.rows:
        table.add_row(*map(_text, row))
    return table


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _print(block: Table | Text) -> None:
    console.print(Padding.indent(block, 2))
