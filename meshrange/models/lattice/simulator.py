"""Run the stepping-stone model on one lattice."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.genetics.ancestry import Pedigree
from meshrange.genetics.strains import Inheritance
from meshrange.jit import kernel
from meshrange.models.domain.domain import Domain
from meshrange.models.draws import Word
from meshrange.models.heredity import Selection
from meshrange.models.history import History, Individuals, Stages, founders_first
from meshrange.models.lattice.growth import EvenGrowth, LatticeGrowth, UnevenGrowth
from meshrange.models.lattice.links import Lattice
from meshrange.models.lattice.uneven import Founders, Rule
from meshrange.models.staging import grow_in_stages

# Just under the gap between the rows of a hexagonal lattice: a founder for each spacing along the start.
FOUNDING_BAND = 0.86
# In spacings for each unit of time, as measured on a plane.
_FRONT_SPEED = 1.35


@dataclass(frozen=True, eq=False, repr=False)
class LatticeSimulator:
    """The stepping-stone model on one lattice, which any number of runs may share."""

    domain: Domain
    lattice: Lattice
    reusable: bool

    @cached_property
    def founders(self) -> tuple[Ints, Floats]:
        """The founders' sites and delays, earliest first. A site that two starts share is the earlier one's."""
        delays = np.array([part.delay for part in self.domain.source.parts])
        order = np.argsort(delays, kind="stable")
        each = [self._founders_of(number) for number in order]
        sites, delays = np.concatenate(each), np.repeat(delays[order], [*map(len, each)])
        once = np.sort(np.unique(sites, return_index=True)[1])
        return sites[once].astype(np.uint32), delays[once]

    def _founders_of(self, number: int) -> Ints:
        """The sites on one part of the source. A point, or a disc too small to hold any, gets the nearest."""
        domain, sites, spacing = self.domain, self.lattice.sites, self.domain.length
        a, b, c = (domain.beyond[number] <= 3.01 * spacing)[domain.mesh.faces.T]
        near = np.flatnonzero((a | b | c)[sites.face])
        part, beyond = domain.source.parts[number], domain.from_part(number, sites, near)
        if beyond.min(initial=np.inf) > 3 * spacing:
            raise InputError(
                f"No site lies near the start: the habitat there is narrower than the spacing, {spacing:.4g}. "
                f"Try a spacing of {spacing / 3:.2g}, or another start."
            )
        chosen = near[part.holds(beyond, FOUNDING_BAND * spacing)]
        return chosen if len(chosen) and not part.is_point else near[[beyond.argmin()]]

    @cached_property
    def _speed(self) -> Floats:
        return self.domain.rate[self.lattice.sites.face]

    def run(self, levels: Floats, stream: Word) -> History:
        """One expansion in which every mother has the same rate."""
        sites, delays = self.founders
        if delays.any():
            return self.run_unevenly(levels, stream, None)
        grow_in_stages(growth := EvenGrowth(self.lattice, sites, stream), levels, [0.0])
        return self._history(growth)

    def run_unevenly(self, levels: Floats, stream: Word, selection: Selection | None) -> History:
        """One expansion in which a mother's rate is her fitness times the speed at her site."""
        (sites, delays), domain = self.founders, self.domain
        strain, own = (None, np.ones(len(sites))) if selection is None else selection.found(self.lattice.sites, sites)
        founders = Founders(sites, delays, own, np.full(len(sites), -1))
        fitness = np.empty(len(self.lattice.used) if selection else 0)
        rule = Rule(self._speed, selection.inheritance if selection else Inheritance())
        front_speed = _FRONT_SPEED * domain.length / domain.top_speed
        growth = UnevenGrowth(self.lattice, rule, founders, fitness, front_speed, stream)
        grow_in_stages(growth, levels, delays.tolist())
        history = self._history(growth)
        if strain is not None:
            history = replace(history, fitness=fitness[: growth.clock.born], founder_strain=strain[founders.row >= 0])
        return founders_first(history) if delays.any() else history

    def _history(self, growth: LatticeGrowth) -> History:
        births, born, (rows, sizes, times) = growth.births, growth.clock.born, growth.record
        site, time, top_speed = births.site[:born].view(np.int32), births.time[:born], self.domain.top_speed
        if top_speed != 1:  # the kernels' unit of time is that of the fastest ground
            time, times = time / top_speed, times / top_speed
        stages = Stages(Individuals(rows, site.take(rows)), np.cumsum(sizes), times)
        return History(self.domain, self.lattice.sites, site, time, Pedigree(births.parent[:born]), stages)

    @cached_property
    def _vertex_sites(self) -> Ints:
        sites = self.lattice.sites
        # On a steep slope the rows of the projected lattice are far apart.
        return self.domain.nearest(sites, np.arange(len(sites.face)), 8 * self.domain.length)

    def colonised(self, history: History) -> Floats:
        """For each vertex of the surface, the progress when its nearest site was settled; NaN if it never was."""
        sites, n = self._vertex_sites, len(self.lattice.used)
        row = np.full(n + 1, -1, np.int32)  # the spare one is for vertices with no site
        _scatter(history.born_at, row)
        born, last = history.time[row[sites]], history.stages.time[-1]
        # Past the last stage too little front is left to measure, so progress goes on at its mean speed.
        progress = np.interp(born, history.stages.time, history.progress) * np.maximum(born / (last or np.inf), 1)
        # A site stands in for its vertex, a fraction of a spacing away.
        progress += self.domain.arrival[: len(sites)] - self.lattice.sites.arrival[sites]
        return np.where(row[sites] >= 0, progress, np.nan)


@kernel
def _scatter(site: Ints, row: Ints) -> None:
    for birth in range(len(site)):
        row[np.uint32(site[birth])] = birth
