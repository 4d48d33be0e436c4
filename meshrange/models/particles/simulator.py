"""Run the particle model from its founders to a given progress."""

from dataclasses import dataclass, replace

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import ExtinctionError, LimitError
from meshrange.genetics.strains import Inheritance
from meshrange.models.domain.domain import Domain
from meshrange.models.draws import Word
from meshrange.models.heredity import Selection
from meshrange.models.history import History, founders_first
from meshrange.models.particles.competition import make_competition
from meshrange.models.particles.founders import Party, founding_parties
from meshrange.models.particles.population import Population
from meshrange.models.particles.step import Rates
from meshrange.models.particles.uneven_population import UnevenPopulation

_MOST_STEPS = 10**8
# A front that colonises nothing in this many times the time it should need is stuck.
_PATIENCE = 200
# As a share of the fastest. Waiting for anything slower would overflow the count of ticks.
_SLOWEST = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class ParticleSimulator:
    """`look` is how far ahead a leader must find nobody. The bulk rests from `settle_behind` the front, if given.

    `dt` is the step on the fastest ground.
    """

    domain: Domain
    rates: Rates
    dt: float
    projected: bool
    density: float
    look: float
    settle_behind: float | None
    reusable: bool = True

    def found(self, stream: Word) -> Population:
        """The population at time 0."""
        return self._found(stream, None)[0]

    def _found(self, stream: Word, selection: Selection | None) -> tuple[Population, list[Party]]:
        """The population, and the founders of each delay, from 0 up."""
        domain, rng = self.domain, np.random.default_rng(int(stream))
        parties = founding_parties(domain, self.density, rng, selection)
        first = parties[0]
        common = domain, make_competition(domain, self.projected), self.rates, first.founders, rng
        if selection is None and domain.relative_speed is None:
            return Population(*common), parties
        return UnevenPopulation(*common, first.fitness, selection.inheritance if selection else Inheritance()), parties

    def run(self, levels: Floats, stream: Word) -> History:
        return self.select(levels, stream, None)

    def select(self, levels: Floats, stream: Word, selection: Selection | None) -> History:
        population, (first, *waiting) = self._found(stream, selection)
        strains = [first.strain, *self._grow(population, waiting, levels)]
        history = population.history(self.dt / population.ticks)
        if selection is None:
            history = replace(history, fitness=None)
        else:
            history = replace(history, founder_strain=np.concatenate(strains))
        return founders_first(history) if len(strains) > 1 else history

    def _grow(self, population: Population, waiting: list[Party], levels: Floats) -> list[Ints]:
        """Returns the strains of the late founders who found room."""
        domain, strains = self.domain, []
        # No front is faster than Fisher's, 2√(Dμ), which tells how long it is safe not to look.
        pace = self.rates.kick * np.sqrt(2 * self.rates.birth) / population.ticks
        self._require_few_steps(levels, pace * population.ticks)
        stage = next_look = last_gain = colonised = 0
        # As shares of the fastest ground's: the speed under the leaders, and that which times the next look.
        leading = speed = 1.0
        passed, passed_at = 0.0, 0

        def ticks_for(lengths: float) -> int:
            return max(int(lengths * domain.length / (pace * speed * population.haste())), 1)

        while stage < len(levels):
            speed = max(min(leading, population.top_speed()), _SLOWEST)
            stuck = population.counters.step - last_gain >= _PATIENCE * self.look / (pace * speed)
            if stuck and not waiting:
                break
            if stuck or population.counters.step >= next_look:
                front = population.front(self.look)
                progress = np.median(domain.places(front.face, front.xy).arrival) if len(front.face) else -np.inf
                if len(front.face) and domain.relative_speed is not None:
                    leading = float(np.median(domain.relative_speed[front.face]))
                ended = stuck or (not len(front.face) and not (population.counters.moving and population.has_room()))
                if ended and not waiting:
                    break
                founded = False
                while stage < len(levels) and not founded:
                    founded = bool(waiting) and waiting[0].delay <= levels[stage]
                    level = waiting[0].delay if founded else levels[stage]
                    if ended:
                        self._wait(population, passed_at + int((level - passed) * domain.fastest / pace))
                    elif not len(front.face) or (level > 0 and progress < level):
                        founded = False
                        break
                    passed, passed_at = level, population.counters.step
                    if founded:
                        strains.append(self._set_down(population, waiting.pop(0)))
                    else:
                        population.record(front.take(slice(0)) if ended else front)
                        stage += 1
                if founded:
                    last_gain = next_look = population.counters.step
                    leading = 1.0
                if founded or stage == len(levels):
                    continue
                to_go = float(np.nan_to_num((level - progress) * domain.fastest, posinf=self.look / speed))
                next_look = population.counters.step + max(int(to_go / (pace * population.haste())), ticks_for(0.6))
            population.advance(min(next_look - population.counters.step, ticks_for(4)))
            if not population.counters.moving and population.has_room() and not waiting:
                raise ExtinctionError(
                    f"The population died out at time {population.counters.step * self.dt / population.ticks:.4g}. "
                    "Give it more founders (a longer or wider start), a lower death_rate or a smaller dt."
                )
            if self.settle_behind is not None:
                population.settle(self.settle_behind)
            if (now := int(population.visited.sum())) > colonised:
                last_gain, colonised = population.counters.step, now
        return strains

    def _require_few_steps(self, levels: Floats, pace: float) -> None:
        domain = self.domain
        length = min(levels[-1], domain.farthest) * domain.fastest
        if domain.relative_speed is not None:  # slow ground takes longer steps
            length = min(length, domain.mesh.diagonal)
        if length > _MOST_STEPS * pace:
            raise LimitError(
                f"The front would need over {_MOST_STEPS:.0e} steps. Use a larger diffusion or dt, or shorter delays."
            )

    def _wait(self, population: Population, until: int) -> None:
        while population.counters.step < until:
            population.advance(until - population.counters.step)
            if self.settle_behind is not None:
                population.settle(self.settle_behind)

    def _set_down(self, population: Population, party: Party) -> Ints:
        # A square that would hold sixteen or more of the bulk, which is clumped on the scale of `look` ÷ 10.
        free = population.vacant(party.founders, 0.4 * self.look)
        population.add(party.founders.take(free), party.fitness[free])
        return party.strain[free]

    def colonised(self, history: History) -> Floats:
        """Each vertex takes the lead or lag of the front from the nearest leader on record."""
        members, progress = history.stages.members, history.progress
        reach = np.diff(progress).max(initial=0) * self.domain.fastest + self.look
        leader = self.domain.nearest(history.places, members.place, reach)
        lag = (
            progress[np.searchsorted(history.stages.ends, leader, "right")]
            - history.places.arrival[members.place[leader]]
        )
        arrival = self.domain.arrival[: len(leader)] + lag
        known = leader >= 0
        for origin in self.domain.origins:
            if origin.delay:  # deep inside a late Patch there was never a leader
                within = (origin.beyond[: len(leader)] <= 0) & (self.domain.arrival[: len(leader)] >= origin.delay)
                arrival[within], known[within] = (
                    np.where(known, np.minimum(arrival, origin.delay), origin.delay)[within],
                    True,
                )
        return np.where(known & (arrival <= progress.max()), arrival, np.nan)
