"""The stepping-stone model: one individual a site, who never moves or dies."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.jit import kernel
from meshrange.limits import MAX_SITES
from meshrange.models.draws import Word
from meshrange.models.eden import Births, Front, grow
from meshrange.models.expansion import History, Individuals, Stages
from meshrange.models.grain import choose_grain, require_height_field
from meshrange.models.habitat import Habitat
from meshrange.models.lattice import DENSITY, Lattice
from meshrange.models.projected_lattice import projected_lattice
from meshrange.models.uniform_lattice import uniform_lattice
from meshrange.surface.surface import Surface

# Just under the gap between the rows of a hexagonal lattice: a founder for each spacing along the start.
_FOUNDING_BAND = 0.86
_BYTES_PER_SITE = 250


@dataclass(frozen=True)
class SteppingStone:
    """Each occupied site next to an empty one gives birth at rate 1, into an empty neighbour.

    Args:
        spacing: The spacing of the hexagonal lattice that has the same density. None gives about 500,000 sites.
        lattice: "uniform" spreads sites evenly within any surface. "projected" is the paper's lattice, hexagonal
            from above; it needs a height field, and its front is too fast uphill and too slow along a slope.
    """

    spacing: float | None = None
    _: KW_ONLY
    lattice: str = "uniform"

    def __post_init__(self) -> None:
        checks.one_of("lattice", self.lattice, ("uniform", "projected"))
        if self.spacing is not None:
            vars(self)["spacing"] = checks.positive("spacing", self.spacing)

    @property
    def _projected(self) -> bool:
        return self.lattice == "projected"

    @property
    def _grain(self) -> float:
        return checks.positive("spacing", self.spacing)

    @property
    def _density(self) -> float:
        return float(DENSITY / self._grain**2)

    @property
    def _front_depth(self) -> float:
        return 3 * self._grain

    @property
    def _bytes_per_area(self) -> float:
        return _BYTES_PER_SITE * self._density

    def _resolved(self, surface: Surface, area: float) -> "SteppingStone":
        if self._projected:
            require_height_field(surface, 'lattice="projected"', 'lattice="uniform"')
            # The whole bounding rectangle is laid out before the sites off the surface are dropped.
            area = float(np.prod(np.diff(surface.bounds, axis=0)[0, :2]))
        spacing = choose_grain("spacing", self.spacing, surface, area, DENSITY, MAX_SITES, _BYTES_PER_SITE)
        return replace(self, spacing=spacing)

    def _grower(self, habitat: Habitat, state: Word) -> "LatticeGrower":
        return LatticeGrower(
            habitat, projected_lattice(habitat) if self._projected else uniform_lattice(habitat, state)
        )


@dataclass(frozen=True, eq=False, repr=False)
class LatticeGrower:
    habitat: Habitat
    lattice: Lattice

    @cached_property
    def founders(self) -> Ints:
        arrival, spacing = self.lattice.sites.arrival, self.habitat.grain
        if arrival.min(initial=np.inf) > 3 * spacing:
            raise InputError(
                f"No site lies near the start: the habitat there is narrower than the spacing, {spacing:.4g}. "
                f"Try a spacing of {spacing / 3:.2g}, or another start."
            )
        if getattr(self.habitat.start, "radius", None) == 0:
            return np.array([arrival.argmin()], np.uint32)
        chosen = np.flatnonzero(self.habitat.at_start(arrival, _FOUNDING_BAND * spacing))
        return (chosen if len(chosen) else np.array([arrival.argmin()])).astype(np.uint32)

    def grow(self, levels: Floats, state: Word) -> History:
        n = len(self.lattice.used)
        births = Births(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n))
        front = Front(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n, np.float32))
        born, rows, ends, times = grow(self.lattice, self.founders, levels, births, front, state)
        site = births.site[:born].view(np.int32)
        stages = Stages(Individuals(rows, site.take(rows)), ends, times)
        return History(self.habitat, self.lattice.sites, site, births.time[:born], births.parent[:born], stages)

    @cached_property
    def _vertex_sites(self) -> Ints:
        sites = self.lattice.sites
        # On a steep slope the rows of the projected lattice are far apart.
        return self.habitat.nearest(sites, np.arange(len(sites.face)), 8 * self.habitat.grain)

    def colonised(self, history: History) -> Floats:
        sites, n = self._vertex_sites, len(self.lattice.used)
        row = np.full(n + 1, -1, np.int32)  # the spare one is for vertices with no site
        _scatter(history.born_at, row)
        born, last = history.time[row[sites]], history.stages.time[-1]
        # Past the last stage too little front is left to measure, so progress goes on at its mean speed.
        progress = np.interp(born, history.stages.time, history.progress) * np.maximum(born / (last or np.inf), 1)
        # A site stands in for its vertex, a fraction of a spacing away.
        progress += self.habitat.arrival[: len(sites)] - self.lattice.sites.arrival[sites]
        return np.where(row[sites] >= 0, progress, np.nan)


@kernel
def _scatter(site: Ints, row: Ints) -> None:
    for birth in range(len(site)):
        row[np.uint32(site[birth])] = birth
