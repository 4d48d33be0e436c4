"""Genotypes for each unit of front, at each place, as the mean of replicates on coarse lattices.

For as long as a genotype is at the front, it is credited to the sites that hold it there. A front of density n takes
a time 1/v over each unit of area, and so leaves a credit n/v on it (the coarea formula). What is smoothed and stored is
n as a multiple of that on a plane, which changes far more gently.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.forecasts.replicates import most_lattices, on_lattices, sharing, with_beginnings
from meshrange.jit import kernel
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.history import History
from meshrange.surface.mesh.mesh import SurfacePoints

_REPLICATES, _LEVELS = 256, 150
# Each round averages a site with its neighbours. Together they reach over about a third of a sector.
_SMOOTHING = 6


class SectorDensity:
    """The density over all the ground that the start can reach."""

    def __init__(self, domain: CoarseDomain) -> None:
        self._domain, ahead = domain, np.isfinite(domain.arrival) & (domain.arrival > 0)
        shares, areas = np.linspace(0, 1, _LEVELS + 1)[1:], domain.mesh.vertex_areas[ahead]
        # Where the front is short it covers little area, and needs its steps all the same.
        by_area = np.quantile(domain.arrival[ahead], shares, weights=areas, method="inverted_cdf")
        levels = with_beginnings(np.union1d(by_area, np.linspace(0, by_area[-3], _LEVELS)), domain)
        lattices = range(min(_REPLICATES // sharing(domain), most_lattices(domain)))
        credit, crossing = np.sum(on_lattices(domain, levels, lattices, _credits), axis=0)
        self._ratio = np.divide(credit, crossing, out=np.ones(len(credit)), where=crossing > 0)
        self._length = np.nan_to_num(np.min(domain.beyond, axis=0), posinf=0)

    def at_vertices(self, count: int) -> Floats:
        """At the first `count` vertices of the domain, which are the surface's."""
        return self._density(self._ratio[:count], self._length[:count])

    def at(self, positions: Floats) -> Floats:
        """At places (n, 3) on the surface."""
        found: SurfacePoints = self._domain.locator.nearest(positions)[0]
        return self._density(*(self._domain.mesh.interpolate(one, found) for one in (self._ratio, self._length)))

    def _density(self, ratio: Floats, length: Floats) -> Floats:
        return np.asarray(ratio / self._domain.law.sector_width(length))


def _credits(simulator: CoarseSimulator, histories: Iterator[History]) -> Floats:
    """(2, vertices): the credit around each vertex of the domain, and what a plane's would be."""
    domain, sites = simulator.domain, simulator.sites
    credit, settled = np.zeros((2, len(sites.size)))
    for history in histories:
        assert history.grain is not None
        (rows, members), times = history.stages.members, history.stages.time * domain.front_speed
        lasting = np.gradient(times) if len(times) > 1 else np.zeros(len(times))
        founder, own = history.ancestry.founder_of(rows), np.zeros(len(credit))
        _credit(founder, members, history.grain.individuals, history.grain.genotypes, history.stages.ends, lasting, own)
        # Founders were never crossed.
        born = history.born_at[history.ancestry.founders :]
        credit[born] += own[born]
        settled[born] += 1
    length = np.min([domain.from_part(i, sites.places, np.arange(len(credit))) for i in range(len(domain.beyond))], 0)
    # A site is at the front while that goes on by about its own size.
    credit *= domain.law.sector_width(length + 0.7 * sites.size) * simulator.density / simulator.slowness
    links = sparse.csr_array((np.ones(len(sites.other)), sites.other.astype(int), sites.first.astype(int)))
    links.resize(len(credit), len(credit))
    both, count = np.column_stack([credit, settled]), 1 + np.diff(sites.first)[:, None]
    for _ in range(_SMOOTHING):
        both = (both + links @ both) / count
    return np.asarray((simulator.around @ both).T)


@kernel
def _credit(
    founder: Ints, site: Ints, individuals: Floats, genotypes: Floats, ends: Ints, lasting: Floats, credit: Floats
) -> None:
    held, first = np.zeros(len(credit)), 0
    for stage, end in enumerate(ends):
        for i in range(first, end):
            held[founder[i]] += individuals[i]
        for i in range(first, end):
            credit[site[i]] += lasting[stage] * genotypes[i] * individuals[i] / held[founder[i]]
        for i in range(first, end):
            held[founder[i]] = 0.0
        first = end
