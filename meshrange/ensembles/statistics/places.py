"""Statistics of places: when each was colonised, and what became of those born there."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from meshrange.arrays import Floats, Ints
from meshrange.ensembles.statistics.protocol import Defaults, Ratio, Replicate
from meshrange.geodesics.arrival import ArrivalField
from meshrange.memo import Memo
from meshrange.models.expansion import Expansion
from meshrange.models.history import History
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
        return _on_the_surface(run.history, *run.ancestors) / run.setup.individuals


def descendants_at_vertices(run: Expansion) -> Floats:
    """The same for a run outside an ensemble."""
    history = run.history
    if history.grain is not None:
        return history.grain.to_vertices(descendants_of_sites(run))
    return _on_the_surface(history, *history.ancestry.ancestors(run.front)) / individuals(
        history.domain, run.model.scales()
    )


def _on_the_surface(history: History, rows: Ints, counts: Ints) -> Floats:
    domain = history.domain
    return np.asarray(
        domain.mesh.deposit(counts, domain.points(history.places, history.born_at[rows])) @ domain.prolong
    )


def descendants_of_sites(run: Expansion) -> Floats:
    """N_d at each coarse site. It holds width² individuals, and only those on its lineage have its descendants."""
    history, grain = run.history, run.history.grain
    assert grain is not None
    per_site = np.zeros(len(grain.width))
    rows, counts = history.ancestry.ancestors(run.front, grain.individuals[history.stages.span(run.stage)])
    site = history.born_at[rows]
    per_site[site] = counts * grain.births[site] / grain.width[site] ** 2
    return per_site


@dataclass(frozen=True, eq=False)
class Survival(Defaults):
    """`origins` (k, 3) are the middles of the stretches by which founders are grouped."""

    origins: Floats
    _stretches: Memo = field(default_factory=lambda: Memo(4))
    name, dims = "survival", ("stretch",)
    meaning = "chance that a founder on this stretch of the start has descendants at the final front"

    def __call__(self, run: Replicate) -> Ratio:
        history, founders = run.history, np.arange(run.history.ancestry.founders)
        sites = history.born_at[founders]
        # A lattice's founders are the same in most of its replicates.
        key = history.places.face[sites].tobytes(), history.places.xy[sites].tobytes()
        stretch, stood_for = self._stretches.get(key, lambda: self._placed(run, sites))
        survived = np.bincount(history.ancestry.founder_of(run.front), minlength=len(founders)) > 0
        counts = (np.bincount(stretch, each, len(self.origins)) for each in (survived * (stood_for > 0), stood_for))
        return Ratio(*(count.astype(float) for count in counts))

    def _placed(self, run: Replicate, sites: Ints) -> tuple[Ints, Floats]:
        """The stretch of each founder, and how many founders on the start it stands for."""
        history, domain = run.history, run.history.domain
        width = np.ones(len(sites)) if history.grain is None else history.grain.width[sites]
        # Deep inside a Patch nobody has a chance, or a position along the start.
        beyond = np.min([domain.from_part(i, history.places, sites) for i in range(len(domain.beyond))], axis=0)
        on_start, stretch = beyond > -width * run.model.scales().length, np.zeros(len(sites), int)
        stretch[on_start] = KDTree(self.origins).query(domain.position(history.places, sites[on_start]))[1]
        return stretch, width * on_start


def stretch_count(arrival: ArrivalField, length: float) -> int:
    """How many even stretches to cut the start into, for a model of this length scale."""
    stretches = round(arrival.outline.lengths(arrival.mesh).sum() / (_STRETCH * length))
    return int(min(max(stretches, 1), _MOST_STRETCHES))
