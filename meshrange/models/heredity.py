"""Strains and mutation laid on a domain: who founds which strain, and which births carry a mutation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.genetics.strains import Genetics, Inheritance
from meshrange.geodesics.queries.discs import Disc, make_disc
from meshrange.jit import inline
from meshrange.models.domain.domain import ChartPoints, Domain
from meshrange.models.draws import Word, draw, fraction
from meshrange.models.history import History
from meshrange.surface.starts.kinds import Patch
from meshrange.surface.starts.placing import locate_start
from meshrange.surface.surface import Surface

# In length scales: how far outside a strain's Patch the start may lie, and how far the nearest founder is looked for.
_SLACK, _LOOK = 2, 20


@inline
def inherit(inheritance: Inheritance, fitness: float, state: Word) -> tuple[Word, float]:
    """The next state of the random stream, and the fitness of a daughter of this mother."""
    if inheritance.chance:
        state, bits = draw(state)
        if fraction(bits, 0, 52) < inheritance.chance:
            fitness *= inheritance.factor
    return state, fitness


class Selection(NamedTuple):
    """What a simulator needs for one run with selection. `stream` draws the strains."""

    heredity: "Heredity"
    stream: Word

    @property
    def inheritance(self) -> Inheritance:
        return self.heredity.genetics.inheritance

    def found(self, places: ChartPoints, rows: Ints) -> tuple[Ints, Floats]:
        """The strain and the fitness of founders at some of the places."""
        strain = self.heredity.strains_at(places, rows, self.stream)
        return strain, np.array([*(one.fitness for one in self.heredity.genetics.strains), 1.0])[strain]


@dataclass(frozen=True, eq=False, repr=False)
class Heredity:
    """A run's genetics on its domain. For each strain with a Patch, `discs` has a disc about it and its radius."""

    genetics: Genetics
    domain: Domain
    discs: dict[int, tuple[Disc, float]]

    def strains_at(self, places: ChartPoints, rows: Ints, stream: Word) -> Ints:
        """The strain of founders at some of the places; -1 for those of none."""
        strain = np.full(len(rows), -1, np.int32)
        for number, (disc, radius) in self.discs.items():
            lengths = np.where(strain < 0, disc.lengths(self.domain.points(places, rows)), np.inf)
            strain[lengths <= radius] = number
            if radius < lengths.min(initial=np.inf) <= disc.radius:
                strain[lengths.argmin()] = number
        # Systematic sampling of a shuffle: each strain gets its share to within one founder, and exactly on average.
        rng, free = np.random.default_rng(int(stream)), np.flatnonzero(strain < 0)
        bounds = np.cumsum([one.share or 0.0 for one in self.genetics.strains])
        drawn = np.searchsorted(bounds, (rng.permutation(len(free)) + rng.random()) / max(len(free), 1), "right")
        strain[free] = np.where(drawn < len(bounds), drawn, -1)
        return strain

    def completed(self, history: History, of_strains: Word, of_mutations: Word) -> History:
        """The history with its neutral strains and mutations. No birth depends on them, so they are drawn last."""
        founders, mutation, strain = history.ancestry.founders, self.genetics.mutation, history.founder_strain
        if strain is None:
            strain = self.strains_at(history.places, history.born_at[:founders], of_strains)
        if history.fitness is not None and self.genetics.inheritance.chance:
            mutated = history.fitness[founders:] != history.fitness[history.ancestry.parent_of(slice(founders, None))]
        elif mutation is not None:
            mutated = np.random.default_rng(int(of_mutations)).random(len(history.time) - founders) < mutation.rate
        else:
            mutated = np.empty(0, bool)
        return replace(history, founder_strain=strain, mutations=founders + np.flatnonzero(mutated))


def make_heredity(genetics: Genetics, surface: Surface, domain: Domain) -> Heredity:
    """Lay the strains' patches on a domain."""
    patches = {number: one.within for number, one in enumerate(genetics.strains) if one.within is not None}
    discs = {number: (_disc(surface, domain, number, patch), patch.radius) for number, patch in patches.items()}
    return Heredity(genetics, domain, discs)


def _disc(surface: Surface, domain: Domain, number: int, patch: Patch) -> Disc:
    centre, _ = domain.locator.nearest(surface.position(locate_start(surface, np.array([patch.center]))))
    gap = min(float(domain.mesh.interpolate(beyond, centre)[0]) for beyond in domain.beyond)
    if gap > patch.radius + _SLACK * domain.length:
        where = f"{gap:.4g} from the start" if np.isfinite(gap) else "on ground that the start does not reach"
        raise InputError(
            f"The Patch of strain {number} holds no founders: its radius is {patch.radius:g}, and its centre lies "
            f"{where}. Put it on the start, or give it a start of its own with Starts."
        )
    return make_disc(domain.mesh, centre, patch.radius + _LOOK * domain.length, domain.longest_edge)
