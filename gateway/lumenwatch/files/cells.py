"""What every source of rows, and every reader of cells, has in common."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Protocol

MAX_ROWS = 50_000_000
MAX_COLUMNS = 2_000

Record = tuple[int, list[str]]  # line number, cells
Progress = Callable[[float], None]  # is told the share done, 0 to 1

_NO_VALUE = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nil"}
    | {"#n/a", "#н/д", "#nv", "н/д", r"\n", "nat", "<na>", "missing", "unknown", "unavailable"}
)
_OVER_RANGE = frozenset(
    {
        "ol",
        "ovr",
        "ovf",
        "over",
        "under",
        "overload",
        "overrange",
        "overflow",
        "inf",
        "infinity",
        "∞",
    }
)
_FAULTS = _OVER_RANGE.union(
    ("err", "error", "fault", "fail", "failed", "timeout", "invalid", "open", "burnout", "ошибка"),
    ("value!", "div/0!", "num!", "ref!"),
)


class Grid(Protocol):
    """A sheet, or a text file split at one delimiter. It can be read any number of times."""

    @property
    def delimiter(self) -> str | None: ...

    @property
    def sheet(self) -> str | None: ...

    @property
    def guessed_code_page(self) -> str | None: ...

    def records(self, progress: Progress | None = None) -> Iterator[Record]: ...


class Numeral(str):
    """A workbook's number, so its decimal mark is known to be a point."""


class CellError(Exception):
    """One cell cannot be read. The message is the cause; the table adds the place."""


class AmbiguityError(Exception):
    """A whole column can be read in two ways. The message names the option that decides it."""


class Notes:
    """What was assumed or passed over: each kind once, with a count and its first line."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, int | None] = {}

    def add(self, text: str, line: int | None = None) -> None:
        self._counts[text] += 1
        self._first_lines.setdefault(text, line)

    def sort(self) -> None:
        """By their first lines, after those that have none."""
        self._first_lines = dict(sorted(self._first_lines.items(), key=lambda note: note[1] or 0))

    def __iter__(self) -> Iterator[str]:
        for text, line in self._first_lines.items():
            more = self._counts[text] - 1
            place = f"line {line} and {more:,} more" if more else f"line {line}"
            yield text if line is None else f"{place}: {text}"


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _NO_VALUE


def is_fault(cell: str) -> bool:
    return cell.strip().lower().lstrip("+-−#") in _FAULTS


def side_out_of_range(cell: str) -> int:
    """1 for an instrument's mark of a value above its range, −1 for one below it, and else 0."""
    word = cell.strip().lower()
    if word.lstrip("+-−") not in _OVER_RANGE:
        return 0
    return -1 if word[0] in "-−" or word == "under" else 1


def unwrapped(cell: str) -> str:
    """A cell without the ="…" that keeps a spreadsheet from reformatting it."""
    cell = cell.strip().strip("\u200b\u200e\u200f\ufeff")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def quoted(cell: str) -> str:
    cell = cell.strip()
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")
