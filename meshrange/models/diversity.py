"""How many genotypes each front of a run has, and how evenly they share it."""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import kernel
from meshrange.models.history import History


def individuals_of(history: History) -> Floats:
    """How many individuals each member of the stages stands for; empty where each is one."""
    return np.empty(0) if history.grain is None else history.grain.individuals


def diversity(history: History, stages: int) -> tuple[Floats, Floats]:
    """The number of genotypes and the heterozygosity at the first `stages`. With no front they are 0 and NaN."""
    members, ends = history.stages.first(stages)
    genotypes = np.empty(0) if history.grain is None else history.grain.genotypes
    founder = history.ancestry.founder_of(members.row)
    return _tally(founder, individuals_of(history), genotypes, ends, history.ancestry.founders)


@kernel
def _tally(founder: Ints, individuals: Floats, genotypes: Floats, ends: Ints, founders: int) -> tuple[Floats, Floats]:
    held, first, coarse = np.zeros(founders), 0, len(individuals) > 0
    kinds, heterozygosity = np.zeros(len(ends)), np.full(len(ends), np.nan)
    for stage, end in enumerate(ends):
        n = alike = 0.0
        for i in range(first, end):
            held[founder[i]] += individuals[i] if coarse else 1.0
        for i in range(first, end):
            size, parts = held[founder[i]], genotypes[i] if coarse else 1.0
            if size:
                held[founder[i]] = 0.0
                kinds[stage] += parts
                n, alike = n + size, alike + size * max(size / parts - 1, 0.0)
        if n:
            heterozygosity[stage] = 1 - alike / (n * (n - 1)) if n > 1 else 0.0
        first = end
    return kinds, heterozygosity
