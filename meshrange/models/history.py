"""A model's own record of a run: who was born where and when, and the front at each stage."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.genetics.ancestry import Ancestry, Pedigree
from meshrange.genetics.sampling import Census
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
        """The members of the front at one stage."""
        return Individuals(self.members.row[self.span(stage)], self.members.place[self.span(stage)])

    def span(self, stage: int) -> slice:
        """Where one stage lies in the list of members."""
        return slice(self.ends[stage - 1] if stage else 0, self.ends[stage])

    def first(self, count: int) -> tuple[Individuals, Ints]:
        """The members of the first `count` stages in one list, and where each stage ends."""
        ends = self.ends[:count]
        return Individuals(self.members.row[: ends[-1]], self.members.place[: ends[-1]]), ends


class Grain(NamedTuple):
    """What the sites of a coarse lattice stand for.

    Attributes:
        width: For each place, how many true spacings it is across.
        births: For each place, the true births along a lineage that passes it.
        individuals: For each member of the `Stages`, the true members of the front.
        genotypes: For each member, the true genotypes that its own stands for: 1 once sectors are wider than sites.
        arrival: For each member, the geodesic distance of the front that it stands for.
        progress: At each stage.
        to_vertices: Carries values at the places to their means around the surface's vertices.
    """

    width: Floats
    births: Floats
    individuals: Floats
    genotypes: Floats
    arrival: Floats
    progress: Floats
    to_vertices: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A model's own record of a run. Founders come first, and parents before their children.

    Attributes:
        born_at: For each row, the number of its birthplace among `places`.
        time: For each row, when it was born.
        ancestry: Who descends from whom.
        living: Everyone alive at the end; None where nobody ever dies or moves.
        fitness: For each row; None if it is 1 for all.
        founder_strain: For each founder, the number of its strain or -1; None if there are no strains.
        mutations: The rows at which one arose.
        grain: None where each row is one individual.
    """

    domain: Domain
    places: ChartPoints
    born_at: Ints
    time: Floats
    ancestry: Ancestry
    stages: Stages
    living: Individuals | None = None
    fitness: Floats | None = None
    founder_strain: Ints | None = None
    mutations: Ints | None = None
    grain: Grain | None = None

    @cached_property
    def progress(self) -> Floats:
        """The median distance of the front from the start, at each stage."""
        if self.grain is not None:
            return self.grain.progress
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
        return self.living or Individuals(np.arange(len(self.time)), self.born_at)

    def census(self) -> Census:
        """The living, as a `Sampler` takes them."""
        row, place = self.population
        return Census(row, self.places.face[place], lambda some: self.domain.points(self.places, place[some]))

    def birthplaces(self, rows: Ints) -> Floats:
        """(k, 3) where these rows were born."""
        return self.domain.position(self.places, self.born_at[rows])


def founders_first(history: History) -> History:
    """Renumber a history whose rows are in order of time, so that founders who came late are with the rest."""
    parent = history.ancestry.parent_of(slice(None))
    founder = parent < 0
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
        ancestry=Pedigree(row[parent[order]]),
        stages=history.stages._replace(members=members._replace(row=row[members.row])),
        living=living and living._replace(row=row[living.row]),
        fitness=None if history.fitness is None else history.fitness[order],
    )
