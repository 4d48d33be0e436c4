"""The diversity of the front, as the mean of replicates on coarse lattices."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline

from meshrange.arrays import Floats
from meshrange.forecasts.replicates import most_lattices, on_lattices, sharing, with_beginnings
from meshrange.geodesics.arrival import ArrivalField
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.coarse.resolution import FOLLOWS_LOSSES, resolved_domain, sudden_loss
from meshrange.models.diversity import diversity
from meshrange.models.fluctuations import Fluctuations
from meshrange.models.history import History
from meshrange.models.setup import STAGES

# Lattices are drawn until the standard error of N_surv is this share of it, or for as long as can be afforded.
_WANTED_ERROR = 0.015
# There are always enough for the scatter.
_LEAST_LATTICES, _LEAST_REPLICATES = 4, 64
# To follow a sudden loss, sites may be brought this many times as close.
_MOST_REFINED = 3


class Diversity:
    """The mean and scatter of N_surv, and the mean heterozygosity, as smooth functions of the front's progress.

    Attributes:
        sudden_loss: What to warn of, if genotypes fall too fast to follow.
        caveats: That, and any doubts about the lattice.
    """

    def __init__(self, domain: CoarseDomain, distance: float) -> None:
        self.levels = levels = with_beginnings(np.linspace(0, distance, STAGES + 1), domain)

        def measured(history: History) -> Floats:
            values, (genotypes, heterozygosity) = np.zeros((3, len(levels))), diversity(history, len(levels))
            values[:, : len(genotypes)] = genotypes, np.nan_to_num(heterozygosity), genotypes > 0
            return values

        def measure(_: object, histories: Iterator[History]) -> Floats:
            return np.array([*map(measured, histories)])

        each, lattices = sharing(domain), list[Floats]()
        wanted = least = max(_LEAST_LATTICES, _LEAST_REPLICATES // each)
        most = max(least, most_lattices(domain))
        while len(lattices) < wanted:
            lattices += on_lattices(domain, levels, range(len(lattices), wanted), measure)
            # Replicates that share a lattice are alike, so the error comes from the scatter between lattices.
            means = np.mean(lattices, axis=1)[:, 0]
            shares = means.var(axis=0, ddof=1) / np.maximum(means.mean(axis=0), 1) ** 2
            error = float(np.sqrt(np.trapezoid(shares, levels) / distance / len(lattices)))
            wanted = min(round(len(lattices) * (error / _WANTED_ERROR) ** 2), most)
        genotypes, heterozygosity, alive = np.concatenate(lattices).transpose(1, 0, 2)
        # Near the start one coarse genotype stands for several, which come and go each by its own chance.
        scatter = genotypes.std(axis=0, ddof=1) / np.sqrt(np.maximum(_stood_for(domain, levels), 1))
        self.genotypes, self.scatter = (PchipInterpolator(levels, one) for one in (genotypes.mean(axis=0), scatter))
        self.sudden_loss = sudden_loss(domain, levels, genotypes.mean(axis=0))
        self.caveats = (*domain.caveats, *filter(None, [self.sudden_loss]))
        self._counts, self._alive = genotypes, alive.sum(axis=0)
        self._heterozygosity = PchipInterpolator(levels, heterozygosity.sum(axis=0) / np.maximum(self._alive, 1))

    def covariance(self, distances: Floats) -> Floats:
        """(k, k) of one expansion's N_surv at these distances."""
        counts = make_interp_spline(self.levels, self._counts - self._counts.mean(axis=0), k=1, axis=1)(distances)
        scaled = counts * self.scatter(distances) / np.maximum(np.linalg.norm(counts, axis=0), 1e-12)
        return np.asarray(scaled.T @ scaled)

    def heterozygosity(self, distances: Floats) -> Floats:
        """NaN where there is no front."""
        return np.where(np.interp(distances, self.levels, self._alive) > 0, self._heterozygosity(distances), np.nan)


def _stood_for(domain: CoarseDomain, levels: Floats) -> Floats:
    """The most true genotypes for each coarse one, among the starts that have begun."""
    each = zip(domain.source.parts, domain.shortfall, strict=True)
    lengths = domain.shortfall_lengths / domain.usual_speed
    return np.asarray(np.max([np.interp(levels - part.delay, lengths, table, left=1) for part, table in each], axis=0))


def resolved_diversity(field: ArrivalField, law: Fluctuations, resolution: float | None, distance: float) -> Diversity:
    """At the given `resolution` or our own, which is finer if genotypes are lost suddenly and that will cure it."""
    domain = resolved_domain(field, law, resolution, distance, False)
    diversity, finer = Diversity(domain, distance), FOLLOWS_LOSSES * law.spacing
    if resolution is None and diversity.sudden_loss and law.on_lattice and domain.length < _MOST_REFINED * finer:
        return Diversity(resolved_domain(field, law, finer, distance, False), distance)
    return diversity
