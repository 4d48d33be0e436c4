"""Who descends from whom. It is kept apart from the demography, which says who lived where and when."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import kernel


class Ancestry(Protocol):
    """The genealogy of any individuals that are asked about. A model may record it, or work it out backwards.

    Individuals are numbered by rows. Founders come first, and parents before their children.
    """

    @property
    def founders(self) -> int:
        """How many founders there are."""

    def parent_of(self, rows: Ints | slice) -> Ints:
        """The row of each one's parent; -1 for a founder."""

    def founder_of(self, rows: Ints | slice) -> Ints:
        """The row of the founder that each descends from, which is also its genotype."""

    def ancestors(self, rows: Ints, weights: Floats | None = None) -> tuple[Ints, Any]:
        """The rows that `rows` descend from, themselves included, in order; and how many descend from each.

        With positive `weights`, each of `rows` counts as that many.
        """

    def lineage(self, row: int) -> Ints:
        """The rows from a founder down to `row`."""


@dataclass(frozen=True, eq=False, repr=False)
class Pedigree:
    """The `Ancestry` of a model that records the `parent` (n,) of every birth."""

    parent: Ints

    @cached_property
    def founders(self) -> int:
        return bisect_left(self.parent, True, key=lambda parent: parent >= 0)

    @cached_property
    def _founder(self) -> Ints:
        return _founders(self.parent)

    def parent_of(self, rows: Ints | slice) -> Ints:
        """Read from the record."""
        return self.parent[rows]

    def founder_of(self, rows: Ints | slice) -> Ints:
        """Read from a table, which one pass down the record makes."""
        return self._founder[rows]

    def ancestors(self, rows: Ints, weights: Floats | None = None) -> tuple[Ints, Any]:
        """Found in one pass up the record."""
        counts = np.zeros(len(self.parent), np.int32 if weights is None else float)
        np.add.at(counts, rows, 1 if weights is None else weights)
        _pass_up(self.parent, counts)
        ancestors = np.flatnonzero(counts > 0)
        return ancestors, counts[ancestors]

    def lineage(self, row: int) -> Ints:
        """Found by following parents."""
        return _climb(self.parent, row)[::-1]


@kernel
def _founders(parent: Ints) -> Ints:
    founder = np.empty(len(parent), np.int32)
    for row in range(len(parent)):
        founder[row] = row if parent[row] < 0 else founder[parent[row]]
    return founder


@kernel
def _pass_up(parent: Ints, counts: Ints) -> None:
    for row in range(len(parent) - 1, -1, -1):
        if counts[row] and parent[row] >= 0:
            counts[parent[row]] += counts[row]


@kernel
def _climb(parent: Ints, row: int) -> Ints:
    length, ancestor = 0, row
    while ancestor >= 0:
        length, ancestor = length + 1, parent[ancestor]
    rows = np.empty(length, np.int64)
    for i in range(length):
        rows[i], row = row, parent[row]
    return rows
