"""What one run of a model leaves behind."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, warn
from meshrange.genetics.sampling import COARSE, RESTING, Sampler, scatter_warning
from meshrange.genetics.strains import Genetics, genetics_to_record
from meshrange.genetics.tree_sequence import Genealogy, tree_sequence
from meshrange.memo import Memo
from meshrange.models.history import History
from meshrange.models.protocol import Model
from meshrange.surface.starts.kinds import Start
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
    genetics: Genetics

    def __repr__(self) -> str:
        return (
            f"<Expansion of {len(self.time):,} births over a distance of {self.distance:.4g}, "
            f"with {len(np.unique(self.founder[self.front])):,} genotypes among the {len(self.front):,} at its front>"
        )

    @cached_property
    def memo(self) -> Memo:
        # For pictures, which colour the sectors once.
        return Memo(8)

    @cached_property
    def position(self) -> Floats:
        """(n, 3) where each was born."""
        return self.history.birthplaces(np.arange(len(self.time)))

    @property
    def time(self) -> Floats:
        """(n,) when each was born; 0 for founders, unless their start has a delay."""
        return self.history.time

    @property
    def parent(self) -> Ints:
        """(n,) the row of each one's parent; -1 for founders."""
        return self.history.ancestry.parent_of(slice(None))

    @property
    def founder(self) -> Ints:
        """(n,) the row of the founder that each descends from, which is also its genotype."""
        return self.history.ancestry.founder_of(slice(None))

    @cached_property
    def fitness(self) -> Floats:
        """(n,) what each one's birth rate is multiplied by."""
        return np.ones(len(self.time)) if self.history.fitness is None else self.history.fitness

    @cached_property
    def strain(self) -> Ints:
        """(n,) which of the `strains` each descends from; -1 for the rest."""
        of_founders = self.history.founder_strain
        return np.full(len(self.time), -1, np.int32) if of_founders is None else of_founders[self.founder]

    @property
    def mutations(self) -> Ints:
        """The rows at which a mutation arose, in order. Each carries it, as do all its descendants."""
        return np.empty(0, np.int64) if self.history.mutations is None else self.history.mutations

    def sample(self, points: ArrayLike, count: int) -> Ints:
        """(n, count) the rows of the living nearest to each point when growth stopped, nearest first.

        Nearness is true length within the surface, whatever the speed, and to where each one is now.
        """
        scales, count = self.model.scales(), checks.whole("count", count, 1)
        if count > (living := len(self.history.population.row)):
            raise InputError(f"Only {living:,} individuals are alive, and {count:,} were asked for. Take fewer.")
        domain = self.history.domain
        density = 1 / domain.length**2 if scales.coarse else scales.density
        samples = Sampler(self.surface, domain, density, points, count)(self.history.census())
        if scales.resting:
            warn(RESTING)
        if scales.coarse and count > 1:
            warn(COARSE.format(domain.length / scales.length, count))
        if caveat := scatter_warning(samples.radius, density, count):
            warn(caveat)
        return samples.rows

    @property
    def front(self) -> Ints:
        """The rows of the individuals at the front."""
        return self.history.stages.front(self.stage).row

    def lineages(self, rows: ArrayLike | None = None) -> list[Floats]:
        """For each of `rows` (by default the front), the birthplaces (k, 3) from its founder down to itself."""
        chosen = self._rows(rows)
        ancestors, _ = self.history.ancestry.ancestors(chosen)
        position = self.history.birthplaces(ancestors)
        return [position[np.searchsorted(ancestors, self.history.ancestry.lineage(int(row)))] for row in chosen]

    def to_tskit(self, rows: ArrayLike | None = None, *, sequence_length: float = 1.0) -> "tskit.TreeSequence":
        """The genealogy of `rows` (by default the front), as one tree over a genome of `sequence_length`.

        Each ancestor is a node and an individual with its birthplace (x, y, z). Samples are numbered in the order
        of `rows`. Each mutation that a sample carries is a site, and the sites are evenly spaced in order of time.

        Every root is in the last population, so `msprime.sim_ancestry(initial_state=trees, ploidy=1,
        demography=msprime.Demography.from_tree_sequence(trees, initial_size=N))` joins them into one. With a plain
        list of rows there is one population, and `population_size=N` will do in place of the demography.

        Args:
            rows: A list of rows; or (places, count), as `sample` returns, which makes a population of each place.
            sequence_length: Where it is a whole number with room for all the sites, their positions are whole too.
        """
        by_place = (
            isinstance(rows, np.ndarray | list | tuple) and len(rows) > 0 and all(np.ndim(one) == 1 for one in rows)
        )
        groups = [self._rows(one) for one in rows] if by_place else [self._rows(rows)]  # type: ignore[union-attr]
        samples = np.concatenate(groups)
        if not 0 < len(samples) == len(np.unique(samples)):
            remedy = "Sample places further apart, or fewer at each." if by_place else "Pass them through unique()."
            raise InputError(f"rows must name at least one individual, and each only once. {remedy}")
        ancestors, _ = self.history.ancestry.ancestors(samples)
        nodes = np.concatenate([samples, np.setdiff1d(ancestors, samples)])
        about = {"model": repr(self.model), "start": repr(self.start), "distance": self.distance, "seed": self.seed}
        about |= genetics_to_record(self.genetics) if self.genetics else {}
        genealogy = Genealogy(
            nodes,
            self.history.ancestry.parent_of(nodes),
            self.time[nodes],
            self.history.birthplaces(nodes),
            np.isin(nodes, self.mutations),
        )
        return tree_sequence(genealogy, [*map(len, groups)], by_place, sequence_length, about)

    def _rows(self, rows: ArrayLike | None) -> Ints:
        chosen = self.front if rows is None else np.atleast_1d(rows)
        if np.ma.is_masked(chosen):
            raise InputError("rows must have no masked values. Take them out with rows.compressed().")
        if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or ((chosen < 0) | (chosen >= len(self.time))).any():
            raise InputError(f"rows must be whole numbers from 0 to {len(self.time) - 1}, such as run.front[:10].")
        return chosen
