"""Cells that hold a yes or a no."""

import re

from lumenwatch.errors import InputError
from lumenwatch.files.units import key


def _keys(words: str) -> frozenset[str]:
    return frozenset(map(key, words.split(", ")))


_YES = _keys("yes, y, true, ja, wahr, oui, vrai, si, да, истина, 是")
_NO = _keys("no, n, false, nein, falsch, non, faux, нет, ложь, 否")
_FAILED = _keys("failed, fail, failure, f, dead, ausgefallen, ausfall, отказ, отказал, 失效")
_RUNNING = _keys(
    "censored, right censored, c, suspended, suspension, s, survived, survivor, running, "
    "still running, working, alive, ok, pass, passed, removed, withdrawn, zensiert, работает, "
    "исправен, 正常, 未失效, 截尾"
)
_BIT = re.compile(r"'?([01])(?:[.,]0*)?")


def _answer(cell: str) -> bool | None:
    if bit := _BIT.fullmatch(cell):
        return bit[1] == "1"
    return True if key(cell) in _YES else False if key(cell) in _NO else None


def is_yes(name: str, cell: str) -> bool:
    if (answer := _answer(cell)) is None:
        raise InputError(f"{name} must be 1 or 0, or yes or no, not {cell[:40]!r}")
    return answer


def has_failed(cell: str, *, yes_is_failed: bool) -> bool:
    """A word such as "censored" means the same under any header; a 1 does not."""
    if (answer := _answer(cell)) is not None:
        return answer == yes_is_failed
    if key(cell) not in _FAILED | _RUNNING:
        raise InputError(f"{cell[:40]!r} is not 1 or 0, yes or no, failed or censored")
    return key(cell) in _FAILED
