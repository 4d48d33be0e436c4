"""Statistics of the front at each stage of one run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.ensembles.statistics.protocol import Defaults, Replicate
from meshrange.jit import inline, kernel
from meshrange.models.diversity import diversity, individuals_of
from meshrange.models.history import History, Individuals
from meshrange.models.setup import STAGES

# A cluster with fewer members is the rim of a hole left behind, and no piece of the front.
_LEAST_PIECE, _LEAST_COARSE_PIECE = 10, 3


@dataclass(frozen=True)
class FrontStatistic(Defaults):
    """A statistic of the front, measured at each stage of a run.

    `measure` gives a value for each stage reached. Where there is no front, counts are 0 and the rest NaN.
    """

    name: str
    meaning: str
    measure: Callable[[Replicate], Floats | Ints]
    dims = ("replicate", "distance")

    def __call__(self, run: Replicate) -> Floats | Ints:
        return _pad_to_all_stages(self.measure(run))


def _pad_to_all_stages(values: Floats | Ints) -> Floats | Ints:
    padded: Any = np.full(STAGES + 1, np.nan if values.dtype.kind == "f" else 0, values.dtype)
    padded[: len(values)] = values
    return cast("Floats | Ints", padded)


def _diversity_of(run: Replicate) -> tuple[Floats, Floats]:
    return run.memo.get(diversity, lambda: diversity(run.history, STAGES + 1))


def _genotypes(run: Replicate) -> Ints:
    return np.rint(_diversity_of(run)[0]).astype(np.int32)


def _heterozygosity(run: Replicate) -> Floats:
    return _diversity_of(run)[1]


def _roughness(run: Replicate) -> Floats:
    (members, ends), grain = members_of(run.history), run.history.grain
    arrival = run.history.places.arrival.take(members.place) if grain is None else grain.arrival
    return _deviation(arrival, individuals_of(run.history), ends)


def members_of(history: History) -> tuple[Individuals, Ints]:
    """Return the individuals of all fronts up to the final distance in one list, and the index where each ends."""
    return history.stages.first(STAGES + 1)


def _count_pieces(run: Replicate) -> Ints:
    (members, ends), domain = members_of(run.history), run.history.domain
    cell = domain.cell.take(run.history.places.face.take(members.place))
    # A coarse front leaves no holes behind, and a whole lane may be only a few sites wide.
    least = _LEAST_PIECE if run.history.grain is None else _LEAST_COARSE_PIECE
    return _pieces(cell, ends, domain.cell_graph.indptr, domain.cell_graph.indices, least)


def _time(run: Replicate) -> Floats:
    return run.history.stages.time[: STAGES + 1]


GENOTYPES = FrontStatistic("genotypes", "genotypes that survive at the front, N_surv", _genotypes)
FRONT_STATISTICS = (
    GENOTYPES,
    FrontStatistic(
        "heterozygosity", "chance that two different members of the front differ in genotype", _heterozygosity
    ),
    FrontStatistic("roughness", "standard deviation over the front of geodesic distance from the start", _roughness),
    FrontStatistic("pieces", "separate pieces of the front", _count_pieces),
    FrontStatistic("time", "time since the founding", _time),
)


@kernel
def _deviation(arrival: Floats, individuals: Floats, ends: Ints) -> Floats:
    """Return the standard deviation of `arrival` over each front, which is its roughness."""
    deviation, first = np.empty(len(ends)), 0
    for stage, end in enumerate(ends):
        total = squares = n = 0.0
        for i in range(first, end):
            ahead, weight = np.float64(arrival[i]) - arrival[first], individuals[i] if len(individuals) else 1.0
            total, squares, n = total + weight * ahead, squares + weight * ahead**2, n + weight
        deviation[stage], first = np.sqrt(max(squares / n - (total / n) ** 2, 0.0)) if n else np.nan, end
    return deviation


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
def _pieces(cell: Ints, ends: Ints, indptr: Ints, indices: Ints, least: int) -> Ints:
    """Count the connected pieces of each front, by flood fill over the cells that it occupies."""
    pieces = np.empty(len(ends), np.int32)
    members, stack, first = np.zeros(len(indptr), np.int32), np.empty(len(indptr), np.int32), 0
    for stage, end in enumerate(ends):
        for i in range(first, end):
            members[cell[i]] += 1
        count = 0
        for i in range(first, end):
            if members[cell[i]]:
                count += _flood(cell[i], members, indptr, indices, stack) >= least
        pieces[stage], first = max(count, int(end > first)), end
    return pieces
