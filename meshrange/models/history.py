"""A model's own record of a run: its genealogy, and its front at each stage."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import kernel
from meshrange.models.domain.domain import ChartPoints, Domain


class Individuals(NamedTuple):
    """The row of each one's birth, and the number of the place where it is now."""

    row: Ints
    place: Ints


class Stages(NamedTuple):
    """The front as it passed each level of progress: all its members in one list, where each stage ends, and when.

    A stage is empty if no front is left and a later start is yet to begin.
    """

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
        fitness: For each row; None if it is 1 for all.
        founder_strain: For each founder, the number of its strain or -1; None if there are no strains.
        mutations: The rows at which one arose.
    """

    domain: Domain
    places: ChartPoints
    born_at: Ints
    time: Floats
    parent: Ints
    stages: Stages
    living: Individuals | None = None
    fitness: Floats | None = None
    founder_strain: Ints | None = None
    mutations: Ints | None = None

    @cached_property
    def founders(self) -> int:
        """How many there are."""
        return bisect_left(self.parent, True, key=lambda parent: parent >= 0)

    @cached_property
    def founder(self) -> Ints:
        return _founders(self.parent)

    @cached_property
    def progress(self) -> Floats:
        """The median distance of the front from the start, at each stage."""
        fronts = np.split(self.places.arrival[self.stages.members.place], self.stages.ends[:-1])
        held = [stage for stage, front in enumerate(fronts) if len(front)]
        medians = [max(float(np.partition(fronts[i], len(fronts[i]) // 2)[len(fronts[i]) // 2]), 0) for i in held]
        if len(held) == len(fronts):
            return np.array(medians)
        # While there is no front, progress goes on evenly.
        before = [0] * (held[0] > 0)
        return np.asarray(np.interp(np.arange(len(fronts)), before + held, before + medians))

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


def founders_first(history: History) -> History:
    """Renumber a history whose rows are in order of time, so that founders who came late are with the rest."""
    founder = history.parent < 0
    if founder[: founder.sum()].all():
        return history
    order = np.concatenate([np.flatnonzero(founder), np.flatnonzero(~founder)])
    row = np.full(len(order) + 1, -1, np.int32)  # the spare one is for the parent -1
    row[order] = np.arange(len(order))
    members, living = history.stages.members, history.living
    return replace(
        history,
        born_at=history.born_at[order],
        time=history.time[order],
        parent=row[history.parent[order]],
        stages=history.stages._replace(members=members._replace(row=row[members.row])),
        living=living and living._replace(row=row[living.row]),
        fitness=None if history.fitness is None else history.fitness[order],
    )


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
