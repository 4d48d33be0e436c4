"""Run the stepping-stone model on one lattice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.jit import kernel
from meshrange.models.domain import Domain
from meshrange.models.draws import Word
from meshrange.models.history import History, Individuals, Stages
from meshrange.models.lattice.eden import Births, Front, grow
from meshrange.models.lattice.links import Lattice

# Just under the gap between the rows of a hexagonal lattice: a founder for each spacing along the start.
_FOUNDING_BAND = 0.86


@dataclass(frozen=True, eq=False, repr=False)
class LatticeSimulator:
    domain: Domain
    lattice: Lattice
    reusable: bool

    @cached_property
    def founders(self) -> Ints:
        arrival, spacing = self.lattice.sites.arrival, self.domain.length
        if arrival.min(initial=np.inf) > 3 * spacing:
            raise InputError(
                f"No site lies near the start: the habitat there is narrower than the spacing, {spacing:.4g}. "
                f"Try a spacing of {spacing / 3:.2g}, or another start."
            )
        if getattr(self.domain.start, "radius", None) == 0:
            return np.array([arrival.argmin()], np.uint32)
        chosen = np.flatnonzero(self.domain.at_start(arrival, _FOUNDING_BAND * spacing))
        return (chosen if len(chosen) else np.array([arrival.argmin()])).astype(np.uint32)

    def run(self, levels: Floats, stream: Word) -> History:
        n = len(self.lattice.used)
        births = Births(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n))
        front = Front(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n, np.float32))
        born, rows, ends, times = grow(self.lattice, self.founders, levels, births, front, stream)
        site = births.site[:born].view(np.int32)
        stages = Stages(Individuals(rows, site.take(rows)), ends, times)
        return History(self.domain, self.lattice.sites, site, births.time[:born], births.parent[:born], stages)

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


@kernel
def _scatter(site: Ints, row: Ints) -> None:
    for birth in range(len(site)):
        row[np.uint32(site[birth])] = birth
