"""Statistics of the front at each stage of one run."""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.expansion import History
from meshrange.models.setup import STAGES

FRONT_STATISTICS = {
    "genotypes": "genotypes that survive at the front, N_surv",
    "heterozygosity": "chance that two different members of the front differ in genotype",
    "roughness": "standard deviation over the front of geodesic distance from the start",
    "pieces": "separate pieces of the front",
    "time": "time since the founding",
}
# A cluster with fewer members is the rim of a hole left behind, and no piece of the front.
_LEAST_PIECE = 10


def front_statistics(history: History) -> Floats:
    """(statistic, stage). Once the front has run out there are no genotypes or pieces, and the rest is NaN."""
    (row, place), ends = history.stages.members, history.stages.ends[: STAGES + 1]
    row, place, habitat = row[: ends[-1]], place[: ends[-1]], history.habitat
    genotype, cell = history.founder.take(row), habitat.cell.take(history.places.face.take(place))
    table = np.full((len(FRONT_STATISTICS), STAGES + 1), np.nan)
    table[[0, 3]] = 0
    _diversity(genotype, history.places.arrival.take(place), ends, table)
    _pieces(cell, ends, habitat.cell_graph.indptr, habitat.cell_graph.indices, table[3])
    table[4, : len(ends)] = history.stages.time[: len(ends)]
    return table


@kernel
def _diversity(genotype: Ints, arrival: Floats, ends: Ints, table: Floats) -> None:
    # Every genotype is at most the last founder's row, but need not be at the first front.
    largest = 0
    for one in genotype:
        largest = max(largest, one)
    seen, first = np.zeros(largest + 1, np.int32), 0
    for stage, end in enumerate(ends):
        kinds = alike = 0
        total = squares = 0.0
        for i in range(first, end):
            kinds += seen[genotype[i]] == 0
            alike += seen[genotype[i]]
            seen[genotype[i]] += 1
            ahead = np.float64(arrival[i]) - arrival[first]
            total, squares = total + ahead, squares + ahead**2
        for i in range(first, end):
            seen[genotype[i]] = 0
        n, first = end - first, end
        table[0, stage] = kinds
        table[1, stage] = 1 - 2 * alike / (n * (n - 1)) if n > 1 else 0.0
        table[2, stage] = np.sqrt(max(squares / n - (total / n) ** 2, 0.0))


@inline
def _flood(start: int, members: Ints, indptr: Ints, indices: Ints, stack: Ints) -> int:
    """Empty the occupied cells connected to `start`, and return how many members they had."""
    size, members[start], stack[0], top = members[start], 0, start, 1
    while top:
        top -= 1
        cell = stack[top]
        for link in range(indptr[cell], indptr[cell + 1]):
            other = indices[link]
            if members[other]:
                size, members[other], stack[top], top = size + members[other], 0, other, top + 1
    return int(size)


@kernel
def _pieces(cell: Ints, ends: Ints, indptr: Ints, indices: Ints, pieces: Floats) -> None:
    members, stack, first = np.zeros(len(indptr), np.int32), np.empty(len(indptr), np.int32), 0
    for stage, end in enumerate(ends):
        for i in range(first, end):
            members[cell[i]] += 1
        count = 0
        for i in range(first, end):
            if members[cell[i]]:
                count += _flood(cell[i], members, indptr, indices, stack) >= _LEAST_PIECE
        pieces[stage], first = max(count, 1), end
