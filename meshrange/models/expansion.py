"""What one run of a model leaves behind."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.jit import kernel
from meshrange.models.draws import Word
from meshrange.models.habitat import Habitat, Places
from meshrange.models.tree_sequence import tree_sequence
from meshrange.surface.starts import Start
from meshrange.surface.surface import Surface

if TYPE_CHECKING:
    import tskit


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

    habitat: Habitat
    places: Places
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
        return self.habitat.position(self.places, self.born_at[rows])


class Grower(Protocol):
    """A model set up on a habitat, with its lattice drawn if it has one."""

    def grow(self, levels: Floats, state: Word) -> History:
        """One run, with a stage for each level of progress that it reaches."""

    def colonised(self, history: History) -> Floats:
        """For each vertex of the surface, the progress when the population came; NaN if it never did."""


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """One expansion, with a row for each recorded birth. Founders come first, and parents before their children.

    Attributes:
        surface: Where it grew.
        model: The model, with every default filled in.
        start: Where it began.
        distance: The progress at which `front` is taken.
        seed: The seed, which was drawn if none was given.
    """

    surface: Surface
    model: object
    start: Start
    distance: float
    seed: int
    _history: History
    _stage: int

    def __repr__(self) -> str:
        return (
            f"<Expansion of {len(self.time):,} births over a distance of {self.distance:.4g}, "
            f"with {len(np.unique(self.founder[self.front])):,} genotypes among the {len(self.front):,} at its front>"
        )

    @cached_property
    def position(self) -> Floats:
        """(n, 3) where each was born."""
        return self._history.birthplaces(np.arange(len(self.time)))

    @property
    def time(self) -> Floats:
        """(n,) when each was born; 0 for founders."""
        return self._history.time

    @property
    def parent(self) -> Ints:
        """(n,) the row of each one's parent; -1 for founders."""
        return self._history.parent

    @property
    def founder(self) -> Ints:
        """(n,) the row of the founder that each descends from, which is also its genotype."""
        return self._history.founder

    @property
    def front(self) -> Ints:
        """The rows of the individuals at the front."""
        return self._history.stages.front(self._stage).row

    def lineages(self, rows: ArrayLike | None = None) -> list[Floats]:
        """For each of `rows` (by default the front), the birthplaces (k, 3) from its founder down to itself."""
        chosen = self._rows(rows)
        ancestors, _ = self._history.ancestors(chosen)
        position = self._history.birthplaces(ancestors)
        return [position[np.searchsorted(ancestors, self._history.lineage(int(row)))] for row in chosen]

    def to_tskit(self, rows: ArrayLike | None = None, *, sequence_length: float = 1.0) -> "tskit.TreeSequence":
        """The genealogy of `rows` (by default the front), as one tree over a genome of `sequence_length`.

        Each ancestor is a node and an individual with its birthplace (x, y, z). Samples are numbered in the order
        of `rows`. All founders have one age, so `msprime.sim_ancestry(initial_state=..., ploidy=1)` can go on.
        """
        samples = self._rows(rows)
        if not 0 < len(samples) == len(np.unique(samples)):
            raise InputError("rows must name at least one individual, and each only once. Pass them through unique().")
        ancestors, _ = self._history.ancestors(samples)
        nodes = np.concatenate([samples, np.setdiff1d(ancestors, samples)])
        about = {"model": repr(self.model), "start": repr(self.start), "distance": self.distance, "seed": self.seed}
        position = self._history.birthplaces(nodes)
        return tree_sequence(
            nodes, len(samples), self.parent[nodes], self.time[nodes], position, sequence_length, about
        )

    def _rows(self, rows: ArrayLike | None) -> Ints:
        chosen = self.front if rows is None else np.atleast_1d(rows)
        if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or ((chosen < 0) | (chosen >= len(self.time))).any():
            raise InputError(f"rows must be whole numbers from 0 to {len(self.time) - 1}, such as run.front[:10].")
        return chosen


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
