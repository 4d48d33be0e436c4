"""Statistics of places: when each was colonised, and what became of those born there."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from meshrange.arrays import Floats, Ints
from meshrange.ensembles.statistics.protocol import Defaults, Ratio, Replicate
from meshrange.geodesics.arrival import ArrivalField
from meshrange.models.expansion import Expansion
from meshrange.models.history import Grain, History
from meshrange.models.setup import individuals

# Founders are grouped by stretches of the start about this many spacings long, and into no more than this many.
_STRETCH, _MOST_STRETCHES = 10, 200


class Arrival(Defaults):
    name, dims, meaning = "arrival", ("vertex",), "progress when the place was colonised"
    # Where more than a twentieth of the replicates stopped short of a place, the mean of the rest would be too early.
    least_observed = 0.95

    def __call__(self, run: Replicate) -> Floats:
        arrival = np.maximum(run.simulator.colonised(run.history), 0)
        arrival[run.history.domain.arrival[: len(arrival)] <= 0] = 0
        return arrival


class Descendants(Defaults):
    name, dims, meaning = "descendants", ("vertex",), "descendants at the final front of one individual here, N_d"

    def __call__(self, run: Replicate) -> Floats:
        if (grain := run.history.grain) is not None:
            return _of_coarse_sites(run, grain)
        return _on_the_surface(run.history, *run.ancestors) / run.setup.individuals


def descendants_at_vertices(run: Expansion) -> Floats:
    """The same for a run outside an ensemble."""
    history = run.history
    if history.grain is not None:
        return _of_coarse_sites(run, history.grain)
    return _on_the_surface(history, *history.ancestry.ancestors(run.front)) / individuals(
        history.domain, run.model.scales()
    )


def _on_the_surface(history: History, rows: Ints, counts: Ints) -> Floats:
    domain = history.domain
    return np.asarray(
        domain.mesh.deposit(counts, domain.points(history.places, history.born_at[rows])) @ domain.prolong
    )


def _of_coarse_sites(run: Expansion, grain: Grain) -> Floats:
    """A site holds width² individuals, of whom only those on the lineage through it have its descendants."""
    history, per_site = run.history, np.zeros(len(grain.width))
    rows, counts = history.ancestry.ancestors(run.front, grain.individuals[history.stages.span(run.stage)])
    site = history.born_at[rows]
    per_site[site] = counts * grain.births[site] / grain.width[site] ** 2
    return grain.to_vertices(per_site)


@dataclass(frozen=True, eq=False)
class Survival(Defaults):
    """`origins` (k, 3) are the middles of the stretches by which founders are grouped."""

    origins: Floats
    name, dims = "survival", ("stretch",)
    meaning = "chance that a founder on this stretch of the start has descendants at the final front"

    def __call__(self, run: Replicate) -> Ratio:
        history, (ancestors, _) = run.history, run.ancestors
        domain, founders = history.domain, np.arange(history.ancestry.founders)
        # Deep inside a Patch nobody has a chance, or a position along the start.
        beyond = [domain.from_part(i, history.places, history.born_at[founders]) for i in range(len(domain.beyond))]
        width = 1.0 if history.grain is None else history.grain.width[history.born_at[founders]]
        founders = founders[np.min(beyond, axis=0) > -width * run.model.scales().length]
        stretch = KDTree(self.origins).query(history.birthplaces(founders))[1]
        survived = np.isin(founders, ancestors[: np.searchsorted(ancestors, founders.max(initial=0), "right")])
        stood_for = None if history.grain is None else history.grain.width[history.born_at[founders]]
        return Ratio(*(np.bincount(stretch, each, len(self.origins)).astype(float) for each in (survived, stood_for)))


def stretch_count(field: ArrivalField, length: float) -> int:
    """How many even stretches to cut the start into, for a model of this length scale."""
    stretches = round(field.outline.lengths(field.mesh).sum() / (_STRETCH * length))
    return int(min(max(stretches, 1), _MOST_STRETCHES))
