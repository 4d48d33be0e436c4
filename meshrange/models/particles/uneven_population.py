"""A particle population whose members differ in speed or fitness."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from meshrange.arrays import Floats, Ints
from meshrange.errors import LimitError
from meshrange.genetics.strains import Inheritance
from meshrange.limits import MAX_PARTICLES, affordable
from meshrange.models.domain.domain import CELL, Domain
from meshrange.models.history import History
from meshrange.models.particles.competition import Competition, ParticleTable
from meshrange.models.particles.population import Population
from meshrange.models.particles.step import Rates, longest_step
from meshrange.models.particles.uneven_step import TOP_LEVEL, Pacing, advance_unevenly

# Unless the bulk is updated, colonised ground runs at most this many times as fast as the empty ground near it. So
# much faster, it is as good as well mixed; and the flow across the border is set by the slower side.
_MOST_CONTRAST = 16
# The caller looks again after this many steps for each particle, in case the front has broken out onto fast ground.
_LONGEST_WORK = 100
_BYTES_PER_MOVING = 1000


class UnevenPopulation(Population):
    """Particles whose rates differ. The time step is halved as often as the fittest need, down to one tick."""

    ticks, growth = 16, 4

    def __init__(
        self,
        domain: Domain,
        competition: Competition,
        rates: Rates,
        founders: ParticleTable,
        rng: np.random.Generator,
        fitness: Floats,
        inheritance: Inheritance,
    ) -> None:
        super().__init__(domain, competition, rates, founders, rng)
        self.fitness, self.inheritance = fitness.copy(), inheritance
        self.speed = domain.rate
        self.cell_speed = np.zeros(len(self.visited))
        np.maximum.at(self.cell_speed, domain.cell, self.speed)
        self.cell_limit = np.ones(len(self.visited))
        self.parts = 0
        self.share, self.level = np.empty(len(self.speed)), np.empty(len(self.speed), np.int8)

    @property
    def moving(self) -> ParticleTable:
        return self.tables[0].take(slice(self.counters.moving))

    def _fittest(self) -> float:
        return float(self.fitness[self.moving.row].max()) if self.counters.moving else 1.0

    def top_speed(self) -> float:
        """The highest speed under any particle, once colonised ground has been slowed to the limit of its cell."""
        face = self.moving.face
        return float(np.minimum(self.speed[face], self.cell_limit[self.domain.cell[face]]).max()) if len(face) else 1.0

    def selective_speedup(self) -> float:
        """Fisher's speed goes with the square root of the birth rate."""
        return float(np.sqrt(self._fittest()))

    def _fitness_limit(self, parts: int) -> float:
        """The highest fitness for which a step cut into this many parts is within the limit on dt."""
        birth, death, _ = self.rates
        most = 0.2 * parts / birth
        return float(optimize.brentq(lambda w: longest_step(w * birth, death) * parts - 1, 1e-9, most)) * (1 + 1e-6)

    def _pacing(self) -> tuple[Rates, Pacing]:
        """The rates for a step that is short enough for the fittest particle, and how to spread them over ticks."""
        # With mutation, allow for one more: she may take a step before the kernel stops.
        leap, parts = max(self.inheritance.factor, 1), 1
        fittest = self._fittest() * leap
        while fittest > (limit := self._fitness_limit(parts)):
            if (parts := 2 * parts) > self.ticks:
                raise LimitError(
                    f"Fitness is reaching {fittest:.3g}, and with this dt the particles can be followed only up to "
                    f"{limit:.3g}. Their density grows with it. Use a smaller dt, lower fitnesses, or rarer or "
                    "weaker mutations."
                )
        if parts != self.parts:
            self.parts = parts
            self._pace(np.arange(len(self.speed)))
        birth, death, kick = self.rates
        work = self.counters.work + _LONGEST_WORK * parts * (self.counters.moving + 100)
        pacing = Pacing(self.share, self.level, self.inheritance, limit / leap, work)
        return Rates(birth / parts, death / parts, kick / parts**0.5), pacing

    def _pace(self, faces: Ints) -> None:
        speed = np.minimum(self.speed[faces], self.cell_limit[self.domain.cell[faces]])
        self.share[faces] = share = np.maximum(speed * max(self.parts, 1) / self.ticks, 1e-200)
        self.level[faces] = np.clip(np.floor(1e-9 - np.log2(share)), 0, TOP_LEVEL)

    def advance(self, steps: int) -> None:
        """Go on by this many ticks, or fewer if the tables fill up or the step must be shortened."""
        if not self.counters.moving:
            return super().advance(steps)
        if self.counters.moving > (most := affordable(MAX_PARTICLES, _BYTES_PER_MOVING)):
            raise LimitError(
                f"Over {most:,} particles are moving, which is all that this machine has room for. Their density "
                "grows with their fitness. Use a larger interaction_range, or lower fitnesses."
            )
        self._make_room()
        self._keep_fitness(self.fitness[: self.counters.born])
        self.counters = advance_unevenly(
            self.competition,
            self.paths,
            self.grid,
            self.tables,
            self.births,
            self.fitness,
            *self._pacing(),
            self.counters,
            self.counters.step + steps,
            self.rng.integers(1 << 64, dtype=np.uint64),
        )
        return self._visit()

    def _keep_fitness(self, fitness: Floats) -> None:
        if len(self.fitness) < len(self.births.face):
            self.fitness = np.resize(fitness, len(self.births.face))

    def add(self, founders: ParticleTable, fitness: Floats) -> None:
        """Set down late founders, each with its own fitness."""
        self.fitness = np.concatenate([self.fitness[: self.counters.born], fitness])
        super().add(founders, fitness)
        # The newcomers must not be held to the pace of an earlier front.
        self._limit(np.arange(len(self.cell_limit)), np.ones(len(self.cell_limit)))

    def _prune(self) -> Ints:
        row = super()._prune()
        self.fitness[1 : self.counters.born] = self.fitness[: len(row)][row > 0]
        return row

    def settle(self, depth: float) -> None:
        """Let the bulk rest, and slow down colonised ground that is far faster than any empty ground near it."""
        super().settle(depth)
        graph, active = self.domain.cell_graph, np.flatnonzero(self.visited & ~self.closed)
        if _MOST_CONTRAST * self.cell_speed.min() >= 1 or not len(active):
            return
        # The fastest empty cell within the depth, by spreading it from neighbour to neighbour.
        fastest, links = np.where(self.visited, 0, self.cell_speed), graph[active]
        for _ in range(int(np.ceil(depth / (CELL * self.domain.length)))):
            fastest[active] = np.maximum.reduceat(fastest[links.indices], links.indptr[:-1])
        self._limit(active, np.where(fastest[active] > 0, np.minimum(_MOST_CONTRAST * fastest[active], 1), 1))

    def _limit(self, cells: Ints, limits: Floats) -> None:
        changed = np.zeros(len(self.cell_limit), bool)
        changed[cells] = limits != self.cell_limit[cells]
        if changed.any():
            self.cell_limit[cells] = limits
            self._pace(np.flatnonzero(changed[self.domain.cell]))

    def history(self, dt: float) -> History:
        """The record of the run so far, with the fitness of each birth."""
        history = super().history(dt)
        return replace(history, fitness=self.fitness[: self.counters.born].copy())
