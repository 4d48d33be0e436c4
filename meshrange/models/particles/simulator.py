"""Run the particle model from its founders to a given progress."""

from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import ExtinctionError, LimitError
from meshrange.models.domain import Domain
from meshrange.models.draws import Word
from meshrange.models.history import History
from meshrange.models.particles.competition import ParticleTable, make_competition
from meshrange.models.particles.population import Population
from meshrange.models.particles.step import Rates
from meshrange.surface.atlas import to_chart
from meshrange.surface.mesh import SurfacePoints

_MOST_STEPS = 10**8
# A front that colonises nothing in this many times the time it should need is stuck.
_PATIENCE = 200


@dataclass(frozen=True, eq=False, repr=False)
class ParticleSimulator:
    """`look` is how far ahead a leader must find nobody. The bulk rests from `settle_behind` the front, if given."""

    domain: Domain
    rates: Rates
    dt: float
    projected: bool
    density: float
    look: float
    settle_behind: float | None
    reusable: bool = True

    def found(self, stream: Word) -> Population:
        """Founders at the bulk's density, within a Patch or in a band of width δ along the start."""
        domain, rng = self.domain, np.random.default_rng(int(stream))
        mesh = domain.mesh
        near = np.flatnonzero(domain.arrival[mesh.faces].min(axis=1) < domain.length)
        face = np.repeat(near, rng.poisson(self.density * mesh.face_areas[near]))
        # One more on the start itself, for a start too small to have caught any.
        spare, corner = np.unravel_index(np.argmin(domain.arrival[mesh.faces]), mesh.faces.shape)
        weights = np.vstack([rng.dirichlet(np.ones(3), len(face)), 0.97 * np.eye(3)[corner] + 0.01])
        points = SurfacePoints(np.append(face, spare).astype(np.int32), weights)
        chosen = domain.at_start(mesh.interpolate(domain.arrival, points), domain.length)
        chosen[-1] = not chosen[:-1].any()
        points = points.take(chosen)
        founders = ParticleTable(
            points.face, to_chart(domain.atlas, points), np.arange(len(points.face), dtype=np.int32)
        )
        return Population(domain, make_competition(domain, self.projected), self.rates, founders, rng)

    def run(self, levels: Floats, stream: Word) -> History:
        population = self.found(stream)
        # No front is faster than Fisher's, 2√(Dμ), which tells how long it is safe not to look.
        pace = self.rates.kick * np.sqrt(2 * self.rates.birth)
        if min(levels[-1], self.domain.farthest) > _MOST_STEPS * pace:
            raise LimitError(f"The front would need over {_MOST_STEPS:.0e} steps. Use a larger diffusion or dt.")
        shortest, longest = (max(int(lengths * self.domain.length / pace), 1) for lengths in (0.6, 4))
        stage = next_look = last_gain = colonised = 0
        while stage < len(levels) and population.counters.step - last_gain < _PATIENCE * self.look / pace:
            if population.counters.step >= next_look:
                front = population.front(self.look)
                progress = np.median(self.domain.places(front.face, front.xy).arrival) if len(front.face) else -np.inf
                while stage < len(levels) and len(front.face) and (not stage or progress >= levels[stage]):
                    population.record(front)
                    stage += 1
                if stage == len(levels) or (not len(front.face) and not population.has_room()):
                    break
                to_go = float(np.nan_to_num(levels[stage] - progress, posinf=self.look))
                next_look = population.counters.step + max(int(to_go / pace), shortest)
            population.advance(min(next_look - population.counters.step, longest))
            if not population.counters.moving and population.has_room():
                raise ExtinctionError(
                    f"The population died out at time {population.counters.step * self.dt:.4g}. "
                    "Give it more founders (a longer or wider start), a lower death_rate or a smaller dt."
                )
            if self.settle_behind is not None:
                population.settle(self.settle_behind)
            if (now := int(population.visited.sum())) > colonised:
                last_gain, colonised = population.counters.step, now
        return population.history(self.dt)

    def colonised(self, history: History) -> Floats:
        """Each vertex takes the lead or lag of the front from the nearest leader on record."""
        members, progress = history.stages.members, history.progress
        reach = np.diff(progress).max(initial=0) + self.look
        leader = self.domain.nearest(history.places, members.place, reach)
        lag = (
            progress[np.searchsorted(history.stages.ends, leader, "right")]
            - history.places.arrival[members.place[leader]]
        )
        arrival = self.domain.arrival[: len(leader)] + lag
        return np.where((leader >= 0) & (arrival <= progress.max()), arrival, np.nan)
