"""Solve a sparse system whose unknowns are in order of arrival.

In that order the system is nearly triangular, so an incomplete LU factorisation with threshold (ILUT; Saad 1994) is
nearly complete. What it drops is added to the diagonal (Gustafsson 1978), which keeps it exact for smooth fields.
BiCGSTAB then takes a handful of steps, and time and memory grow in proportion to the mesh.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab

from meshrange.arrays import Floats, Ints
from meshrange.errors import ConvergenceError
from meshrange.jit import kernel

# Entries under this share of the diagonal are dropped. The first was quickest on terrain; the rest are for bad meshes.
_DROP = (0.015, 2e-3, 1e-4)
# A well-behaved system takes under ten iterations, and its factors have two or three times as many entries as it has.
_MOST_STEPS, _FILLS = 40, (3, 12)
# In deciding what to drop, no diagonal counts as more than this many times the median.
_USUAL = 2


class _Factors(NamedTuple):
    """L and U by rows. Each row is its part of L, the inverse of its pivot at `pivot`, and its part of U."""

    first: Ints
    pivot: Ints
    column: Ints
    value: Floats


class System:
    """A matrix, factorised once for any number of solves."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        self._factors: dict[float, _Factors] = {}

    def solve(self, right: Floats, tolerance: float, transposed: bool = False) -> Floats:
        """Solve the system, or its transpose, for the right-hand side `right`, by BiCGSTAB with an ILUT preconditioner.

        `tolerance` is for the residual, relative to `right`.
        """
        matrix, scale = self.matrix, float(np.abs(right).max()) or 1.0
        for drop in _DROP:
            if drop not in self._factors:
                self._factors[drop] = _factorise(matrix.indptr, matrix.indices, matrix.data, drop)
            factors = self._factors[drop]
            inverse = LinearOperator(matrix.shape, lambda x, f=factors: _substitute(f, x, transposed), dtype=float)
            with np.errstate(all="ignore"):
                found, failed = bicgstab(
                    matrix.T if transposed else matrix, right / scale, rtol=tolerance, maxiter=_MOST_STEPS, M=inverse
                )
            if not failed and np.isfinite(found).all():
                return np.asarray(scale * found)
        raise ConvergenceError("a linear system has no solution that can be found")


def _factorise(first: Ints, column: Ints, value: Floats, drop: float) -> _Factors:
    count = len(first) - 1
    # A sliver ties its ends together with huge entries. Beside those, all that matters in the row would be dropped.
    usual = _USUAL * float(np.median(np.abs(value[column == np.repeat(np.arange(count), np.diff(first))])))
    for room in (fill * len(value) for fill in _FILLS):
        starts, pivots = np.zeros(count + 1, np.uint64), np.empty(count, np.uint64)
        factors = _Factors(starts, pivots, np.empty(room + count, np.uint32), np.empty(room + count, np.float32))
        scratch = np.full((3, count), -1, np.int32)
        if _eliminate(
            first.astype(np.int64),
            column.astype(np.int32, copy=False),
            value,
            drop,
            usual,
            factors,
            np.empty(count),
            scratch,
        ):
            return factors
    raise ConvergenceError("a linear system is too far from triangular")


@kernel
def _eliminate(
    first: Ints, column: Ints, value: Floats, drop: float, usual: float, factors: _Factors, row: Floats, scratch: Ints
) -> bool:
    """Compute the ILUT factors of a CSR matrix into `factors`. Returns False if they do not fit."""
    top, count = 0, len(row)
    seen, lower, upper = scratch[0], scratch[1], scratch[2]
    for i in range(count):
        if top + count > len(factors.value):
            return False
        lowers = uppers = 0
        for k in range(first[i], first[i + 1]):
            j = column[k]
            row[j], seen[j] = value[k], i
            if j < i:
                lower[lowers], lowers = j, lowers + 1
            elif j > i:
                upper[uppers], uppers = j, uppers + 1
        least, dropped = drop * min(abs(row[i]), usual), 0.0
        while lowers:
            earliest = 0
            for k in range(1, lowers):
                if lower[k] < lower[earliest]:
                    earliest = k
            j, lowers = lower[earliest], lowers - 1
            lower[earliest] = lower[lowers]
            if abs(row[j]) < least:
                dropped += row[j]
                continue
            times = row[j] * factors.value[factors.pivot[j]]
            factors.column[top], factors.value[top], top = j, times, top + 1
            for k in range(factors.pivot[j] + np.uint64(1), factors.first[j + 1]):
                c = np.int32(factors.column[k])
                if seen[c] != i:
                    row[c], seen[c] = 0.0, i
                    if c < i:
                        lower[lowers], lowers = c, lowers + 1
                    else:
                        upper[uppers], uppers = c, uppers + 1
                row[c] -= times * factors.value[k]
        factors.pivot[i], top = top, top + 1
        for k in range(uppers):
            if abs(row[upper[k]]) < least:
                dropped += row[upper[k]]
            else:
                factors.column[top], factors.value[top], top = upper[k], row[upper[k]], top + 1
        pivot = row[i] + dropped
        factors.value[factors.pivot[i]] = 1 / (pivot if abs(pivot) > least else least)
        factors.first[i + 1] = top
    return True


@kernel
def _substitute(factors: _Factors, right: Floats, transposed: bool) -> Floats:
    """Apply the preconditioner, or its transpose, by forward and back substitution."""
    first, pivot, column, value = factors
    x, one = np.empty(len(right)), np.uint64(1)
    if transposed:
        for i in range(len(x)):
            x[i] = right[i]
        for i in range(len(x)):
            known = x[i] = x[i] * value[pivot[i]]
            for k in range(pivot[i] + one, first[i + 1]):
                x[column[k]] -= value[k] * known
        for i in range(len(x) - 1, -1, -1):
            known = x[i]
            for k in range(first[i], pivot[i]):
                x[column[k]] -= value[k] * known
        return x
    for i in range(len(x)):
        rest = right[i]
        for k in range(first[i], pivot[i]):
            rest -= value[k] * x[column[k]]
        x[i] = rest
    for i in range(len(x) - 1, -1, -1):
        rest = x[i]
        for k in range(pivot[i] + one, first[i + 1]):
            rest -= value[k] * x[column[k]]
        x[i] = rest * value[pivot[i]]
    return x
