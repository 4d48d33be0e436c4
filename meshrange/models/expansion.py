"""What one run of a model leaves behind."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.memo import Memo
from meshrange.models.history import History
from meshrange.models.protocol import Model
from meshrange.models.tree_sequence import tree_sequence
from meshrange.surface.starts import Start
from meshrange.surface.surface import Surface

if TYPE_CHECKING:
    import tskit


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
    model: Model
    start: Start
    distance: float
    seed: int
    history: History
    stage: int

    def __repr__(self) -> str:
        return (
            f"<Expansion of {len(self.time):,} births over a distance of {self.distance:.4g}, "
            f"with {len(np.unique(self.founder[self.front])):,} genotypes among the {len(self.front):,} at its front>"
        )

    @cached_property
    def memo(self) -> Memo:
        # For pictures, which colour the sectors once.
        return Memo(4)

    @cached_property
    def position(self) -> Floats:
        """(n, 3) where each was born."""
        return self.history.birthplaces(np.arange(len(self.time)))

    @property
    def time(self) -> Floats:
        """(n,) when each was born; 0 for founders."""
        return self.history.time

    @property
    def parent(self) -> Ints:
        """(n,) the row of each one's parent; -1 for founders."""
        return self.history.parent

    @property
    def founder(self) -> Ints:
        """(n,) the row of the founder that each descends from, which is also its genotype."""
        return self.history.founder

    @property
    def front(self) -> Ints:
        """The rows of the individuals at the front."""
        return self.history.stages.front(self.stage).row

    def lineages(self, rows: ArrayLike | None = None) -> list[Floats]:
        """For each of `rows` (by default the front), the birthplaces (k, 3) from its founder down to itself."""
        chosen = self._rows(rows)
        ancestors, _ = self.history.ancestors(chosen)
        position = self.history.birthplaces(ancestors)
        return [position[np.searchsorted(ancestors, self.history.lineage(int(row)))] for row in chosen]

    def to_tskit(self, rows: ArrayLike | None = None, *, sequence_length: float = 1.0) -> "tskit.TreeSequence":
        """The genealogy of `rows` (by default the front), as one tree over a genome of `sequence_length`.

        Each ancestor is a node and an individual with its birthplace (x, y, z). Samples are numbered in the order
        of `rows`. All founders have one age, so `msprime.sim_ancestry(initial_state=..., ploidy=1)` can go on.
        """
        samples = self._rows(rows)
        if not 0 < len(samples) == len(np.unique(samples)):
            raise InputError("rows must name at least one individual, and each only once. Pass them through unique().")
        ancestors, _ = self.history.ancestors(samples)
        nodes = np.concatenate([samples, np.setdiff1d(ancestors, samples)])
        about = {"model": repr(self.model), "start": repr(self.start), "distance": self.distance, "seed": self.seed}
        position = self.history.birthplaces(nodes)
        return tree_sequence(
            nodes, len(samples), self.parent[nodes], self.time[nodes], position, sequence_length, about
        )

    def _rows(self, rows: ArrayLike | None) -> Ints:
        chosen = self.front if rows is None else np.atleast_1d(rows)
        if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or ((chosen < 0) | (chosen >= len(self.time))).any():
            raise InputError(f"rows must be whole numbers from 0 to {len(self.time) - 1}, such as run.front[:10].")
        return chosen
