"""Tables of numpy columns, in which a missing value is NaN."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]
Table = dict[str, Column]


def rows(table: Table, which: Column | slice) -> Table:
    return {name: column[which] for name, column in table.items()}


def joined(*tables: Table) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def known(values: Column) -> Column:
    return ~np.isnan(values)


def previous(values: Column) -> Column:
    return np.concatenate([[np.nan], values[:-1]])[: len(values)]


def following(values: Column) -> Column:
    return np.concatenate([values[1:], [np.nan]])[: len(values)]


def last_where(mask: Column) -> Column:
    """For each row, the last row so far that is in the mask; 0 before the first."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), 0))


def carried(values: Column) -> Column:
    """With each missing value replaced by the last one before it."""
    return values[last_where(known(values))]


def spells(mask: Column) -> Iterator[slice]:
    """Each unbroken run of rows that are in the mask."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return map(slice, edges[::2], edges[1::2])


class Groups:
    """The rows that share a key. Results have one value for each group, in order of key."""

    def __init__(self, keys: Column) -> None:
        self.keys, self.first, self.of_row, self.sizes = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        self._starts = np.cumsum(self.sizes) - self.sizes
        self.last = np.argsort(self.of_row, kind="stable")[self._starts + self.sizes - 1]

    def sum(self, values: Column) -> Column:
        return np.bincount(self.of_row, values, len(self.keys))

    def quantiles(self, values: Column, *shares: float) -> Column:
        """One row for each share. Each is a value that was read, so it lies between no two."""
        last = np.maximum(0, self.sum(known(values)) - 1)
        places = self._starts + np.rint(np.multiply.outer(shares, last)).astype(int)
        in_order = values[np.lexsort((values, self.of_row))]
        return in_order[places]

    def median(self, values: Column) -> Column:
        return self.quantiles(values, 0.499999, 0.500001).sum(axis=0) / 2
