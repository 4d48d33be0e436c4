"""The kernel for uneven rates against the master equation of the rule, on a graph small enough to enumerate."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from meshrange.genetics.strains import Inheritance
from meshrange.models.domain.domain import ChartPoints
from meshrange.models.lattice.growth import UnevenGrowth
from meshrange.models.lattice.links import CERTAIN, link
from meshrange.models.lattice.uneven import Founders, Rule
from meshrange.models.staging import grow_in_stages

LENGTHS = {(0, 1): 1.0, (0, 2): 2.0, (1, 2): 1.0, (1, 3): 4.0, (2, 3): 1.5, (0, 4): 1.0, (3, 4): 1.0}
RUNS = 20_000


def histories(fitness, speed, mutation, births=(), chance=1.0, time=0.0):
    """Every order of (mother, daughter, her fitness), with its chance and its mean duration."""
    free = [
        (i, j, d) for pair, d in LENGTHS.items() for i, j in (pair, pair[::-1]) if i in fitness and j not in fitness
    ]
    rates = {(i, j): speed[i] * fitness[i] / d / sum(mother == i for mother, _, _ in free) for i, j, d in free}
    if not rates:
        yield births, chance, time
    total = sum(rates.values())
    for (i, j), rate in rates.items():
        for own, odds in ((fitness[i], 1 - mutation.chance), (fitness[i] * mutation.factor, mutation.chance)):
            if odds:
                more = (*births, (i, j, own)), chance * odds * rate / total, time + 1 / total
                yield from histories(fitness | {j: own}, speed, mutation, *more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fitnesses", "speed", "mutation"),
    [
        ((1.0, 1.6), [1.0] * 5, Inheritance()),
        ((1.0, 1.0), [1.0, 0.1, 0.7, 0.3, 0.55], Inheritance()),
        ((0.8, 2.5), [1.0, 0.2, 0.7, 0.3, 0.55], Inheritance(0.3, 1.7)),
    ],
    ids=["fitness", "speed", "both, with mutation"],
)
def test_births_follow_speed_times_fitness_in_continuous_time(fitnesses, speed, mutation):
    sites = ChartPoints(np.zeros(5, np.int32), np.zeros((5, 2)), np.zeros(5, np.float32))
    lattice = link(sites, np.array([*LENGTHS], np.int32))
    length = [[LENGTHS.get((min(i, j), max(i, j)), 1) for j in row // 8] for i, row in enumerate(lattice.links)]
    lattice = lattice._replace(acceptance=np.rint(CERTAIN / np.array(length)).astype(np.uint16))
    fitness = np.empty(5)
    founders = Founders(np.array([0, 3], np.uint32), np.zeros(2), np.array(fitnesses), np.full(2, -1))
    rule, seen, times = Rule(np.array(speed), mutation), Counter(), []
    for state in np.random.default_rng(0).integers(1 << 64, size=RUNS, dtype=np.uint64):
        growth = UnevenGrowth(lattice, rule, founders, fitness, 1.0, state)
        grow_in_stages(growth, np.array([0, np.inf]), [0.0])
        births = growth.births
        columns = births.site[births.parent[2:]], births.site[2:], fitness[2:]
        seen[tuple(zip(*(column.tolist() for column in columns), strict=True))] += 1
        times.append(births.time[-1])

    orders, chances, durations = zip(
        *histories(dict(zip((0, 3), fitnesses, strict=True)), speed, mutation), strict=True
    )
    observed, expected = np.array([seen[order] for order in orders]), RUNS * np.array(chances)
    # The rare orders are counted together.
    kind = np.unique(np.where(expected < 10, -1, np.arange(len(orders))), return_inverse=True)[1]
    assert stats.chisquare(np.bincount(kind, observed), np.bincount(kind, expected)).pvalue > 0.001
    assert np.mean(times) == pytest.approx(np.dot(chances, durations), abs=4 * stats.sem(times))
