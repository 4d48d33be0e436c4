"""Run the particle model from its founders to a given progress."""

from dataclasses import dataclass, replace

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import LimitError
from meshrange.genetics.strains import Inheritance
from meshrange.models.domain.domain import Domain
from meshrange.models.draws import Word
from meshrange.models.heredity import Selection
from meshrange.models.history import History, founders_first
from meshrange.models.particles.competition import make_competition
from meshrange.models.particles.founders import Cohort, founding_cohorts
from meshrange.models.particles.growth import ParticleGrowth
from meshrange.models.particles.population import Population
from meshrange.models.particles.step import Rates
from meshrange.models.particles.uneven_population import UnevenPopulation
from meshrange.models.staging import grow_in_stages

_MOST_STEPS = 10**8


@dataclass(frozen=True, eq=False, repr=False)
class ParticleSimulator:
    """The particle model on one domain.

    Attributes:
        dt: The time step on the fastest ground.
        front_depth: How far ahead a leader must find nobody.
        settle_behind: How far behind the front the bulk comes to rest; None if it never does.
    """

    domain: Domain
    rates: Rates
    dt: float
    projected: bool
    density: float
    front_depth: float
    settle_behind: float | None
    reusable: bool = True

    def run(self, levels: Floats, stream: Word) -> History:
        """One expansion in which all particles have the same rates."""
        rng = np.random.default_rng(int(stream))
        first, *late = founding_cohorts(self.domain, self.density, rng, None)
        population = Population(
            self.domain, make_competition(self.domain, self.projected), self.rates, first.founders, rng
        )
        history, _ = self._grow(population, late, levels, np.inf)
        return founders_first(history)

    def run_unevenly(self, levels: Floats, stream: Word, selection: Selection | None) -> History:
        """One expansion in which the speed multiplies all of a particle's rates, and its fitness that of birth."""
        domain, rng = self.domain, np.random.default_rng(int(stream))
        first, *late = founding_cohorts(domain, self.density, rng, selection)
        inheritance, competition = (
            selection.inheritance if selection else Inheritance(),
            make_competition(domain, self.projected),
        )
        population = UnevenPopulation(domain, competition, self.rates, first.founders, rng, first.fitness, inheritance)
        # Slow ground takes longer steps, so it costs no more than its length.
        history, strains = self._grow(population, late, levels, domain.mesh.diagonal)
        if selection is None:
            return founders_first(replace(history, fitness=None))
        return founders_first(replace(history, founder_strain=np.concatenate([first.strain, *strains])))

    def _grow(
        self, population: Population, late: list[Cohort], levels: Floats, longest: float
    ) -> tuple[History, list[Ints]]:
        """The history, and the strains of the late founders. The front is taken to go no further than `longest`."""
        domain, delays, tick = self.domain, [cohort.delay for cohort in late], self.dt / population.ticks
        growth = ParticleGrowth(population, late, self.front_depth, self.settle_behind, tick)
        length = min(min(levels[-1], domain.farthest) * domain.top_speed, longest)
        if length > _MOST_STEPS * growth.fisher_speed * population.ticks:
            raise LimitError(
                f"The front would need over {_MOST_STEPS:.0e} steps. Use a larger diffusion or dt, or shorter delays."
            )
        grow_in_stages(growth, levels, delays)
        return population.history(tick), growth.strains

    def colonised(self, history: History) -> Floats:
        """The progress when each vertex was colonised: its geodesic arrival, plus the lag of the nearest leader."""
        members, progress = history.stages.members, history.progress
        reach = np.diff(progress).max(initial=0) * self.domain.top_speed + self.front_depth
        leader = self.domain.nearest(history.places, members.place, reach)
        lag = (
            progress[np.searchsorted(history.stages.ends, leader, "right")]
            - history.places.arrival[members.place[leader]]
        )
        arrival = self.domain.arrival[: len(leader)] + lag
        known = leader >= 0
        for part, beyond in zip(self.domain.source.parts, self.domain.beyond, strict=True):
            if part.delay:  # deep inside a late Patch there was never a leader
                within = (beyond[: len(leader)] <= 0) & (self.domain.arrival[: len(leader)] >= part.delay)
                arrival[within], known[within] = (
                    np.where(known, np.minimum(arrival, part.delay), part.delay)[within],
                    True,
                )
        return np.where(known & (arrival <= progress.max()), arrival, np.nan)
