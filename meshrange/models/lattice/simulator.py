"""Run the stepping-stone model on one lattice."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, LimitError
from meshrange.genetics.strains import FITNESS_RANGE, Inheritance
from meshrange.jit import kernel
from meshrange.models.domain.domain import Domain, Origin
from meshrange.models.draws import Word
from meshrange.models.heredity import Selection
from meshrange.models.history import History, Individuals, Stages, founders_first
from meshrange.models.lattice.eden import Births, Front, grow
from meshrange.models.lattice.links import Lattice
from meshrange.models.lattice.uneven import Founders, Rule, grow_unevenly

# Just under the gap between the rows of a hexagonal lattice: a founder for each spacing along the start.
_FOUNDING_BAND = 0.86
# In spacings for each unit of time, as measured on a plane.
_FRONT_SPEED = 1.35


@dataclass(frozen=True, eq=False, repr=False)
class LatticeSimulator:
    domain: Domain
    lattice: Lattice
    reusable: bool

    @cached_property
    def founders(self) -> tuple[Ints, Floats]:
        """Their sites and delays, earliest first. A site that two starts share is the earlier one's."""
        origins = sorted(self.domain.origins, key=lambda origin: origin.delay)
        each = [self._founders_of(origin) for origin in origins]
        sites, delays = np.concatenate(each), np.repeat([origin.delay for origin in origins], [*map(len, each)])
        once = np.sort(np.unique(sites, return_index=True)[1])
        return sites[once].astype(np.uint32), delays[once]

    def _founders_of(self, origin: Origin) -> Ints:
        sites, spacing = self.lattice.sites, self.domain.length
        a, b, c = (origin.beyond <= 3.01 * spacing)[self.domain.mesh.faces.T]
        near = np.flatnonzero((a | b | c)[sites.face])
        beyond = self.domain.beyond(origin, sites, near)
        if beyond.min(initial=np.inf) > 3 * spacing:
            raise InputError(
                f"No site lies near the start: the habitat there is narrower than the spacing, {spacing:.4g}. "
                f"Try a spacing of {spacing / 3:.2g}, or another start."
            )
        chosen = near[origin.holds(beyond, _FOUNDING_BAND * spacing)]
        return chosen if len(chosen) and getattr(origin.start, "radius", None) != 0 else near[[beyond.argmin()]]

    @cached_property
    def _speed(self) -> Floats:
        speed = self.domain.relative_speed
        return np.empty(0) if speed is None else speed[self.lattice.sites.face]

    def run(self, levels: Floats, stream: Word) -> History:
        n, (founders, delays) = len(self.lattice.used), self.founders
        if len(self._speed) or delays.any():
            return self.select(levels, stream, None)
        births = _room_for(n)
        front = Front(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n, np.float32))
        return self._history(births, *grow(self.lattice, founders, levels, births, front, stream))

    def select(self, levels: Floats, stream: Word, selection: Selection | None) -> History:
        n, (sites, delays), domain = len(self.lattice.used), self.founders, self.domain
        strain, own = (None, np.ones(len(sites))) if selection is None else selection.found(self.lattice.sites, sites)
        founders, births = Founders(sites, delays, own, np.full(len(sites), -1)), _room_for(n)
        fitness, inheritance = (
            (np.empty(0), Inheritance()) if selection is None else (np.empty(n), selection.inheritance)
        )
        rule = Rule(self._speed, inheritance, _FRONT_SPEED * domain.length / domain.fastest)
        born, *stages = grow_unevenly(self.lattice, rule, founders, levels, births, fitness, stream)
        history = self._history(births, born, *stages)  # type: ignore[arg-type]
        if strain is not None:
            if born and not FITNESS_RANGE[0] < fitness[born - 1] < FITNESS_RANGE[1]:
                raise LimitError(
                    f"Mutations took fitness to {fitness[born - 1]:.3g} after {born:,} births, which is past what "
                    "can be computed. Use a lower rate or a smaller effect, or a shorter distance."
                )
            history = replace(history, fitness=fitness[:born], founder_strain=strain[founders.row >= 0])
        return founders_first(history) if delays.any() else history

    def _history(self, births: Births, born: int, rows: Ints, ends: Ints, times: Floats) -> History:
        site, time, fastest = births.site[:born].view(np.int32), births.time[:born], self.domain.fastest
        if fastest != 1:  # the kernels' unit of time is that of the fastest ground
            time, times = time / fastest, times / fastest
        stages = Stages(Individuals(rows, site.take(rows)), ends, times)
        return History(self.domain, self.lattice.sites, site, time, births.parent[:born], stages)

    @cached_property
    def _vertex_sites(self) -> Ints:
        sites = self.lattice.sites
        # On a steep slope the rows of the projected lattice are far apart.
        return self.domain.nearest(sites, np.arange(len(sites.face)), 8 * self.domain.length)

    def colonised(self, history: History) -> Floats:
        sites, n = self._vertex_sites, len(self.lattice.used)
        row = np.full(n + 1, -1, np.int32)  # the spare one is for vertices with no site
        _scatter(history.born_at, row)
        born, last = history.time[row[sites]], history.stages.time[-1]
        # Past the last stage too little front is left to measure, so progress goes on at its mean speed.
        progress = np.interp(born, history.stages.time, history.progress) * np.maximum(born / (last or np.inf), 1)
        # A site stands in for its vertex, a fraction of a spacing away.
        progress += self.domain.arrival[: len(sites)] - self.lattice.sites.arrival[sites]
        return np.where(row[sites] >= 0, progress, np.nan)


def _room_for(n: int) -> Births:
    return Births(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n))


@kernel
def _scatter(site: Ints, row: Ints) -> None:
    for birth in range(len(site)):
        row[np.uint32(site[birth])] = birth
