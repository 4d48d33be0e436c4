"""One run of particles, as `grow_in_stages` drives it. Finding the front is costly, so it is done only now and then."""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import ExtinctionError
from meshrange.models.particles.competition import ParticleTable
from meshrange.models.particles.founders import Cohort
from meshrange.models.particles.population import Population

# A front that colonises nothing in this many times the time it should need is stuck.
_PATIENCE = 200
# As a share of the fastest. Waiting for anything slower would overflow the count of ticks.
_SLOWEST = 1e-10


class ParticleGrowth:
    """A `population` that holds its first founders, and the `late` ones in order of delay.

    Args:
        front_depth: How far ahead a leader must find nobody.
        settle_behind: How far behind the front the bulk comes to rest; None if it never does.
        tick: The time that one tick of the population's counter takes.

    Attributes:
        strains: Those of the late founders who found room, cohort by cohort.
    """

    def __init__(
        self, population: Population, late: list[Cohort], front_depth: float, settle_behind: float | None, tick: float
    ) -> None:
        self.population, self.domain = population, population.domain
        self.strains: list[Ints] = []
        self._late, self._depth, self._settle_behind, self._tick = late, front_depth, settle_behind, tick
        # No front is faster than Fisher's, 2√(Dμ), which tells how long it is safe not to look. This is for one tick.
        self.fisher_speed = population.rates.kick * np.sqrt(2 * population.rates.birth) / population.ticks
        # The front and its progress, if they have been found since the particles last moved.
        self._front: ParticleTable | None = None
        self._progress, self._ended = -np.inf, False
        # As shares of the fastest ground's: the speed under the leaders, and that which times the next look.
        self._leading = self._speed = 1.0
        # In ticks: when to find the front next, when ground was last gained, and when `_level` was passed.
        self._next_look = self._last_gain = self._passed_at = 0
        self._level, self._cells_colonised = 0.0, 0

    @property
    def _now(self) -> int:
        return self.population.counters.step

    def found(self, delay: float) -> None:
        """See `Growth`, for this and the rest."""
        cohort = self._late.pop(0)
        # A square that would hold sixteen or more of the bulk, which is clumped on the scale of a tenth of the depth.
        free = self.population.vacant(cohort.founders, 0.4 * self._depth)
        self.population.add(cohort.founders.take(free), cohort.fitness[free])
        self.strains.append(cohort.strain[free])
        self._last_gain = self._next_look = self._now
        self._front, self._leading = None, 1.0

    def advance(self, levels: Floats, record: bool) -> int:
        """Raises an error if the population dies out."""
        for passed, level in enumerate(levels):
            if (front := self._reach(level)) is None:
                return passed
            self._level, self._passed_at = level, self._now
            if record:
                self.population.record(front)
        return len(levels)

    def wait(self, level: float, record: bool) -> None:
        """Those who are alive go on living meanwhile."""
        until = self._passed_at + int((level - self._level) * self.domain.top_speed / self.fisher_speed)
        while self._now < until:
            self._run(until - self._now)
        self._level, self._passed_at = level, self._now
        if record:
            self.population.record(self.population.moving.take(slice(0)))

    def _reach(self, level: float) -> ParticleTable | None:
        """Grow until the front has passed this level, and return it; None if there is no front any more."""
        population = self.population
        while True:
            if self._front is None:
                self._speed = max(min(self._leading, population.top_speed()), _SLOWEST)
                stuck = self._now - self._last_gain >= _PATIENCE * self._depth / (self.fisher_speed * self._speed)
                if stuck or self._now >= self._next_look:
                    self._look(stuck)
            if self._front is not None:
                if self._ended:
                    return None
                if len(self._front.face) and not (level > 0 and self._progress < level):
                    return self._front
                to_go = np.nan_to_num(
                    (level - self._progress) * self.domain.top_speed, posinf=self._depth / self._speed
                )
                soonest = int(float(to_go) / (self.fisher_speed * population.selective_speedup()))
                self._front, self._next_look = None, self._now + max(soonest, self._ticks_for(0.6))
            self._run(min(self._next_look - self._now, self._ticks_for(4)), check=True)
            if (colonised := int(population.visited.sum())) > self._cells_colonised:
                self._last_gain, self._cells_colonised = self._now, colonised

    def _look(self, stuck: bool) -> None:
        """Find the front, its progress, and whether it has come to an end."""
        population = self.population
        front = self._front = population.front(self._depth)
        self._progress = -np.inf
        if len(front.face):
            self._progress = float(np.median(self.domain.places(front.face, front.xy).arrival))
            self._leading = float(np.median(self.domain.rate[front.face]))
        self._ended = stuck or (not len(front.face) and not (population.counters.moving and population.has_room()))

    def _ticks_for(self, lengths: float) -> int:
        """The fewest ticks in which the front could go this many interaction ranges."""
        speed = self.fisher_speed * self._speed * self.population.selective_speedup()
        return max(int(lengths * self.domain.length / speed), 1)

    def _run(self, ticks: int, check: bool = False) -> None:
        """Move on by up to this many ticks. With `check`, dying out with room left and nobody to come is an error."""
        population = self.population
        population.advance(ticks)
        if check and not population.counters.moving and population.has_room() and not self._late:
            raise ExtinctionError(
                f"The population died out at time {self._now * self._tick:.4g}. "
                "Give it more founders (a longer or wider start), a lower death_rate or a smaller dt."
            )
        if self._settle_behind is not None:
            population.settle(self._settle_behind)
