"""What a worker does: grow a batch of replicates, and reduce each before the next."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from meshrange.arrays import Floats
from meshrange.ensembles.batches import Batch
from meshrange.ensembles.endpoints import Endpoint, binned_lineage, time_bins
from meshrange.ensembles.fronts import front_statistics
from meshrange.ensembles.means import batch_sums
from meshrange.models.expansion import Grower, History
from meshrange.models.setup import Setup, final_stage

_drawing = Lock()


class Outcome(NamedTuple):
    """Of some replicates: `fronts` (replicate, statistic, stage), `lineages` (replicate, endpoint, bin, xyz), and the
    running sums of each mean."""

    fronts: Floats
    lineages: Floats
    sums: dict[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """All that a worker needs. `origins` (k, 3) are the middles of the stretches by which founders are grouped."""

    setup: Setup
    seed: int
    origins: Floats
    endpoints: list[Endpoint]
    _fixed: list[Grower] = field(default_factory=list)

    def run(self, batch: Batch, after_each: Callable[[], None] = lambda: None) -> Outcome:
        grower, bins = self._grower(batch), time_bins(self.setup)
        fronts, lineages = [], np.empty((len(batch.replicates), len(self.endpoints), bins, 3))
        totals: dict[str, Floats] = {}
        for i, replicate in enumerate(batch.replicates):
            history = self.setup.grow(grower, self.seed, replicate)
            fronts.append(front_statistics(history))
            for j, endpoint in enumerate(self.endpoints):
                lineages[i, j] = binned_lineage(history, endpoint, bins)
            for name, observed in self._observe(grower, history).items():
                totals[name] = totals.get(name, 0.0) + np.array(observed, float)
            after_each()
        return Outcome(np.array(fronts), lineages, {name: batch_sums(*total) for name, total in totals.items()})

    def _grower(self, batch: Batch) -> Grower:
        if not self.setup.model._projected:
            return self.setup.grower(self.seed, batch.number)
        with _drawing:  # the paper's lattice is the same every time
            if not self._fixed:
                self._fixed.append(self.setup.grower(self.seed, 0))
        return self._fixed[0]

    def _observe(self, grower: Grower, history: History) -> dict[str, tuple[Floats, Floats]]:
        """For each mean, a total and a count of observations."""
        habitat = self.setup.habitat
        arrival = np.maximum(grower.colonised(history), 0)
        arrival[habitat.arrival[: len(arrival)] <= 0] = 0
        reached = np.isfinite(arrival)

        ancestors, counts = history.ancestors(history.stages.front(final_stage(history)).row)
        on_mesh = habitat.mesh.deposit(counts, habitat.points(history.places, history.born_at[ancestors]))

        # Deep inside a Patch nobody has a chance, or a position along the start.
        founders = np.arange(np.searchsorted(history.time, 0, "right"))
        founders = founders[history.places.arrival[history.born_at[founders]] > -habitat.grain]
        stretch = KDTree(self.origins).query(history.birthplaces(founders))[1]
        survived = np.isin(founders, ancestors[: np.searchsorted(ancestors, founders.max(initial=0), "right")])
        return {
            "arrival": (np.where(reached, arrival, 0), reached),
            "descendants": (on_mesh @ habitat.prolong / self.setup.individuals, np.ones(len(arrival))),
            "survival": (
                np.bincount(stretch, survived, len(self.origins)),
                np.bincount(stretch, None, len(self.origins)),
            ),
        }
