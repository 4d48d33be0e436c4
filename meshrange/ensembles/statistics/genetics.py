"""Statistics of strains, of fitness, and of samples taken behind the front."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.ensembles.statistics.front import FrontStatistic, members_of
from meshrange.ensembles.statistics.protocol import Defaults, Ratio, Replicate, Statistic
from meshrange.genetics.ancestry import Ancestry
from meshrange.genetics.sampling import Sampler, Samples
from meshrange.models.history import History
from meshrange.models.setup import STAGES


def _front_means(values: Floats, history: History) -> Floats:
    """Return the mean (STAGES + 1,) of its members' values over each front; NaN where there is no front."""
    ends, means = history.stages.ends[: STAGES + 1], np.full(STAGES + 1, np.nan)
    sizes = np.diff(ends, prepend=0)
    held = np.flatnonzero(sizes)
    firsts, sizes = (ends - sizes)[held], sizes[held]
    if history.grain is not None:
        weights = history.grain.individuals[: len(values)]
        values, sizes = values * weights, np.add.reduceat(weights, firsts)
    means[held] = np.add.reduceat(values, firsts, dtype=float) / sizes
    return means


class StrainShare(Defaults):
    name, dims, meaning = "strain_share", ("replicate", "strain", "distance"), "share of the front in each strain"

    def __call__(self, run: Replicate) -> Floats:
        strain = run.strain[members_of(run.history)[0].row]
        return np.array([_front_means(strain == number, run.history) for number in range(len(run.genetics.strains))])


def _fitness(run: Replicate) -> Floats:
    return _front_means(run.fitness[members_of(run.history)[0].row], run.history)


FITNESS = FrontStatistic("front_fitness", "mean fitness of the front", _fitness)


@dataclass(frozen=True, eq=False)
class _OfSamples(Defaults):
    sampler: Sampler

    def samples(self, run: Replicate) -> Samples:
        return run.memo.get(self.sampler, lambda: self.sampler(run.history.census()))

    def identity(self, run: Replicate) -> Floats:
        return run.memo.get(_identity, lambda: _identity(self.samples(run), run.history.ancestry))


def _identity(samples: Samples, ancestry: Ancestry) -> Floats:
    """Return the probability of identity (n, n): that two different individuals, one per sample, share a founder."""
    rows, (places, count) = samples.rows, samples.rows.shape

    def pairs_alike(labels: Ints) -> Floats:
        label = np.unique(labels.ravel(), return_inverse=True)[1]
        table = sparse.csr_array((np.ones(labels.size), (np.repeat(np.arange(places), count), label)))
        return np.asarray((table @ table.T).toarray())

    # Samples from places close together may overlap, as each does with itself.
    same = pairs_alike(rows if samples.individuals is None else samples.individuals)
    founders = ancestry.founder_of(rows)
    if samples.founding is not None and samples.individuals is not None:
        founders = np.where(samples.founding[:, None], -1 - samples.individuals, founders)
    return np.asarray((pairs_alike(founders) - same) / (count**2 - same))


class Identity(_OfSamples):
    name, dims = "identity", ("replicate", "sample", "other_sample")
    meaning = "chance that two different individuals from these places share a founder"

    def __call__(self, run: Replicate) -> Floats:
        return self.identity(run)


class SampleHeterozygosity(_OfSamples):
    name, dims = "sample_heterozygosity", ("replicate", "sample")
    meaning = "chance that two different individuals from this place differ in founder"

    def __call__(self, run: Replicate) -> Floats:
        return 1 - np.diag(self.identity(run))


class SampleRadius(_OfSamples):
    name, dims, meaning = "sample_radius", ("replicate", "sample"), "length from the place to the last of its sample"
    averaged = False

    def __call__(self, run: Replicate) -> Floats:
        return self.samples(run).radius


class Fst(_OfSamples):
    """F_ST = 1 − H_within ÷ H_between (Hudson, Slatkin and Maddison 1992), as a ratio of means over the replicates.

    A mean of ratios would be biased, and has no value in a replicate where one founder holds both places.
    """

    name, dims, meaning = "fst", ("sample", "other_sample"), "F_ST by founder, Hudson's"

    def __call__(self, run: Replicate) -> Ratio:
        between = 1 - self.identity(run)
        within = np.diag(between)
        return Ratio(between - (within[:, None] + within) / 2, between)


def sample_statistics(sampler: Sampler) -> list[Statistic]:
    """Return the statistics of the samples that `sampler` takes: identity, heterozygosity, radius and F_ST."""
    return [Identity(sampler), SampleHeterozygosity(sampler), SampleRadius(sampler), Fst(sampler)]
