"""The kernel against the master equation of the rule, on a graph small enough to enumerate."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from meshrange.models.domain.domain import ChartPoints
from meshrange.models.lattice.growth import EvenGrowth
from meshrange.models.lattice.links import CERTAIN, link
from meshrange.models.staging import grow_in_stages

LENGTHS = {(0, 1): 1.0, (0, 2): 2.0, (1, 2): 1.0, (1, 3): 4.0, (2, 3): 1.5, (0, 4): 1.0}


def histories(occupied=(0,), births=(), chance=1.0, time=0.0):
    """Every order of (mother, daughter) births, with its chance and its mean duration."""
    free = [
        (i, j, d) for pair, d in LENGTHS.items() for i, j in (pair, pair[::-1]) if i in occupied and j not in occupied
    ]
    rates = {(i, j): 1 / d / sum(mother == i for mother, _, _ in free) for i, j, d in free}
    if not rates:
        yield births, chance, time
    total = sum(rates.values())
    for birth, rate in rates.items():
        yield from histories((*occupied, birth[1]), (*births, birth), chance * rate / total, time + 1 / total)


def test_births_follow_the_papers_weights_in_continuous_time():
    lattice = link(
        ChartPoints(np.zeros(5, np.int32), np.zeros((5, 2)), np.zeros(5, np.float32)), np.array([*LENGTHS], np.int32)
    )
    length = [[LENGTHS.get((min(i, j), max(i, j)), 1) for j in row // 8] for i, row in enumerate(lattice.links)]
    lattice = lattice._replace(acceptance=np.rint(CERTAIN / np.array(length)).astype(np.uint16))
    seen, times = Counter(), []
    for state in np.random.default_rng(0).integers(1 << 64, size=20_000, dtype=np.uint64):
        grow_in_stages(growth := EvenGrowth(lattice, np.zeros(1, np.uint32), state), np.array([0, np.inf]), [0.0])
        births = growth.births
        seen[tuple(zip(births.site[births.parent[1:]].tolist(), births.site[1:].tolist(), strict=True))] += 1
        times.append(births.time[-1])

    orders, chances, durations = zip(*histories(), strict=True)
    assert stats.chisquare([seen[order] for order in orders], 20_000 * np.array(chances)).pvalue > 0.001
    assert np.mean(times) == pytest.approx(np.dot(chances, durations), abs=4 * stats.sem(times))
