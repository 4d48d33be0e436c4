"""A model's own record of a run: its genealogy, and its front at each stage."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import kernel
from meshrange.models.domain import ChartPoints, Domain


class Individuals(NamedTuple):
    """The row of each one's birth, and the number of the place where it is now."""

    row: Ints
    place: Ints


class Stages(NamedTuple):
    """The front as it passed each level of progress: all its members in one list, where each stage ends, and when."""

    members: Individuals
    ends: Ints
    time: Floats

    def front(self, stage: int) -> Individuals:
        span = slice(self.ends[stage - 1] if stage else 0, self.ends[stage])
        return Individuals(self.members.row[span], self.members.place[span])


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A model's own record of a run. Founders come first, and parents before their children.

    Attributes:
        born_at: For each row, the number of its birthplace among `places`.
        living: Everyone alive at the end; None where nobody ever dies or moves.
    """

    domain: Domain
    places: ChartPoints
    born_at: Ints
    time: Floats
    parent: Ints
    stages: Stages
    living: Individuals | None = None

    @cached_property
    def founder(self) -> Ints:
        return _founders(self.parent)

    @cached_property
    def progress(self) -> Floats:
        """The median distance of the front from the start, at each stage."""
        fronts = np.split(self.places.arrival[self.stages.members.place], self.stages.ends[:-1])
        return np.array([max(float(np.partition(front, len(front) // 2)[len(front) // 2]), 0) for front in fronts])

    @property
    def population(self) -> Individuals:
        return self.living or Individuals(np.arange(len(self.parent)), self.born_at)

    def ancestors(self, rows: Ints) -> tuple[Ints, Ints]:
        """The rows that `rows` descend from, themselves included, in order, and how many descend from each."""
        counts = np.zeros(len(self.parent), np.int32)
        np.add.at(counts, rows, 1)
        _pass_up(self.parent, counts)
        ancestors = np.flatnonzero(counts > 0)
        return ancestors, counts[ancestors]

    def lineage(self, row: int) -> Ints:
        """The rows from a founder down to `row`."""
        return _climb(self.parent, row)[::-1]

    def birthplaces(self, rows: Ints) -> Floats:
        return self.domain.position(self.places, self.born_at[rows])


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
