"""The statistics of places on a coarse lattice.

Its sites may be far fewer than the surface's vertices. So a batch is summed site by site, and then carried to the
vertices once.
"""

from typing import cast

import numpy as np

from meshrange.arrays import Floats
from meshrange.ensembles.statistics.places import Arrival, Descendants, descendants_of_sites
from meshrange.ensembles.statistics.protocol import Ratio, Replicate
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.protocol import Simulator


class CoarseArrival(Arrival):
    def __call__(self, run: Replicate) -> Floats:
        return cast(CoarseSimulator, run.simulator).passed(run.history)

    def of_batch(self, simulator: Simulator, sums: Ratio) -> Ratio:
        """Each vertex takes the sums of its nearest site."""
        coarse = cast(CoarseSimulator, simulator)
        total, count = coarse.passed_vertices(*sums)
        at_start = coarse.domain.arrival[: len(total)] <= 0
        return Ratio(np.where(at_start, 0, np.maximum(total, 0)), np.where(at_start, sums.count.max(), count))


class CoarseDescendants(Descendants):
    def __call__(self, run: Replicate) -> Floats:
        return descendants_of_sites(run)

    def of_batch(self, simulator: Simulator, sums: Ratio) -> Ratio:
        """Each vertex takes the mean of the sites around it."""
        total = cast(CoarseSimulator, simulator).to_vertices(sums.total)
        return Ratio(total, np.full(len(total), sums.count.max()))
